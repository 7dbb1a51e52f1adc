"""The SMPS files."""
