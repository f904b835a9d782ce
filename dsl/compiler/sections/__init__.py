"""One module per kind of section, named after its keyword, with a function `declare`."""
