"""Stateful chunks of work, in this thread, on threads or on a Dask cluster."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, Protocol, Self

import numpy as np

from .stopping import stopped_by, wait_for


class Workers:
    """Split `items` into balanced chunks, keep one object for each, and call them all at once.

    Use it as a context manager. An object is built, where it will run, by the first call. On a
    cluster it is built anew whenever its worker is lost or it moves to one that has joined, so
    what it remembers between calls (a basis, a pool) may change the speed of an answer but not its
    truth.

    Parameters
    ----------
    build : callable
        ``build(items[start:stop])`` makes the object of a chunk. Bind data that all chunks need
        with `functools.partial`. On a cluster `build` and the slices are pickled, the objects not.
    items : sequence
        Anything with a length that can be sliced.
    weights : array, optional
        The relative work of each item; equal by default.
    n_jobs : int, optional
        Threads, counted as in joblib. Not used with a client.
    client : distributed.Client, optional
        Gives one chunk to each thread that the cluster has, or plans to have.

    Attributes
    ----------
    slices : list of slice
        The chunks, which are consecutive and not empty.

    Examples
    --------
    >>> with Workers(list, "abcab", n_jobs=2) as workers:
    ...     workers.call("count", "c")
    [0, 1]
    """

    def __init__(
        self,
        build: Callable[[Any], Any],
        items: Any,
        *,
        weights: Any = None,
        n_jobs: int | None = None,
        client: Any = None,
    ) -> None:
        weights = np.ones(len(items)) if weights is None else np.asarray(weights, dtype=float)
        if weights.shape != (len(items),) or not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError(f"weights must be {len(items)} finite numbers, none negative")
        start: Callable[[list[Callable[[], Any]]], _Backend]
        if client is None:
            count, start = _count_threads(n_jobs), _Threads
        else:
            from .cluster import Cluster
            from .seats import count_threads

            count, start = count_threads(client), partial(Cluster, client)
        self.slices = _balanced_slices(weights, count)
        self._backend = start([partial(build, items[chunk]) for chunk in self.slices])

    def call(self, method: str, *args: Any, deadline: float | None = None) -> list[Any]:
        """Each object's ``method(*args)``, in the order of the chunks.

        If `deadline`, a value of `time.monotonic`, is given, the method gets it as the keyword
        ``deadline``, translated to the clock of its machine, and should raise `TimeoutError` there.
        """
        return self.call_each(method, [args] * len(self.slices), deadline=deadline)

    def call_each(
        self, method: str, args: Sequence[tuple[Any, ...]], *, deadline: float | None = None
    ) -> list[Any]:
        """As `call`, with one tuple of arguments for each chunk."""
        if len(args) != len(self.slices):
            raise ValueError(f"expected {len(self.slices)} tuples of arguments, not {len(args)}")
        if time.monotonic() >= (math.inf if deadline is None else deadline):
            raise TimeoutError("the time limit was reached")
        return self._backend.call(method, args, deadline)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._backend.close()


class _Backend(Protocol):
    def call(self, method: str, args: Sequence[tuple], deadline: float | None) -> list[Any]: ...

    def close(self) -> None: ...


class _Threads:
    """A thread for each chunk, or just the caller's for a single one."""

    def __init__(self, builders: list[Callable[[], Any]]) -> None:
        self._builders = builders
        self._objects: dict[int, Any] = {}
        self._threads = [ThreadPoolExecutor(1, "pdcgm") for _ in builders if len(builders) > 1]

    def call(self, method: str, args: Sequence[tuple], deadline: float | None) -> list[Any]:
        keywords = {} if deadline is None else {"deadline": deadline}

        def run(chunk: int) -> Any:
            if chunk not in self._objects:
                self._objects[chunk] = self._builders[chunk]()
            return getattr(self._objects[chunk], method)(*args[chunk], **keywords)

        if not self._threads:
            return [run(chunk) for chunk in range(len(args))]
        stop = threading.Event()

        def run_while_wanted(chunk: int) -> Any:
            with stopped_by(stop):
                return run(chunk)

        try:
            threads = enumerate(self._threads)
            futures = [thread.submit(run_while_wanted, chunk) for chunk, thread in threads]
            wait_for(futures)
        finally:
            stop.set()
        return [future.result() for future in futures]

    def close(self) -> None:
        for thread in self._threads:
            thread.shutdown(cancel_futures=True)
        self._objects.clear()


def _count_threads(n_jobs: int | None) -> int:
    if n_jobs is None or n_jobs > 0:
        return n_jobs or 1
    if n_jobs == 0:
        raise ValueError("n_jobs must be a nonzero integer, not 0")
    from joblib import cpu_count

    return max(1, cpu_count() + 1 + n_jobs)


def _balanced_slices(weights: np.ndarray, count: int) -> list[slice]:
    """Up to `count` runs of items; each takes its share of the weight that is left."""
    count = min(count, len(weights))
    middles, total = np.cumsum(weights) - weights / 2, weights.sum()
    cuts, done = [0], 0.0
    for left in range(count, 0, -1):
        cut = int(np.searchsorted(middles, done + (total - done) / left))
        latest = len(weights) - left + 1  # which leaves an item for each later run
        earliest = latest if left == 1 else cuts[-1] + 1
        cuts.append(min(max(cut, earliest), latest))
        done += weights[cuts[-2] : cuts[-1]].sum()
    return [slice(start, stop) for start, stop in pairwise(cuts)]
