"""Fuzzy numbers: their values, their arithmetic, and measures of laws that take them."""
