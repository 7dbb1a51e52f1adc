"""How much memory a fit needs, and may spend on kernels."""

from pathlib import Path

import psutil


def kernel_budget(n_samples: int, largest_svm: int, n_user_kernels: int, wanted_mb: float) -> float:
    """The bytes for built-in kernels. Raises MemoryError if the rest of the fit has no room."""
    # The combined kernel and the user's; libsvm's nodes and cache, and a submatrix for it.
    needed = 8 * n_samples**2 * (1 + n_user_kernels + 2 * bool(n_user_kernels))
    needed += (20 + 8 * (largest_svm < n_samples)) * largest_svm**2
    available = _available_bytes()
    if needed > available:
        raise MemoryError(
            f"fitting {n_samples:,} samples needs {needed / 1e9:,.1f} GB of memory, but "
            f"{available / 1e9:,.1f} GB is available. The need grows with the square of the "
            "samples: fit on fewer"
        )
    return min(wanted_mb * 1e6, (available - needed) / 2)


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
