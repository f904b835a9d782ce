"""The grammar of the language and the editors' highlighting rules."""
