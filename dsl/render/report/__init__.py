"""Reports and values as HTML."""
