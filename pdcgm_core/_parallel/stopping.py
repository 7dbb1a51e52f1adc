"""Ctrl-C for work that runs off the main thread, or outside the interpreter."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar

_CHECK_EVERY = 0.1  # seconds: on Windows no signal ends a wait
_GRACE = 1.0  # seconds that cancelled work gets to end, before its caller goes on without it

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Unwanted(BaseException):
    """Ends work whose caller has left. Like `KeyboardInterrupt`, it is no error to recover from."""


@contextmanager
def stopped_by(stop: threading.Event) -> Iterator[None]:
    """Make `check_wanted` raise inside the block once `stop` is set."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


def check_wanted() -> None:
    """Raise `Unwanted` if nobody waits for this thread's work any more."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise Unwanted


def wait_for(futures: list[Future]) -> None:
    """Wait for all of them, unless this thread is interrupted or unwanted."""
    while wait(futures, _CHECK_EVERY).not_done:
        check_wanted()


def run_aside(work: Callable[[], object], cancel: Callable[[Future], None]) -> None:
    """Do `work` on a new thread. If the wait is interrupted, give its future to `cancel`."""
    future: Future = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    try:
        threading.Thread(target=run, name="pdcgm-aside", daemon=True).start()
        wait_for([future])
    except BaseException:
        if not future.cancel():
            cancel(future)
            wait([future], _GRACE)
        raise
    future.result()
