"""HiGHS beside the user's own HiGHS objects, and under Ctrl-C."""

import _thread
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import highspy
import numpy as np
import pytest
from scipy import sparse

from pdcgm_core import LinearModel, Workers, build_highs, run_highs
from pdcgm_core._lp import highs_threads
from pdcgm_core._parallel import stopping

STATUS = highspy.HighsModelStatus
NEVER = 100  # seconds: a run that is not interrupted ends here, with another status


def small(integer=False, **options):
    return build_highs(LinearModel([1, 2], [[1, 1]], row_lower=3, integer=integer), **options)


def hard(rows, integer=False, **options):
    rng = np.random.default_rng(0)
    places = rng.integers(rows, size=16 * rows), np.arange(16 * rows) // 8
    matrix = sparse.coo_array((rng.random(16 * rows), places))
    model = LinearModel(-rng.random(2 * rows), matrix, row_upper=1, upper=5, integer=integer)
    return build_highs(model, **options)


def works_with(threads):
    return small(threads=threads).run() == highspy.HighsStatus.kOk


@pytest.fixture(autouse=True)
def _no_scheduler():
    highspy.Highs.resetThreadScheduler(True)
    yield
    highspy.Highs.resetThreadScheduler(True)


@pytest.mark.parametrize("ours", [{}, {"integer": True}, {"threads": 2}])
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("user_is_first", [False, True])
def test_the_user_chooses_threads_before_or_after_a_run(ours, threads, user_is_first):
    assert not user_is_first or works_with(threads)
    highs = small(**ours)
    assert run_highs(highs) == STATUS.kOptimal and highs.getObjectiveValue() == 3
    assert highs.getOptionValue("threads")[1] == ours.get("threads", 0)
    assert works_with(threads)


def test_the_users_scheduler_stays_and_so_does_our_warm_start():
    assert works_with(3)
    highs = hard(50)
    run_highs(highs)
    highs.changeColBounds(0, 0, 6)
    assert run_highs(highs) == STATUS.kOptimal
    assert highs.getInfo().simplex_iteration_count == 0
    assert not works_with(2)


FROM_A_CALLBACK = """
from tests.core.lp.test_highs import *
seen = []
def ours(*_):
    seen.append(run_highs(small()))
def five(kind, message, out, into, data):
    ours()
theirs = hard(30, integer=True, threads=1)
for raw in (None, five, ours):
    theirs.clearSolver()
    if raw:
        theirs.setCallback(raw, None)
        theirs.startCallback(highspy.cb.HighsCallbackType.kCallbackMipInterrupt)
    else:
        theirs.cbMipInterrupt += ours
    theirs.run()
    assert set(seen) == {theirs.getModelStatus()} == {STATUS.kOptimal}
    seen.clear()
"""


def test_a_run_inside_a_callback_of_the_users_run(request):
    subprocess.run([sys.executable, "-c", FROM_A_CALLBACK], check=True, cwd=request.config.rootpath)


@contextmanager
def interrupted_when(condition):
    def press():
        while not condition():
            time.sleep(0.01)
        _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        threading.Thread(target=press, daemon=True).start()
        yield


def started(highs):
    """An event that the run's first line of log sets."""
    event = threading.Event()
    highs.setOptionValue("output_flag", True)
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging += lambda _: event.set()
    return event


@pytest.mark.parametrize(
    ("rows", "options"), [(5000, {}), (5000, {"solver": "ipm"}), (300, {"integer": True})]
)
def test_ctrl_c_ends_a_long_run_and_the_solver_can_run_again(rows, options):
    highs = hard(rows, **options)
    with interrupted_when(started(highs).is_set):
        run_highs(highs, time.monotonic() + NEVER)
    assert highs.getModelStatus() == STATUS.kInterrupt
    n = highs.getNumCol()
    highs.changeColsBounds(n - 9, np.arange(9, n), np.zeros(n - 9), np.zeros(n - 9))
    assert run_highs(highs) == STATUS.kOptimal


def test_ctrl_c_leaves_a_deaf_run_behind_and_its_next_user_waits(monkeypatch):
    monkeypatch.setattr(stopping, "_GRACE", 0.0)
    entered, released, highs = threading.Event(), threading.Event(), small(integer=True)

    def deaf(highs, is_serial):
        entered.set()
        released.wait(NEVER)

    monkeypatch.setattr(highs_threads, "_run_alone", deaf)
    with interrupted_when(entered.is_set):
        run_highs(highs)
    threading.Timer(0.2, released.set).start()
    assert highs.getNumCol() == 2 and released.is_set()


class Endless:
    def __init__(self, solvers):
        (self.highs,) = solvers

    def solve(self):
        deadline = time.monotonic() + NEVER
        while True:
            run_highs(self.highs, deadline)


def test_ctrl_c_reaches_long_and_brief_runs_on_other_threads():
    solvers = hard(300, integer=True), small()
    events = list(map(started, solvers))
    with (
        interrupted_when(lambda: all(event.is_set() for event in events)),
        Workers(Endless, solvers, n_jobs=2) as workers,
    ):
        workers.call("solve")
    assert [each.getModelStatus() for each in solvers] == [STATUS.kInterrupt, STATUS.kOptimal]
