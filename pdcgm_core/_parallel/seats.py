"""Which worker holds which chunk, and the tasks through which the scheduler knows of it."""

import math
import time
import uuid
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import dask
import distributed
from dask.utils import parse_timedelta

from .host import Host, stay

PATIENCE = 120.0  # seconds that a cluster may be without any worker
GROW_AFTER = 2.0  # seconds of work: a shorter solve would end before a new worker has started
CHECK_EVERY = 0.5  # seconds between questions to the scheduler
_POLL = 0.002  # seconds between looks at an actor that is being started
_UNLIMITED_WORKERS = 16  # to plan for, if an adaptive cluster has no maximum
_PRIORITY = 100  # over the user's own tasks, behind which the whole solve would wait


def count_threads(client: Any) -> int:
    """The threads that the cluster has, or will have once it has grown. At least one."""
    if not isinstance(client, distributed.Client):
        raise TypeError(f"client must be a distributed.Client, not {type(client).__name__}")
    if client.status != "running" or client.asynchronous:
        raise ValueError("the client must be running, and not asynchronous")
    threads = list(client.nthreads().values())
    return max(sum(threads), _planned_workers(client.cluster) * min(threads, default=1), 1)


def _planned_workers(cluster: Any) -> int:
    adaptive = getattr(cluster, "_adaptive", None)  # Dask has no public name for it
    if getattr(adaptive, "periodic_callback", None) is None:
        return len(getattr(cluster, "plan", ()))
    most = getattr(adaptive, "maximum", math.inf)
    return _UNLIMITED_WORKERS if math.isinf(most) else int(most)


def remaining(deadline: float | None) -> float:
    """The seconds until the deadline. Raises `TimeoutError` if there are none."""
    seconds = math.inf if deadline is None else deadline - time.monotonic()
    if seconds <= 0:
        raise TimeoutError("the time limit was reached")
    return seconds


@dataclass(eq=False)
class Seat:
    """A `Host` on a worker. Dask frees it with its future, so also when the client is lost."""

    address: str
    actor: distributed.Future
    stay: distributed.Future | None = None
    chunks: set[int] = field(default_factory=set)
    built: set[int] = field(default_factory=set)

    @property
    def key(self) -> str:
        return str(self.actor.key)

    @property
    def is_lost(self) -> bool:
        return self.stay is not None and self.actor.status != "finished"


