"""Decomposition or the whole model: the choice, and the change from one to the other."""
