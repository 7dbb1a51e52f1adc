"""Automatic Dantzig-Wolfe decomposition."""
