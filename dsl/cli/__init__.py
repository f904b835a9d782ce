"""The `rel` command: the only code that prints or exits."""
