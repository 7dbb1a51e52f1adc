"""Which worker holds which chunk, and the tasks through which the scheduler knows of it."""

import math
import time
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import dask
import distributed
from dask.utils import parse_timedelta

from .host import Host, stay
from .survey import Condition, survey

PATIENCE = 120.0  # seconds that a cluster may be without any worker
GROW_AFTER = 2.0  # seconds of work: a shorter solve would end before a new worker has started
CHECK_EVERY = 0.5  # seconds between questions to the scheduler
BUSY_AFTER = 1.0  # seconds to wait for a worker that is paused or full of other tasks
SILENT_AFTER = 10.0  # seconds to wait for one that gives no sign, as while it imports pdcgm
_OF_TIME_LEFT = 0.25  # the most that the wait for a busy worker may take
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
    if (seconds := _seconds_until(deadline)) <= 0:
        raise TimeoutError("the time limit was reached")
    return seconds


def _seconds_until(deadline: float | None) -> float:
    return math.inf if deadline is None else deadline - time.monotonic()


@dataclass(eq=False)
class Seat:
    """A `Host` on a worker. Dask frees it with its future, so also when the client is lost."""

    address: str
    actor: distributed.Future
    stay: distributed.Future | None = None
    chunks: set[int] = field(default_factory=set)
    built: set[int] = field(default_factory=set)
    is_overdue: bool = False  # the solve has stopped waiting for the host to start
    is_blocked: bool = False  # another task keeps the worker from answering

    @property
    def key(self) -> str:
        return str(self.actor.key)

    @property
    def is_lost(self) -> bool:
        return self.is_blocked or (self.stay is not None and self.actor.status != "finished")

    @property
    def is_held_up(self) -> bool:
        return self.is_overdue and self.actor.status == "pending"


class Seats:
    """Keeps every chunk on a worker, as workers come, go, and are held up by other things."""

    def __init__(self, client: distributed.Client, n_chunks: int) -> None:
        self._client, self._n_chunks = client, n_chunks
        self.taken: dict[str, Seat] = {}
        self._threads: dict[str, int] = {}
        self._counted_at = -math.inf
        self._demand: list[distributed.Future] = []

    def fill(self, deadline: float | None) -> None:
        """Seat the chunks that have no worker, and move some to workers that have become free.

        Chunks stay without a seat only if every worker is held up.
        """
        for seat in [seat for seat in self.taken.values() if seat.is_lost]:
            self.leave(seat)
        if self._is_crowded() and time.monotonic() > self._counted_at + CHECK_EVERY:
            self._count_threads(deadline)
            self._unseat_crowded()
        while homeless := self._homeless():
            self._await_workers(deadline)
            if not (usable := self._usable()):
                break
            for chunk in homeless:
                self._seat_at(self._emptiest(usable)).chunks.add(chunk)
            self._await_hosts(deadline)
        self._await_hosts(deadline)  # those of a call that was interrupted
        if not self._is_crowded():
            self._ask_for(0)

    def ask_for_more(self, worked: float) -> None:
        """Let an adaptive cluster grow, if chunks share threads after so many seconds of work."""
        if worked > GROW_AFTER and self._is_crowded():
            self._ask_for(self._n_chunks)

    def mark_blocked(self, deadline: float | None) -> None:
        """Count as lost the workers that have fallen silent while they run other tasks.

        Such a task holds the interpreter's lock. Without one, the silence may be a chunk's own.
        """
        for address, condition in self._survey(deadline).items():
            if address in self.taken and condition.n_tasks and condition.silence > SILENT_AFTER:
                self.taken[address].is_blocked = bool(self.taken[address].chunks)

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

    def _usable(self) -> dict[str, int]:
        """The threads of the workers that are not known to be held up."""
        held_up = {address for address, seat in self.taken.items() if seat.is_held_up}
        return {address: n for address, n in self._threads.items() if address not in held_up}

    def _emptiest(self, threads: dict[str, int]) -> str:
        """The worker that would have the fewest chunks for each of its threads, with one more."""
        loads = self._loads()
        return min(threads, key=lambda address: (loads[address] + 1) / threads[address])

    def _unseat_crowded(self) -> None:
        """Take away the chunks beyond the fewest that some thread must have."""
        total = sum(self._usable().values())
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
        began = time.monotonic()
        next_survey = began + min(BUSY_AFTER, _OF_TIME_LEFT * _seconds_until(deadline))
        while starting := [s for s in self.taken.values() if s.chunks and s.stay is None]:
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
            if time.monotonic() > next_survey:
                self._pass_over_held_up(time.monotonic() - began, deadline)
                next_survey = time.monotonic() + BUSY_AFTER
            time.sleep(min(_POLL, remaining(deadline)))

    def _pass_over_held_up(self, waited: float, deadline: float | None) -> None:
        """Leave a host waiting on each worker that starts no task, to tell when it does again."""
        for address, condition in self._survey(deadline).items():
            if not condition.has_room or (waited > SILENT_AFTER and address in self.taken):
                seat = self._seat_at(address)
                if seat.stay is None and seat.actor.status == "pending":
                    seat.is_overdue, seat.chunks = True, set()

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
        self._threads = self._ask_scheduler(self._client.nthreads, deadline)
        self._counted_at = time.monotonic()

    def _survey(self, deadline: float | None) -> dict[str, Condition]:
        return self._ask_scheduler(partial(self._client.run_on_scheduler, survey), deadline)

    def _ask_scheduler(self, question: Callable[..., Any], deadline: float | None) -> Any:
        seconds = min(PATIENCE, remaining(deadline))
        if self._client.status == "running":
            with suppress(OSError):
                return question(callback_timeout=seconds)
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
