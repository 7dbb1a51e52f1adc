"""Real worker processes, on the loopback address only."""

import ctypes
import json
import os
import pickle
import runpy
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pytest import approx

import pdcgm_core as core
import stochastic
from pdcgm_core._blocks import command as lp_command
from stochastic import _command as tssp_command
from tests.generators.block_lps import generate
from tests.generators.clusters import eventually, local_client

pytest.importorskip("distributed")
_dask = pytest.importorskip("pdcgm_core._parallel.cluster")
TESTS = Path(__file__).parents[2]
SHOP = [str(TESTS / "stochastic" / "files" / f"shop.{end}") for end in ("cor", "tim", "sto")]
BINS = [str(TESTS / "core/files/bins.lp"), "--dec", str(TESTS / "core/files/bins.dec")]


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
        eventually(lambda: not self.client.cluster.scheduler.tasks)
        held = self.client.run
        eventually(lambda: not any(held(lambda dask_worker: len(dask_worker.state.tasks)).values()))


@pytest.fixture(scope="module")
def _farm():
    with local_client(0) as client:
        farm = Farm(client)
        try:
            yield farm
        finally:
            while farm.processes:
                farm.kill_one()


@pytest.fixture
def farm(_farm):
    _farm.client.direct_to_workers = None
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
            self.calls += 1
            return self.items

        def fail(self):
            raise ConnectionError("outer") from ZeroDivisionError("inner")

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


@pytest.mark.parametrize(("is_direct", "chunk"), [(True, 0), (False, 0), (False, 1)])
def test_a_worker_that_dies_during_a_call(farm, is_direct, chunk):
    """Through the scheduler, the first chunk's worker relays the call to the second's."""
    farm.client.direct_to_workers = is_direct
    with core.Workers(probe_class(), range(4), client=farm.client) as workers:
        pid = workers.call("report")[chunk][2]
        assert workers.call("die_if", pid) == [[0, 1], [2, 3]]
        calls = [calls for _, calls, _ in workers.call("report")]
    assert (calls[chunk], calls[1 - chunk]) == (2, 3)  # one is new, and none was called twice
    assert farm.processes.pop(pid).wait() == 1


