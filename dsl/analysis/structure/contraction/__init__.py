"""Exact probability by variable elimination, for a module whose decision diagram is too large.

Each gate is a table of ones and zeros over its signals, and each variable a table of its two
chances. Multiplying all tables and summing the signals out, in a good order, costs about
2^width of the circuit's graph, which can be far below the size of any decision diagram.
"""
