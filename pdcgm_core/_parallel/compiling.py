"""Functions that numba compiles."""

from collections.abc import Callable
from typing import Any


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """As `numba.njit`, free of the interpreter's lock, and cached if a cache can be written."""
    import numba

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:  # a read-only installation, and no home
            return numba.njit(nogil=True, **options)(function)

    return decorate if function is None else decorate(function)
