"""Kernel ridge regression: the machine behind the squared loss."""
