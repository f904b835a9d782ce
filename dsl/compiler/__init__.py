"""Tree to model: imports, names, units, blocks."""
