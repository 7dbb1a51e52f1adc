"""Samples of rows that are the same in every run."""

import numpy as np


def fixed_sample(n_rows: int, size: int) -> np.ndarray:
    """All rows if they are few enough, and else the same random ones every time."""
    if n_rows <= size:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False))
