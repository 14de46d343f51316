"""What was asked: problem files, network readers, failure models and scenarios. Internal: use `optimizer`."""