class Seats:
    """Keeps every chunk on a worker, as workers come and go."""

    def __init__(self, client: distributed.Client, n_chunks: int) -> None:
        self._client, self._n_chunks = client, n_chunks
        self.taken: dict[str, Seat] = {}
        self._threads: dict[str, int] = {}
        self._counted_at = -math.inf
        self._demand: list[distributed.Future] = []

    def fill(self, deadline: float | None) -> None:
        """Seat the chunks that have no worker, and move some to workers that have joined."""
        for seat in [seat for seat in self.taken.values() if seat.is_lost]:
            self.leave(seat)
        if self._is_crowded() and time.monotonic() > self._counted_at + CHECK_EVERY:
            self._count_threads(deadline)
            self._unseat_crowded()
        while homeless := self._homeless():
            self._await_workers(deadline)
            for chunk in homeless:
                self._seat_at(self._emptiest()).chunks.add(chunk)
            self._await_hosts(deadline)
        self._await_hosts(deadline)  # those of a call that was interrupted
        if not self._is_crowded():
            self._ask_for(0)

    def ask_for_more(self, worked: float) -> None:
        """Let an adaptive cluster grow, if chunks share threads after so many seconds of work."""
        if worked > GROW_AFTER and self._is_crowded():
            self._ask_for(self._n_chunks)

    def leave(self, seat: Seat) -> None:
        del self.taken[seat.address]
        seat.actor.release()
        if seat.stay is not None:
            seat.stay.release()

    def close(self) -> None:
        for seat in list(self.taken.values()):
            self.leave(seat)
        self._ask_for(0)

    def _homeless(self) -> list[int]:
        seated = set().union(*(seat.chunks for seat in self.taken.values()))
        return sorted(set(range(self._n_chunks)) - seated)

    def _is_crowded(self) -> bool:
        return any(len(s.chunks) > self._threads.get(s.address, 0) for s in self.taken.values())

    def _loads(self) -> Counter[str]:
        return Counter({address: len(seat.chunks) for address, seat in self.taken.items()})

    def _emptiest(self) -> str:
        """The worker that would have the fewest chunks for each of its threads, with one more."""
        loads = self._loads()
        return min(self._threads, key=lambda address: (loads[address] + 1) / self._threads[address])

    def _unseat_crowded(self) -> None:
        """Take away the chunks beyond the fewest that some thread must have."""
        total = sum(self._threads.values())
        most = math.ceil(self._n_chunks / max(total, 1))
        for address, seat in self.taken.items():
            if address in self._threads:
                seat.chunks = set(sorted(seat.chunks)[: most * self._threads[address]])
                seat.built &= seat.chunks

    def _seat_at(self, address: str) -> Seat:
        if address not in self.taken:
            actor = self._submit("pdcgm-host", Host, actor=True, workers=[address])
            self.taken[address] = Seat(address, actor)
        return self.taken[address]

    def _await_hosts(self, deadline: float | None) -> None:
        while starting := [seat for seat in self.taken.values() if seat.stay is None]:
            if time.monotonic() > self._counted_at + CHECK_EVERY:
                self._count_threads(deadline)
            for seat in starting:
                status = seat.actor.status
                if status == "finished":
                    task = partial(stay, seat.key)  # as an argument, a key is a dependency
                    seat.stay = self._submit("pdcgm-solve", task, workers=[seat.address])
                elif seat.address not in self._threads or status in ("lost", "cancelled"):
                    self.leave(seat)
                elif status == "error":
                    self._fail_unless_gone(seat, deadline)
            time.sleep(min(_POLL, remaining(deadline)))

    def _fail_unless_gone(self, seat: Seat, deadline: float | None) -> None:
        """A host cannot start where pdcgm cannot be imported."""
        self._count_threads(deadline)
        if seat.address in self._threads:
            raise seat.actor.exception()

    def _await_workers(self, deadline: float | None) -> None:
        give_up = time.monotonic() + PATIENCE
        self._count_threads(deadline)
        while not self._threads:
            self._ask_for(1)
            if time.monotonic() > give_up:
                raise ConnectionError(f"the cluster has had no worker for {PATIENCE:g} seconds")
            time.sleep(min(CHECK_EVERY, remaining(deadline)))
            self._count_threads(deadline)

    def _count_threads(self, deadline: float | None) -> None:
        seconds = min(PATIENCE, remaining(deadline))
        if self._client.status == "running":
            with suppress(OSError):
                self._threads = self._client.nthreads(callback_timeout=seconds)
                self._counted_at = time.monotonic()
                return
        remaining(deadline)
        raise ConnectionError("the connection to the cluster's scheduler was lost")

    def _ask_for(self, n_threads: int) -> None:
        """An adaptive cluster grows only for waiting tasks, so keep some that no worker can run."""
        if not n_threads:
            while self._demand:
                self._demand.pop().release()
        elif (missing := n_threads * _tasks_for_a_thread() - len(self._demand)) > 0:
            key = f"pdcgm-wants-workers-{uuid.uuid4().hex}"
            keys = [(key, number) for number in range(missing)]
            self._demand += self._client.map(int, range(missing), key=keys, resources={key: 1})

    def _submit(self, name: str, *task: Any, **options: Any) -> distributed.Future:
        key = f"{name}-{uuid.uuid4().hex}"
        return self._client.submit(*task, key=key, priority=_PRIORITY, **options)


def _tasks_for_a_thread() -> int:
    """How many tasks of unknown length make the scheduler want one more thread."""
    target = parse_timedelta(dask.config.get("distributed.adaptive.target-duration"))
    each = parse_timedelta(dask.config.get("distributed.scheduler.unknown-task-duration"))
    return max(1, math.floor(target / each))
