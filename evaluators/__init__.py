"""How good one design is. Internal: use `optimizer`."""
