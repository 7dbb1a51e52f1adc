"""Loops that are interpreted until compiling them pays."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from .._parallel.compiling import compiled

# Array entries that the interpreter gets through in about the time that importing numba takes.
_INTERPRETED_ENTRIES = 100_000
_n_entries = 0


def tiered(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `loop` once all such loops together have done much work; tiny models never wait.

    Its first argument measures the work. Both tiers do the same arithmetic, in the same order.
    """
    fast = None

    @wraps(loop)
    def run(*arguments: Any) -> Any:
        global _n_entries
        nonlocal fast
        if fast is None:
            _n_entries += len(arguments[0])
            if _n_entries <= _INTERPRETED_ENTRIES:
                return loop(*arguments)
            fast = compiled(loop, error_model="numpy")
        return fast(*arguments)

    return run
