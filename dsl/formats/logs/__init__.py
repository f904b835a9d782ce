"""Failure logs, from the sheets of one or several sites."""
