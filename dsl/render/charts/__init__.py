"""Charts of values."""