@pytest.mark.parametrize("is_direct", [True, False])
def test_an_exception_keeps_its_cause(farm, is_direct):
    farm.client.direct_to_workers = is_direct
    with (
        core.Workers(probe_class(), range(2), client=farm.client) as workers,
        pytest.raises(ConnectionError, match="outer") as caught,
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


def test_work_that_kills_every_worker_is_given_up(farm, monkeypatch):
    monkeypatch.setattr(_dask, "MAX_LOSSES", 1)
    with (
        core.Workers(lambda _: os._exit(1), "a", client=farm.client) as workers,
        pytest.raises(ConnectionError, match="one worker after another"),
    ):
        workers.call("anything")
    while farm.processes:
        farm.kill_one()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a named pipe")
def test_a_task_that_holds_the_interpreters_lock_during_a_solve(farm, monkeypatch, tmp_path):
    def block(started, pipe):
        started.touch()
        ctypes.PyDLL(None).open(os.fsencode(pipe), os.O_RDONLY)  # until there is a writer

    os.mkfifo(pipe := tmp_path / "pipe")
    with core.Workers(probe_class(), range(4), client=farm.client) as workers:
        assert len({pid for *_, pid in workers.call("report")}) == 2
        for module in ("cluster", "seats"):
            monkeypatch.setattr(f"pdcgm_core._parallel.{module}.SILENT_AFTER", 1.0)
        task = farm.client.submit(block, tmp_path / "started", pipe)
        eventually((tmp_path / "started").exists)
        try:
            items, _, pids = zip(*workers.call("report"), strict=True)
        finally:
            pipe.write_text("")
        assert items == ([0, 1], [2, 3]) and len(set(pids)) == 1
        eventually(lambda: len({pid for *_, pid in workers.call("report")}) == 2)
    task.release()


def test_a_client_must_be_one():
    with pytest.raises(TypeError, match=r"distributed\.Client"):
        core.Workers(list, "ab", client="an address")


def killing_at(n_iter, farm):
    def callback(step):
        if step.n_iter == n_iter:
            farm.kill_one()

    return callback


def test_a_block_lp_survives_a_killed_worker(farm):
    case = next(case for case in map(generate, range(0, 200, 10)) if case.problem.n_blocks > 3)
    options = {"client": farm.client, "aggregate": True, "callback": killing_at(2, farm)}
    result = core.solve_block_lp(case.problem, **options)
    assert result.success and result.n_iter > 2
    assert result.objective == approx(case.optimum, rel=2e-5)


def test_a_users_blocks(farm):
    def plan(plant, duals):
        cost, capacity = plant
        output = capacity * (duals[0] > cost)
        return core.Column(cost * output, [output], payload=os.getpid())

    master = core.Master([5], [5], multiplicity=[1, 1])
    result = core.solve_blocks(master, plan, [(1, 3), (2, 4)], client=farm.client)
    assert result.objective == approx(7, rel=2e-5)
    assert set(result.columns.payloads) == set(farm.processes)


def test_a_two_stage_problem_survives_a_killed_worker(farm):
    problem = stochastic.read_smps(*SHOP).sample(200, random_state=0)
    expected = approx(stochastic.solve(problem).objective, rel=2e-5)
    assert stochastic.solve(problem, client=farm.client).objective == expected
    result = stochastic.solve(problem, client=farm.client, callback=killing_at(1, farm))
    assert result.success and result.n_iter > 1
    assert result.objective == expected


def test_a_time_limit_holds_on_a_cluster_that_loses_every_worker(farm):
    def kill_all(_):
        while farm.processes:
            farm.kill_one()

    problem = stochastic.read_smps(*SHOP)
    result = stochastic.solve(problem, client=farm.client, callback=kill_all, time_limit=2)
    assert result.status == "time_limit"


def test_replications_are_the_same_on_a_cluster(farm):
    problem, options = stochastic.read_smps(*SHOP), {"replications": 3, "random_state": 0}
    here = stochastic.sample_average(problem, 20, **options)
    there = stochastic.sample_average(problem, 20, client=farm.client, **options)
    assert there.interval == approx(here.interval)


def test_bytes_an_iteration_do_not_grow_with_the_scenarios(farm, monkeypatch, tmp_path):
    normal = "STOCH\nINDEP NORMAL\n RHS NEED1 6 LATER 1\n RHS NEED2 5 LATER 1\nENDATA"
    (tmp_path / "normal.sto").write_text(normal)
    problem = stochastic.read_smps(*SHOP[:2], tmp_path / "normal.sto")
    exchange, sizes = _dask.Cluster._exchange, []

    def counted(cluster, rounds, deadline, **options):
        replies = exchange(cluster, rounds, deadline, **options)
        sizes.append(len(pickle.dumps((rounds, replies))))
        return replies

    def largest_message(n_scenarios):
        def forget_the_first(step):
            if step.n_iter == 1:  # which sends the data
                sizes.clear()

        sample = problem.sample(n_scenarios, random_state=0)
        assert stochastic.solve(sample, client=farm.client, callback=forget_the_first).success
        return max(sizes)

    monkeypatch.setattr(_dask.Cluster, "_exchange", counted)
    assert largest_message(5000) <= 1.25 * largest_message(500)  # both have all the groups


@pytest.mark.parametrize(("main", "files"), [(lp_command.main, BINS), (tssp_command.main, SHOP)])
def test_the_commands_take_a_scheduler(farm, capsys, main, files):
    scheduler, objectives = farm.client.cluster.scheduler, []
    before = scheduler.n_tasks
    for flags in ([], ["--scheduler", scheduler.address]):
        assert main([*files, "--json", *flags]) == 0
        objectives.append(json.loads(capsys.readouterr().out)["objective"])
    assert objectives[1] == approx(objectives[0], rel=2e-5)
    assert scheduler.n_tasks > before


def test_a_grid_search_under_joblib(farm):
    search = runpy.run_path(str(TESTS.parent / "examples" / "cluster_grid_search.py"))["search"]
    scheduler = farm.client.cluster.scheduler
    before = scheduler.n_tasks
    with farm.client.as_current():
        there = search(farm.client).cv_results_["mean_test_score"]
    assert there == approx(search(None).cv_results_["mean_test_score"])
    assert there.max() > 0.85 and scheduler.n_tasks > before
