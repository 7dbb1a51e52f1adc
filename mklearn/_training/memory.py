"""How much memory a fit needs, and may spend on kernels."""

from pathlib import Path

import psutil

from .working_set import LEAST_ROOM

_WORKSPACE = 60e6  # bytes beside a working set's kernel: libsvm's part of it, or a sketch
_VECTORS = 20  # numbers for each row of each SVM, beside the products with the kernels


def kernel_budget(
    shape: tuple[int, int], copied_cells: float, sizes: list[int], n_threads: int, wanted_mb: float
) -> tuple[float, float]:
    """The bytes for factors and held kernels, and those for the working sets' kernels.

    `shape` counts the samples and the kernels, and `sizes` the rows of each machine. Raises
    MemoryError if the rest has no room.
    """
    n_samples, n_kernels = shape
    every_row = 8 * sum(size**2 for size in sizes)
    cells = copied_cells + (2 * n_kernels + _VECTORS) * sum(sizes)  # the products, and their update
    needed = 8 * cells + min(LEAST_ROOM + _WORKSPACE, every_row) * min(n_threads, len(sizes))
    available = _available_bytes()
    if needed > available:
        raise MemoryError(
            f"fitting {n_samples:,} samples with {n_kernels:,} kernels needs "
            f"{needed / 1e9:,.1f} GB of memory, but {available / 1e9:,.1f} GB is available. The "
            "need grows with the samples, the kernels and the classes: fit on fewer"
        )
    budget = min(wanted_mb * 1e6, (available - needed) / 2)
    room = min(budget / 2, every_row)
    return budget - room, max(room, LEAST_ROOM)


def _available_bytes() -> float:
    """Free memory, within a container's limit and the process's own."""
    limits = [psutil.virtual_memory().available]
    process = psutil.Process()
    container = Path("/sys/fs/cgroup/memory.max")
    if container.exists() and (limit := container.read_text().strip()).isdigit():
        limits.append(int(limit) - process.memory_info().rss)
    if hasattr(process, "rlimit") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - process.memory_info().vms)
    return max(min(limits), 0)
