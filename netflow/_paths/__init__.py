"""Shortest paths, and the oracle that prices with them."""
