"""The standard library, written in .rel."""
