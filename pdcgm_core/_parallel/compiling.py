"""Functions that numba compiles."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """As `numba.njit`, free of the interpreter's lock, and cached where that works.

    A cache that is full, damaged or unwritable costs only the time to compile again.
    """
    import numba

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(nogil=True, **options)(function)
        with suppress(Exception):  # no folder can be written, or the source is not a file
            from .code_cache import CodeCache

            dispatcher._cache = CodeCache(function)  # where `cache=True` puts numba's own
        return dispatcher

    return decorate if function is None else decorate(function)
