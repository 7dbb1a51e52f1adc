"""What Dask's scheduler sees of a solve. The workers are threads of this process."""

import _thread
import subprocess
import sys
import threading
import time
from collections import Counter

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pdcgm_core import Workers
from pdcgm_core._parallel.stopping import check_wanted
from tests.generators.clusters import eventually, local_client

dask = pytest.importorskip("dask")
host = pytest.importorskip("pdcgm_core._parallel.host")
seats = pytest.importorskip("pdcgm_core._parallel.seats")
clusters = pytest.importorskip("pdcgm_core._parallel.cluster")


def threaded_client(n_workers, **options):
    return local_client(n_workers, processes=False, **options)


class Tally:
    """The workers share this process, so they see the class's attributes."""

    meeting = None
    running = threading.Event()

    def __init__(self, items):
        self.items, self.calls = list(items), 0

    def add(self, term=0):
        self.calls += 1
        return [item + term for item in self.items], self.calls

    def meet(self):
        return self.meeting.wait(60)

    def fail_at(self, item, error):
        if item in self.items:
            raise error

    def linger(self):
        self.running.set()
        try:
            while True:
                check_wanted()
                time.sleep(0.01)
        finally:
            self.running.clear()


def loads(workers):
    return sorted(len(seat.chunks) for seat in workers._backend._seats.taken.values())


def test_a_solve_is_seen_is_never_idle_and_takes_no_thread():
    with threaded_client(2) as client:
        scheduler = client.cluster.scheduler
        with Workers(Tally, range(2), client=client) as workers:
            workers.call("add")
            eventually(lambda: all(each.long_running for each in scheduler.workers.values()))
            running = [key for keys in client.processing().values() for key in keys]
            assert [key.startswith("pdcgm-solve") for key in running] == [True, True]
            assert [scheduler.check_idle() for _ in range(3)] == [None] * 3
            assert scheduler.workers_to_close(n=1) == []
            assert client.submit(abs, -3).result(timeout=60) == 3
        eventually(lambda: not scheduler.tasks and scheduler.check_idle())


def test_an_adaptive_cluster_starts_grows_and_shrinks(monkeypatch):
    with threaded_client(0) as client:
        client.cluster.adapt(minimum=0, maximum=3, interval="50ms")
        with Workers(Tally, range(6), client=client) as workers:
            assert workers.call("add") == [([0, 1], 1), ([2, 3], 1), ([4, 5], 1)]
            assert loads(workers) == [3]  # a short solve asks for no more
            monkeypatch.setattr(seats, "GROW_AFTER", 0.0)

            def is_spread():
                assert [items for items, _ in workers.call("add", 1)] == [[1, 2], [3, 4], [5, 6]]
                return loads(workers) == [1, 1, 1]

            eventually(is_spread)
            held = [worker.state.actors.values() for worker in client.cluster.workers.values()]
            assert [len(each._chunks) for (each,) in held] == [1, 1, 1]
        eventually(lambda: not client.cluster.scheduler.workers)


def test_a_cluster_that_never_gets_a_worker(monkeypatch):
    monkeypatch.setattr(seats, "PATIENCE", 1.0)
    with threaded_client(0) as client:
        with Workers(Tally, "a", client=client) as workers:
            with pytest.raises(TimeoutError):
                workers.call("add", deadline=time.monotonic() + 0.1)
            with pytest.raises(ConnectionError, match="no worker for 1 seconds"):
                workers.call("add")
        eventually(lambda: not client.cluster.scheduler.tasks)


def test_a_scheduler_that_closes():
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "3s"}),  # which closing waits out
        threaded_client(1) as client,
        Workers(Tally, [1], client=client) as workers,
    ):
        workers.call("add")
        client.sync(client.cluster.scheduler.close)
        eventually(lambda: client.status != "running")
        with pytest.raises(ConnectionError, match="scheduler was lost"):
            workers.call("add")


@pytest.fixture(scope="module")
def _client():
    with threaded_client(7, threads_per_worker=2) as client:
        yield client


