"""The threads of one fit or prediction, and the clock that stops them."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import joblib

_GRACE = 1.0  # seconds past the time limit in which work may still end in a model


class Crew:
    """Use it as a context manager. Long work calls `check` between its small steps."""

    def __init__(self, n_jobs: int | None = None, time_limit: float | None = None) -> None:
        self.n_threads = joblib.effective_n_jobs(n_jobs) if n_jobs else 1
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self._pool = ThreadPoolExecutor(self.n_threads, "mklearn") if self.n_threads > 1 else None

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    def check(self) -> None:
        if time.monotonic() > self._deadline + _GRACE:
            raise TimeoutError("time_limit was reached before there was any model")

    def map(self, function: Callable[[Any, "Crew"], Any], items: Sequence[Any]) -> list[Any]:
        """``function(item, crew)`` for each item. It may share out its own work to that crew."""
        if self._pool is None or len(items) == 1:
            return [function(item, self) for item in items]
        alone = Crew()
        alone._deadline = self._deadline
        try:
            return list(self._pool.map(lambda item: function(item, alone), items))
        finally:
            alone._deadline = -math.inf  # after Ctrl-C or an error, the others stop too

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
