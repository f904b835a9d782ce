"""What a model looks like: chooses a diagram and computes the figures on it."""
