"""Workers that are paused, or busy with other tasks. They are threads of this process."""

import threading
from contextlib import contextmanager

import pytest
from pytest import approx

import pdcgm_core as core
from tests.generators.clusters import eventually, local_client

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
seats = pytest.importorskip("pdcgm_core._parallel.seats")
Status = distributed.core.Status


@pytest.fixture(scope="module")
def _client():
    with (
        dask.config.set({"distributed.worker.memory.pause": False}),  # or they resume at once
        local_client(3, processes=False) as client,
    ):
        yield client


@pytest.fixture
def client(_client, monkeypatch):
    monkeypatch.setattr(seats, "BUSY_AFTER", 0.05)
    monkeypatch.setattr(seats, "SILENT_AFTER", 600.0)
    yield _client
    eventually(lambda: not _client.cluster.scheduler.tasks)
    eventually(lambda: not any(each.state.tasks for each in _client.cluster.workers.values()))


@contextmanager
def paused(client, addresses):
    def set_status(status, dask_worker):
        dask_worker.status = status

    client.run(set_status, Status.paused, workers=addresses)
    try:
        eventually(lambda: len(client.cluster.scheduler.running) == 3 - len(addresses))
        yield
    finally:
        client.run(set_status, Status.running, workers=addresses)


class Gate:
    """The workers share this process, so they see the class's attributes."""

    entered, opened = threading.Semaphore(0), threading.Event()

    @staticmethod
    def wait():
        Gate.entered.release()
        Gate.opened.wait()


@contextmanager
def busy(client, addresses, *, cancel=False):
    Gate.opened.clear()
    tasks = [client.submit(Gate.wait, workers=[each], pure=False) for each in addresses]
    try:
        assert all(Gate.entered.acquire(timeout=60) for _ in tasks)
        if cancel:
            client.cancel(tasks)
        yield
    finally:
        Gate.opened.set()
        client.cancel(tasks)


either_way = pytest.mark.parametrize("hold_up", [paused, busy])


class Part:
    def __init__(self, items):
        self.items = list(items)

    def report(self):
        return self.items, threading.current_thread() is threading.main_thread()


def places(workers):
    """The number of chunks that ran in the client, and the addresses of the others."""
    items, here = zip(*workers.call("report"), strict=True)
    assert [item for part in items for item in part] == list(range(workers.slices[-1].stop))
    taken = workers._backend._seats.taken
    return sum(here), sorted(address for address in taken for _ in taken[address].chunks)


@either_way
@pytest.mark.parametrize("n_items", [1, 3])
def test_the_free_worker_takes_the_chunks(client, hold_up, n_items):
    *others, free = addresses = list(client.nthreads())
    with core.Workers(Part, range(n_items), client=client) as workers:
        with hold_up(client, others):
            assert places(workers) == (0, [free] * n_items)
        eventually(lambda: places(workers) == (0, sorted(addresses[-n_items:])))


def test_a_worker_that_is_busy_unknown_to_the_scheduler(client, monkeypatch):
    monkeypatch.setattr(seats, "SILENT_AFTER", 1.0)
    first, *_ = client.nthreads()
    with busy(client, [first], cancel=True), core.Workers(Part, range(3), client=client) as workers:
        assert first not in places(workers)[1]


@either_way
def test_workers_that_are_held_up_during_a_solve_go_on_with_it(client, hold_up):
    addresses = sorted(client.nthreads())
    with core.Workers(Part, range(3), client=client) as workers:
        assert places(workers) == (0, addresses)
        with hold_up(client, addresses):
            assert places(workers) == (0, addresses)


@either_way
def test_the_client_works_while_every_worker_is_held_up(client, hold_up):
    addresses = sorted(client.nthreads())
    with core.Workers(Part, range(3), client=client) as workers:
        with hold_up(client, addresses), pytest.warns(RuntimeWarning, match="paused or busy"):
            assert [places(workers) for _ in range(2)] == [(3, [])] * 2
        eventually(lambda: places(workers) == (0, addresses))


@either_way
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.filterwarnings("ignore:every Dask worker")
def test_a_block_lp_is_solved(client, hold_up, count):
    model = core.LinearModel([-2, -1], [[1, 1], [1, 0], [0, 1]], row_upper=[3, 2, 2])
    with hold_up(client, list(client.nthreads())[:count]):
        result = core.solve_block_lp(core.BlockLP(model, [-1, 0, 1]), client=client, time_limit=60)
    assert result.success and result.objective == approx(-5, rel=1e-4)


def test_the_threads_of_a_solve_end_with_it(client):
    def threads():
        return {each for each in threading.enumerate() if each.name.startswith("pdcgm")}

    before = threads()
    with core.Workers(Part, range(3), client=client) as workers:
        workers.call("report")
        own = threads() - before
    assert len(own) == 3
    eventually(lambda: not own & threads())
