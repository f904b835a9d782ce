"""Evaluates questions."""
