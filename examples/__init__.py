"""Models that assert their own answers."""
