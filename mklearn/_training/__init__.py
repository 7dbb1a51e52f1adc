"""Weights and SVMs by column generation, with libsvm as the oracle."""
