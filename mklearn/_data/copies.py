"""Rows that are copies of each other, as after oversampling or a faulty join."""

from collections.abc import Sequence

import numpy as np

# The expected number of chance twins, below which a twin is a copy. It is reckoned for independent
# columns, and related ones have far more.
_UNLIKELY = 1e-6


def merge_copies(
    columns: Sequence[np.ndarray], weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows to keep, and their weights with those of their copies added.

    A copy would give away a row that is left out. Rows of a few common values are equal by chance,
    as new rows will be too, so those stay apart.
    """
    n = len(weights)
    groups, first = np.zeros(n, dtype=np.intp), np.zeros(1, dtype=np.intp)
    for values in columns:
        pairs = groups * n + np.unique(values, return_inverse=True)[1]
        _, first, groups = np.unique(pairs, return_index=True, return_inverse=True)
        if len(first) == n:
            return np.arange(n), weights
    log_twins = np.full(len(first), np.log(len(first)))
    for values in columns:
        _, codes, counts = np.unique(values[first], return_inverse=True, return_counts=True)
        log_twins += np.log(counts[codes] / len(first))
    originals = np.where(log_twins[groups] < np.log(_UNLIKELY), first[groups], np.arange(n))
    kept = np.unique(originals)
    return kept, np.bincount(originals, weights)[kept]
