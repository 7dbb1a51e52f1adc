"""Real worker processes, on the loopback address only."""

import os
import subprocess
import sys
import time

import pytest

import pdcgm_core as core

distributed = pytest.importorskip("distributed")


class Farm:
    """A scheduler in this process, and workers that are its child processes."""

    def __init__(self, client):
        self.client, self.processes = client, {}

    def start(self, count):
        address = self.client.scheduler.address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0"]
        while len(self.processes) < count:
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
            self.processes[process.pid] = process
        self.client.wait_for_workers(count, timeout=60)

    def kill_one(self):
        _, process = self.processes.popitem()
        process.kill()
        process.wait()

    def assert_clean(self):
        def residents():
            from pdcgm_core._dask import _residents

            return len(_residents)

        assert not any(self.client.run(residents).values())
        eventually(lambda: not self.client.cluster.scheduler.tasks)


def eventually(condition):
    for _ in range(600):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the condition never held")


@pytest.fixture(scope="module")
def _farm():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, **options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        farm = Farm(client)
        try:
            yield farm
        finally:
            while farm.processes:
                farm.kill_one()


@pytest.fixture
def farm(_farm):
    _farm.start(2)
    yield _farm
    _farm.assert_clean()


def probe_class():
    class Probe:  # local, so that it is pickled whole: the workers cannot import this file
        def __init__(self, items):
            self.items, self.calls = list(items), 0
            self.unpicklable = (item for item in items)

        def report(self):
            self.calls += 1
            return self.items, self.calls, os.getpid()

        def die_if(self, pid):
            if os.getpid() == pid:
                os._exit(1)
            return self.items

        def fail(self):
            raise LookupError("outer") from ZeroDivisionError("inner")

        def wait_for(self, path, deadline):
            while not os.path.exists(path):
                time.sleep(0.01)

        def seconds_left(self, deadline):
            return deadline - time.monotonic()

    return Probe


def test_state_stays_on_the_workers(farm):
    with core.Workers(probe_class(), range(5), client=farm.client) as workers:
        for _ in range(3):
            items, calls, pids = zip(*workers.call("report"), strict=True)
        left = workers.call("seconds_left", deadline=time.monotonic() + 1000)
    assert (items, calls) == (([0, 1], [2, 3, 4]), (3, 3))
    assert set(pids) == set(farm.processes)
    assert all(900 < seconds < 1000 for seconds in left)


def test_a_worker_that_dies_during_a_call(farm):
    pid, process = next(iter(farm.processes.items()))
    with core.Workers(probe_class(), range(4), client=farm.client) as workers:
        workers.call("report")
        assert workers.call("die_if", pid) == [[0, 1], [2, 3]]
        assert sorted(calls for _, calls, _ in workers.call("report")) == [1, 2]
    assert process.wait() == 1
    del farm.processes[pid]


def test_an_exception_keeps_its_cause(farm):
    with (
        core.Workers(probe_class(), range(2), client=farm.client) as workers,
        pytest.raises(LookupError, match="outer") as caught,
    ):
        workers.call("fail")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert caught.traceback[-1].name == "fail"


def test_the_deadline_holds_though_a_worker_ignores_it(farm, tmp_path):
    with (
        core.Workers(probe_class(), range(2), client=farm.client) as workers,
        pytest.raises(TimeoutError),
    ):
        workers.call("wait_for", str(tmp_path / "go"), deadline=time.monotonic() + 0.3)
    (tmp_path / "go").touch()


def test_a_client_must_be_one():
    with pytest.raises(TypeError, match=r"distributed\.Client"):
        core.Workers(list, "ab", client="an address")
