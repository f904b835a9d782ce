"""Gathers what a report shows."""
