"""Kernels: their descriptions, their data and their values."""
