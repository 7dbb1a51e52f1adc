"""The master, and the oracle that prices the scenarios."""