@pytest.fixture(params=[True, False], ids=["direct", "through the scheduler"])
def client(_client, request, monkeypatch):
    """Seven workers, in a tree of three levels."""
    monkeypatch.setattr(_client, "direct_to_workers", request.param)
    monkeypatch.setattr(host, "FAN_OUT", 2)
    monkeypatch.setattr(clusters, "FAN_OUT", 2)
    yield _client
    eventually(lambda: not any(each.state.tasks for each in _client.cluster.workers.values()))


def test_no_process_makes_more_than_a_few_calls_a_round(client, monkeypatch):
    callers = Counter()

    def counted(post, message):
        callers[post.__self__] += 1
        return deliver(post, message)

    deliver = host.deliver
    with Workers(Tally, range(14), client=client) as workers:
        workers.call("add")
        monkeypatch.setattr(host, "deliver", counted)
        monkeypatch.setattr(clusters, "deliver", counted)
        replies = workers.call_each("add", [(10 * chunk,) for chunk in range(14)])
    assert replies == [([11 * chunk], 2) for chunk in range(14)]
    assert callers.total() == 7 and max(callers.values()) == 2


def test_every_thread_of_every_worker_runs_at_once(client, monkeypatch):
    monkeypatch.setattr(Tally, "meeting", threading.Barrier(14))
    with Workers(Tally, range(14), client=client) as workers:
        for _ in range(2):
            assert sorted(workers.call("meet")) == list(range(14))


@pytest.mark.parametrize("kind", [KeyError, OSError, SystemExit, TimeoutError])
def test_a_relayed_exception_is_no_lost_worker(client, kind):
    with Workers(Tally, range(14), client=client) as workers:
        workers.call("add")
        with pytest.raises(kind, match="mine"):
            workers.call("fail_at", 13, kind("mine"))
        assert {calls for _, calls in workers.call("add")} == {2}


def test_chunks_outlive_a_cancelled_actor(client):
    with Workers(Tally, range(14), client=client) as workers:
        workers.call("add")
        first, *_ = workers._backend._seats.taken.values()
        client.cancel(first.actor)
        items, calls = zip(*workers.call("add"), strict=True)
    assert items == tuple([item] for item in range(14))
    assert Counter(calls) == {1: 2, 2: 12}


def test_two_solves_share_a_cluster(client):
    with Workers(Tally, [1], client=client) as one, Workers(Tally, [2], client=client) as other:
        assert [each.call("add") for each in (one, other, one)] == [
            [([1], 1)],
            [([2], 1)],
            [([1], 2)],
        ]


def test_ctrl_c_ends_the_work_on_the_workers(client):
    def press():
        Tally.running.wait(60)
        _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt), Workers(Tally, [1], client=client) as workers:
        threading.Thread(target=press).start()
        workers.call("linger")
    eventually(lambda: not Tally.running.is_set())


def test_blas_leaves_the_cores_to_local_workers(_client):
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2):
        before = threads()
        with Workers(Tally, [1], client=_client):
            assert threads() <= {1}
        assert threads() == before


CLIENT_THAT_DIES = """
import os, sys, tempfile, distributed, pdcgm_core
address, folder = sys.argv[1:]
def build(_):
    return tempfile.NamedTemporaryFile(dir=folder)  # which exists as long as the chunk does
workers = pdcgm_core.Workers(build, "a", client=distributed.Client(address))
workers.call("tell")
os._exit(0 if os.listdir(folder) else 1)
"""


def test_workers_forget_the_solve_of_a_lost_client(_client, tmp_path):
    command = [sys.executable, "-c", CLIENT_THAT_DIES, _client.scheduler.address, tmp_path]
    subprocess.run(command, check=True, timeout=120)
    eventually(lambda: not any(tmp_path.iterdir()))


def test_a_large_message_is_relayed(client):
    with Workers(list, range(14), client=client) as workers:
        workers.call("clear")
        workers.call("append", b"x" * 2**17)
        assert workers.call("pop") == [b"x" * 2**17] * 14
