"""Text to a tree with spans; the formatter."""
