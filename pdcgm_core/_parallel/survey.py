"""What runs on a Dask scheduler: a look at why workers do not answer."""

from typing import Any, NamedTuple

from distributed.core import Status
from distributed.metrics import time


class Condition(NamedTuple):
    """A worker as the scheduler sees it."""

    has_room: bool  # it is not paused or retiring, and other tasks leave it a thread
    n_tasks: int  # that are not pdcgm's
    silence: float  # seconds since its last heartbeat


def survey(dask_scheduler: Any) -> dict[str, Condition]:
    """The condition of each worker, by address."""
    found = {}
    for address, worker in dask_scheduler.workers.items():
        tasks = {task for task in worker.processing if not str(task.key).startswith("pdcgm-")}
        is_full = len(tasks - worker.long_running) >= worker.nthreads
        has_room = worker.status == Status.running and not is_full
        found[address] = Condition(has_room, len(tasks), time() - worker.last_seen)
    return found
