import os
import platform
import subprocess
import sys
import threading
import time

import pytest

from pdcgm_core import Workers


class Counter:
    def __init__(self, items):
        self.items, self.calls = list(items), 0

    def add(self, term, deadline=None):
        self.calls += 1
        return [item + term for item in self.items], self.calls, deadline

    def meet(self, barrier):
        return barrier.wait(30)

    def fail(self):
        return 1 / self.items[0]


@pytest.mark.parametrize("n_jobs", [None, 2, 3, 50, -1])
def test_results_come_in_order_and_state_is_kept(n_jobs):
    deadline = time.monotonic() + 1e6
    with Workers(Counter, range(7), n_jobs=n_jobs) as workers:
        workers.call("add", 0)
        replies = workers.call("add", 10, deadline=deadline)
    assert [item for items, *_ in replies for item in items] == list(range(10, 17))
    assert {reply[1:] for reply in replies} == {(2, deadline)}


@pytest.mark.parametrize(
    ("weights", "n_jobs", "sizes"),
    [
        ([1] * 10, 3, [3, 3, 4]),
        ([9, 1, 1, 1, 1], 3, [1, 2, 2]),
        ([1, 1, 1, 99], 3, [2, 1, 1]),
        ([0, 0], 2, [1, 1]),
        ([], 2, []),
    ],
)
def test_chunks_are_balanced_and_never_empty(weights, n_jobs, sizes):
    with Workers(list, weights, weights=weights, n_jobs=n_jobs) as workers:
        assert workers.call("__len__") == sizes


def test_chunks_run_side_by_side_and_leave_no_thread():
    before = set(threading.enumerate())
    with Workers(Counter, range(3), n_jobs=3) as workers:
        assert sorted(workers.call("meet", threading.Barrier(3))) == [0, 1, 2]
    assert set(threading.enumerate()) <= before


def test_each_chunk_can_have_its_own_arguments():
    with Workers(Counter, [1, 2], n_jobs=2) as workers:
        assert [items for items, *_ in workers.call_each("add", [(10,), (20,)])] == [[11], [22]]
        with pytest.raises(ValueError, match="2 tuples"):
            workers.call_each("add", [(1,)])


def test_exceptions_keep_their_traceback():
    with Workers(Counter, [1, 0], n_jobs=2) as workers, pytest.raises(ZeroDivisionError) as caught:
        workers.call("fail")
    assert caught.traceback[-1].name == "fail"


def test_a_past_deadline_starts_no_work():
    with Workers(pytest.fail, [1]) as workers, pytest.raises(TimeoutError):
        workers.call("add", 1, deadline=time.monotonic() - 1)


def test_without_a_client_dask_is_not_imported():
    code = """
import sys, pdcgm_core as core
model = core.LinearModel([1, 2], [[1, 1], [1, 0], [0, 1]], [3, 0, 1], 5)
assert core.solve_block_lp(core.BlockLP(model, [-1, 0, 1]), n_jobs=2).success
assert not {"dask", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


PAGE_FAULTS = """
import resource
from pdcgm_core._parallel.allocator import keeping_freed_memory
def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(100):
        b"x" * 2**24
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
before = faults()
with keeping_freed_memory():
    with keeping_freed_memory():
        pass
    assert faults() < before / 10
assert faults() > before / 2
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these thresholds")
def test_freed_memory_is_used_again_despite_dasks_setting():
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    subprocess.run([sys.executable, "-c", PAGE_FAULTS], check=True, env=environment)
