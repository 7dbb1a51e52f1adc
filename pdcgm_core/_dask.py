"""The Dask back end of `Workers`. It is imported only when there is a client.

A chunk's object lives in its worker's memory, out of the scheduler's sight, because a solver can be
neither copied nor spilled. Calls prefer that worker. One that lands elsewhere, after a loss, finds
no object and says so, and is sent again with the chunk's data.
"""

import math
import threading
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

try:
    import cloudpickle
    import distributed
except ImportError as error:
    raise ImportError("a cluster needs Dask: install pdcgm with its 'dask' extra") from error

PATIENCE = 120.0  # seconds that a cluster may be without any worker
_CHECK_EVERY = 2.0


@dataclass
class _Resident:
    """A chunk's object on a worker. The lock holds off a call while an abandoned one still runs."""

    value: Any
    lock: threading.Lock = field(default_factory=threading.Lock)


_residents: dict[str, dict[tuple[str, int], _Resident]] = {}  # by solve, then worker and chunk
_ended: deque[str] = deque(maxlen=1000)  # solves whose cancelled calls may still arrive


def connect(address: str) -> distributed.Client:
    """A client of the scheduler at `address`."""
    return distributed.Client(address, timeout=10, set_as_default=False)


def count_threads(client: Any) -> int:
    """The threads of the cluster; one if its workers have yet to start."""
    if not isinstance(client, distributed.Client):
        raise TypeError(f"client must be a distributed.Client, not {type(client).__name__}")
    if client.status != "running":
        raise ValueError(f"the client is {client.status}")
    return sum(client.nthreads().values()) or 1


class Cluster:
    """The chunks of one solve on a cluster."""

    def __init__(self, client: Any, builders: list[Callable[[], Any]]) -> None:
        self._client, self._builders = client, builders
        self._token = f"pdcgm-{uuid.uuid4().hex}"
        self._homes: dict[int, str] = {}

    def call(self, method: str, args: Sequence[tuple], deadline: float | None) -> list[Any]:
        # As bytes, the arguments are safe from Dask's search for futures in containers.
        requests = {chunk: cloudpickle.dumps((method, each)) for chunk, each in enumerate(args)}
        results = {}
        while requests:
            homeless = requests.keys() - self._homes.keys()
            self._place(sorted(homeless), deadline)
            futures = [self._submit(k, requests[k], k in homeless, deadline) for k in requests]
            replies = self._gather(futures, deadline)
            for chunk, (address, result) in zip(list(requests), replies, strict=True):
                if address is None:
                    del self._homes[chunk]
                else:
                    self._homes[chunk], results[chunk] = address, result
                    del requests[chunk]
        return [results[chunk] for chunk in range(len(args))]

    def close(self) -> None:
        if self._homes and self._client.status == "running":
            with suppress(OSError):  # a cluster that is gone or silent cannot be cleaned
                self._client.run(_forget, self._token, on_error="ignore", callback_timeout=5)

    def _place(self, chunks: list[int], deadline: float | None) -> None:
        """Give each chunk to the worker with the fewest for each of its threads."""
        threads = self._await_workers(deadline) if chunks else {}
        load = Counter(self._homes.values())
        for chunk in chunks:
            home = min(threads, key=lambda address: (load[address] + 1) / threads[address])
            self._homes[chunk] = home
            load[home] += 1

    def _await_workers(self, deadline: float | None) -> dict[str, int]:
        give_up = time.monotonic() + PATIENCE
        while not (threads := self._client.nthreads()):
            if time.monotonic() > give_up:
                raise ConnectionError(f"the cluster has had no worker for {PATIENCE:g} seconds")
            time.sleep(min(0.1, _remaining(deadline)))
        return threads

    def _submit(self, chunk: int, request: bytes, is_new: bool, deadline: float | None) -> Any:
        builder = cloudpickle.dumps(self._builders[chunk]) if is_new else None
        seconds = None if deadline is None else deadline - time.monotonic()
        with warnings.catch_warnings():
            # Dask advises scattering large data, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(
                _call,
                *(self._token, chunk, builder, request, seconds),
                key=f"pdcgm-{uuid.uuid4().hex}",
                workers=[self._homes[chunk]],
                allow_other_workers=True,
            )

    def _gather(self, futures: list[Any], deadline: float | None) -> list[Any]:
        try:
            while waiting := [future for future in futures if not future.done()]:
                try:
                    waiting[0].exception(timeout=min(_CHECK_EVERY, _remaining(deadline)))
                except TimeoutError:
                    _remaining(deadline)
                    self._await_workers(deadline)
            if any(future.cancelled() for future in futures):
                raise ConnectionError(
                    "the cluster dropped the work: its scheduler may have stopped"
                )
            return self._client.gather(futures)
        except BaseException:
            with suppress(Exception):
                self._client.cancel(futures)
            raise
        finally:
            for future in futures:
                future.release()


def _remaining(deadline: float | None) -> float:
    seconds = math.inf if deadline is None else deadline - time.monotonic()
    if seconds <= 0:
        raise TimeoutError("the time limit was reached")
    return seconds


def _call(
    token: str, chunk: int, builder: bytes | None, request: bytes, seconds: float | None
) -> tuple[str | None, Any]:
    """On a worker: its address and the method's result, or no address if it lacks the chunk."""
    keywords = {} if seconds is None else {"deadline": time.monotonic() + seconds}
    address = distributed.get_worker().address
    if builder is None or token in _ended:
        resident = _residents.get(token, {}).get((address, chunk))
        if resident is None:
            return None, None
    else:
        residents = _residents.setdefault(token, {})  # before the build, which _forget may overtake
        resident = residents[address, chunk] = _Resident(cloudpickle.loads(builder)())
    method, args = cloudpickle.loads(request)
    with resident.lock:
        return address, getattr(resident.value, method)(*args, **keywords)


def _forget(token: str) -> None:
    _ended.append(token)
    _residents.pop(token, None)
