"""The mathematics. It knows no syntax, files or printing."""
