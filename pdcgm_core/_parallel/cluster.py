"""The Dask back end of `Workers`. It is imported only when there is a client.

A chunk's object lives in its worker's memory, because a solver can be neither copied nor spilled.
Calls reach it through `Client.run`, which answers several times sooner than a task does: a solve
has hundreds of short rounds. A chunk whose worker is lost is sent again, with its data, to another.
"""

import asyncio
import math
import threading
import time
import uuid
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

try:
    import cloudpickle
    import distributed
except ImportError as error:
    raise ImportError("a cluster needs Dask: install pdcgm with its 'dask' extra") from error

PATIENCE = 120.0  # seconds that a cluster may be without any worker
MAX_LOSSES = 5  # of one chunk's worker in one call, beyond which the chunk must be the cause
_CHECK_EVERY = 0.5

Order = tuple[bytes | None, bytes]  # the pickled builder, if the worker lacks it, and the call


def connect(address: str) -> distributed.Client:
    """A client of the scheduler at `address`."""
    return distributed.Client(address, timeout=10, set_as_default=False)


def count_threads(client: Any) -> int:
    """The threads of the cluster; one if its workers have yet to start."""
    if not isinstance(client, distributed.Client):
        raise TypeError(f"client must be a distributed.Client, not {type(client).__name__}")
    if client.status != "running" or client.asynchronous:
        raise ValueError("the client must be running, and not asynchronous")
    return sum(client.nthreads().values()) or 1


class Cluster:
    """The chunks of one solve on a cluster."""

    def __init__(self, client: Any, builders: list[Callable[[], Any]]) -> None:
        self._client, self._builders = client, builders
        self._token = uuid.uuid4().hex
        self._homes: dict[int, str] = {}
        self._built: set[int] = set()

    def call(self, method: str, args: Sequence[tuple], deadline: float | None) -> list[Any]:
        requests = {chunk: cloudpickle.dumps((method, each)) for chunk, each in enumerate(args)}
        results = {}
        for _ in range(MAX_LOSSES + 1):
            self._place(sorted(requests.keys() - self._homes.keys()), deadline)
            for chunk, reply in self._round(requests, deadline).items():
                results[chunk] = cloudpickle.loads(reply)
                self._built.add(chunk)
                del requests[chunk]
            if not requests:
                return [results[chunk] for chunk in range(len(args))]
            for chunk in requests:
                self._built.discard(chunk)
                del self._homes[chunk]
            time.sleep(min(_CHECK_EVERY, _remaining(deadline)))  # for the scheduler to notice
        raise ConnectionError("the same work lost one worker after another: is their memory short?")

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):  # a cluster that is gone or silent cannot be cleaned
                self._client.run(_forget, self._token, on_error="ignore", callback_timeout=2)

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
        while not (threads := self._live_workers(deadline)):
            if time.monotonic() > give_up:
                raise ConnectionError(f"the cluster has had no worker for {PATIENCE:g} seconds")
            time.sleep(min(0.1, _remaining(deadline)))
        return threads

    def _live_workers(self, deadline: float | None) -> dict[str, int]:
        if self._client.status == "running":
            with suppress(OSError):
                return self._client.nthreads(callback_timeout=min(PATIENCE, _remaining(deadline)))
        _remaining(deadline)
        raise ConnectionError("the connection to the cluster's scheduler was lost")

    def _round(self, requests: dict[int, bytes], deadline: float | None) -> dict[int, bytes]:
        """The replies of the chunks whose workers stayed alive."""
        orders: dict[str, dict[int, Order]] = defaultdict(dict)
        for chunk, request in requests.items():
            builder = None if chunk in self._built else cloudpickle.dumps(self._builders[chunk])
            orders[self._homes[chunk]][chunk] = builder, request
        waiting = {self._send(home, each, deadline): home for home, each in orders.items()}
        replies: dict[int, bytes] = {}
        try:
            while waiting:
                done, _ = wait(waiting, min(_CHECK_EVERY, _remaining(deadline)), FIRST_EXCEPTION)
                for future in done:
                    replies |= _unpacked(future)
                    del waiting[future]
                alive = self._live_workers(deadline) if waiting else {}
                for future in [future for future, home in waiting.items() if home not in alive]:
                    future.cancel()
                    del waiting[future]
        finally:
            for future in waiting:
                future.cancel()
        return replies

    def _send(self, home: str, orders: dict[int, Order], deadline: float | None) -> Future:
        async def exchange() -> dict[int, bytes]:
            if self._client.status != "running":
                raise ConnectionError
            seconds = None if deadline is None else deadline - time.monotonic()
            replies = await self._client.run(_serve, self._token, orders, seconds, workers=[home])
            return replies[home]

        return asyncio.run_coroutine_threadsafe(exchange(), self._client.loop.asyncio_loop)


class _ChunkFailed(Exception):
    """Carries a chunk's own exception as its cause, so that none passes for a lost connection."""


def _unpacked(future: Future) -> dict[int, bytes]:
    error = future.exception()
    if isinstance(error, _ChunkFailed) and error.__cause__:
        raise error.__cause__
    return {} if isinstance(error, OSError) else future.result()


def _remaining(deadline: float | None) -> float:
    seconds = math.inf if deadline is None else deadline - time.monotonic()
    if seconds <= 0:
        raise TimeoutError("the time limit was reached")
    return seconds


# The rest runs on the workers.


@dataclass
class _Resident:
    """A chunk's object. The lock holds off a call while an abandoned one still runs."""

    value: Any
    lock: threading.Lock = field(default_factory=threading.Lock)


_residents: dict[str, dict[int, _Resident]] = {}  # by solve and chunk
_ended: deque[str] = deque(maxlen=1000)  # solves whose abandoned calls may still arrive


async def _serve(
    token: str, orders: dict[int, Order], seconds: float | None, dask_worker: Any
) -> dict[int, bytes]:
    """Call the chunks on the worker's own threads. One that is not here gets no reply."""
    keywords = {} if seconds is None else {"deadline": time.monotonic() + seconds}
    residents = {} if token in _ended else _residents.setdefault(token, {})

    def call(chunk: int, builder: bytes | None, request: bytes) -> bytes:
        if builder is not None:
            residents[chunk] = _Resident(cloudpickle.loads(builder)())
        resident, (method, args) = residents[chunk], cloudpickle.loads(request)
        with resident.lock:
            return cloudpickle.dumps(getattr(resident.value, method)(*args, **keywords))

    start = asyncio.get_running_loop().run_in_executor
    calls = {
        chunk: start(dask_worker.executor, call, chunk, builder, request)
        for chunk, (builder, request) in orders.items()
        if token not in _ended and (builder is not None or chunk in residents)
    }
    try:
        return dict(zip(calls, await asyncio.gather(*calls.values()), strict=True))
    except Exception as error:
        raise _ChunkFailed(repr(error)) from error


def _forget(token: str) -> None:
    _ended.append(token)
    _residents.pop(token, None)
