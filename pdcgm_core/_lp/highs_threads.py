"""Runs of HiGHS that yield to Ctrl-C, and leave the caller's own HiGHS objects as they were.

HiGHS has one scheduler for each calling thread. The first run fixes its number of threads, and a
later run that asks for another number fails. So no run of ours may leave a scheduler behind: a
brief one removes the scheduler that it made, and a long one has a thread of its own.
"""

import inspect
from concurrent.futures import Future
from functools import partial
from types import FrameType
from typing import Any

import highspy

from .._parallel.stopping import check_wanted, run_aside, wait_for
from .highs_options import set_highs_options

_BRIEF_ENTRIES = 10_000  # an LP with fewer ends within about a second, so Ctrl-C can wait for it
_THREADED_ENTRIES = 100_000  # with fewer, starting HiGHS's threads costs more than they give
_ANY_THREADS = 0  # HiGHS's default: those of the scheduler, or else half of the cores
_CALLBACK_ARGUMENTS = 5  # HiGHS passes so many to a callback,
_REPORT, _REPORT_PLACE = highspy.cb.HighsCallbackOutput, -3  # with this one third from the end
_WHILE_RUNNING = ("callbacks", "setOptionValue", "stopCallback")  # what ending a run takes
_ERROR = highspy.HighsStatus.kError

_no_callbacks: set[tuple[str, int]] = set()  # functions that need no second look, which is slow


def run_politely(highs: highspy.Highs, is_mip: bool) -> None:
    """As ``highs.run()``."""
    check_wanted()
    size, chosen = highs.getNumNz(), highs.getOptionValue("threads")[1]
    if size < _BRIEF_ENTRIES and not is_mip and chosen == _ANY_THREADS:
        _run_here(highs)
    else:
        is_serial = size < _THREADED_ENTRIES and chosen == _ANY_THREADS
        run_aside(partial(_run_alone, highs, is_serial), partial(_cancel, highs))


def _run_here(highs: highspy.Highs) -> None:
    if _is_in_callback():  # the caller's own run needs its scheduler: to remove that would crash
        highs.run()
        return
    is_callers = False
    try:
        if _run_serially(highs) == _ERROR:  # as on a scheduler of the caller's with more threads
            is_callers = highs.run() != _ERROR
    finally:
        if not is_callers:
            highspy.Highs.resetThreadScheduler(True)


def _run_alone(highs: highspy.Highs, is_serial: bool) -> None:
    try:
        if is_serial:
            _run_serially(highs)
        else:
            highs.run()
    finally:
        highspy.Highs.resetThreadScheduler(False)  # or the thread's end may hang, on Windows


def _run_serially(highs: highspy.Highs) -> highspy.HighsStatus:
    try:
        set_highs_options(highs, threads=1)
        return highs.run()
    finally:
        set_highs_options(highs, threads=_ANY_THREADS)


def _is_in_callback() -> bool:
    """Whether HiGHS itself has called the code that calls this."""
    frame = inspect.currentframe()
    while frame is not None:
        code = frame.f_code
        if code.co_flags & inspect.CO_VARARGS:
            if _holds_report(frame):
                return True
        elif code.co_argcount >= _CALLBACK_ARGUMENTS:
            place = code.co_filename, code.co_firstlineno
            if place not in _no_callbacks:
                if _holds_report(frame):
                    return True
                _no_callbacks.add(place)
        frame = frame.f_back
    return False


def _holds_report(frame: FrameType) -> bool:
    for value in frame.f_locals.values():
        if type(value) is tuple and len(value) >= _CALLBACK_ARGUMENTS:  # as *args
            value = value[_REPORT_PLACE]
        if type(value) is _REPORT:
            return True
    return False


def _cancel(highs: highspy.Highs, run: Future) -> None:
    """Callbacks would slow every run, so they are attached only to one that must stop."""
    events = [highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt]
    for event in events:
        event.subscribe(_interrupt)
    kind = type(highs)
    settled: Future = Future()

    def after_the_run(_: highspy.Highs, name: str) -> Any:
        if name not in _WHILE_RUNNING:
            wait_for([settled])
        return kind.__getattribute__(highs, name)

    def restore(_: Future) -> None:
        for event in events:
            event.unsubscribe(_interrupt)
        highs.__class__ = kind
        settled.set_result(None)

    # HiGHS may be deaf for minutes, as in a MIP's first LP. Whoever uses it meanwhile must wait.
    highs.__class__ = type(kind.__name__, (kind,), {"__getattribute__": after_the_run})
    run.add_done_callback(restore)


def _interrupt(event: Any) -> None:
    event.interrupt()
