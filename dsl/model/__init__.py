"""Immutable records and graphs."""
