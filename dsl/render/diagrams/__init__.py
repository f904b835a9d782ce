"""Graphviz diagrams."""
