"""Decomposition on the core's loop, and the proof of what it finds."""
