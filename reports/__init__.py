"""What was found: the stored result, tables, exports and the HTML page. Internal: use `optimizer`."""
