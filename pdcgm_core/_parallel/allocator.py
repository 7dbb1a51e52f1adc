"""Freed memory that a Dask worker keeps during a solve.

Dask starts its workers with MALLOC_TRIM_THRESHOLD_ set so low that glibc returns nearly every
freed array to the system. A solver frees and takes the same arrays thousands of times a second,
and so spends a tenth of its time on page faults.
"""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # the numbers of glibc's settings
_KEPT_BYTES = 2**25  # as far as glibc raises its thresholds by itself, where none is set
_DEFAULT_MMAP_BYTES = 2**17

_lock = threading.Lock()
_n_users = 0


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """Raise glibc's thresholds inside the block, if the environment has lowered them."""
    global _n_users
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    is_lowered = trim.isdecimal() and int(trim) < _KEPT_BYTES
    if (
        not is_lowered
        or "MALLOC_MMAP_THRESHOLD_" in os.environ
        or platform.libc_ver()[0] != "glibc"
    ):
        yield
        return
    with _lock:
        _n_users += 1
        _set_thresholds(_KEPT_BYTES, _KEPT_BYTES)
    try:
        yield
    finally:
        with _lock:
            _n_users -= 1
            if not _n_users:
                _set_thresholds(int(trim), _DEFAULT_MMAP_BYTES)


def _set_thresholds(trim: int, mmap: int) -> None:
    glibc = ctypes.CDLL(None)
    glibc.mallopt(_TRIM_THRESHOLD, trim)
    glibc.mallopt(_MMAP_THRESHOLD, mmap)
