"""Laws of parts, and measures over time."""
