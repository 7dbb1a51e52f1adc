"""Blocks of rows that lie near each other."""

import numpy as np

from .._kernels.metric import MetricKernels

_N_PIVOTS = 24  # the distances to so many rows give the main direction of a block


def local_blocks(
    kernels: MetricKernels, table: np.ndarray, size: int, random: np.random.Generator
) -> list[np.ndarray]:
    """Blocks of equal size, at most `size`, by repeated cuts across the main direction."""

    def cut(rows: np.ndarray) -> list[np.ndarray]:
        if (n_blocks := -(-len(rows) // size)) == 1:
            return [rows]
        own = table.take(rows, axis=1)
        pivots = random.choice(len(rows), min(_N_PIVOTS, len(rows)), replace=False)
        distances = kernels.distances(own[:, pivots], own)[-1, 0]
        distances -= distances.mean(axis=0)
        distances -= distances.mean(axis=1, keepdims=True)
        direction = np.linalg.eigh(distances @ distances.T)[1][:, -1]
        rows = rows[np.argsort(direction @ distances, kind="stable")]
        middle = len(rows) * (n_blocks // 2) // n_blocks
        return cut(rows[:middle]) + cut(rows[middle:])

    return cut(np.arange(table.shape[1]))
