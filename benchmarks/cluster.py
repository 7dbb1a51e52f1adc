"""Scaling out: ssn on threads and on two Dask workers, and a sleeping oracle on up to 32."""

import math
import os
import pickle
import time
from contextlib import contextmanager
from statistics import median
from unittest import mock

import dask
import numpy as np
from distributed.utils import get_mp_context

import pdcgm_core as core
import stochastic
from benchmarks.common import DATA, isolated, main, print_table, timed
from tests.generators.clusters import local_client

N_SCENARIOS = 1000
N_RUNS = 3
SAMPLE_SEEDS = (0, *range(101, 105))  # a solve's path varies by a fifth from sample to sample
N_WARMING = 200  # scenarios of a first solve, which loads all compiled code
THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
WORKER_COUNTS = (2, 8, 16, 32)
SLEEP = 0.2  # seconds that the oracle takes for a chunk
N_PRODUCTS = 100  # linking rows of the sleeping oracle's model, for a dozen rounds or more
N_EMPTY_ROUNDS = 51
IDLE_SECONDS = 5
# An idle worker watches itself with 4% of a core, which adds up where dozens share two cores.
MONITORS = {
    "default": {},
    "slowed": {
        "distributed.worker.profile.enabled": False,
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "5s",
        "distributed.worker.memory.monitor-interval": "5s",
    },
}


def ssn(n_scenarios, seed=0):
    files = (DATA / "smps" / "ssn" / f"ssn.{ending}" for ending in ("cor", "tim", "sto"))
    return stochastic.read_smps(*files).sample(n_scenarios, random_state=seed)


def speed():
    """Two threads, and two workers, beside a serial solve: medians of interleaved runs."""
    with mock.patch.dict(os.environ):
        for name in THREAD_SETTINGS:
            os.environ.pop(name, None)
        seconds, _ = isolated(solve_in_every_way)
    seconds["total"] = np.sum(list(seconds.values()), axis=0)
    title = f"ssn, {N_SCENARIOS:,} scenarios, default thread settings: sample"
    header = title, "serial s", "speed-up: n_jobs=2", "two Dask workers"
    print_table(header, ((seed, row[0], *(row[0] / row[1:])) for seed, row in seconds.items()))


def solve_in_every_way():
    """For each sample, the seconds of each way."""
    with local_client(2) as client:
        ways = {}, {"n_jobs": 2}, {"client": client}
        for options in ways:
            stochastic.solve(ssn(N_WARMING), **options)

        def seconds(problem):
            results = [stochastic.solve(problem, **options) for options in ways]
            for result in results:
                assert result.success
                assert math.isclose(result.objective, results[0].objective, rel_tol=2e-5)
            return [result.seconds for result in results]

        problems = {seed: ssn(N_SCENARIOS, seed) for seed in SAMPLE_SEEDS}
        return {
            seed: np.median([seconds(problem) for _ in range(N_RUNS)], axis=0)
            for seed, problem in problems.items()
        }


def scaling():
    """One sleeping block a worker. Efficiency is the sleep's share of a round, or of the solve."""
    header = "Dask's monitors", "workers", "rounds", "seconds", "efficiency: median round"
    header += "whole solve", "empty round, ms", "through the scheduler, ms", "idle cores"
    print_table(header, (row for monitors in MONITORS for row in on_a_growing_cluster(monitors)))


def on_a_growing_cluster(monitors):
    # Workers that are forked share their imports, which spares minutes and gigabytes.
    forked = {"distributed.worker.multiprocessing-method": "forkserver"}
    with dask.config.set(forked | MONITORS[monitors]):
        get_mp_context().set_forkserver_preload(["distributed", "pdcgm_core", "__main__"])
        with local_client(0) as client:
            for count in WORKER_COUNTS:
                yield monitors, *on_workers(client, count)


def on_workers(client, count):
    client.cluster.scale(count)
    client.wait_for_workers(count)
    idle = idle_cores(client)
    empty = [1e3 * empty_round(client, count, direct) for direct in (None, False)]
    solve_plants(count, 0.0, client=client)  # imports and compiling
    runs = [sleeping_solve(client, count) for _ in range(N_RUNS)]
    n_rounds, seconds, *shares = map(median, zip(*runs, strict=True))
    return count, n_rounds, seconds, *(f"{share:.0%}" for share in shares), *empty, idle


def sleeping_solve(client, count):
    with recorded_rounds() as rounds:
        result, seconds = timed(solve_plants, count, SLEEP, client=client)
    assert result.success
    of_a_round = SLEEP / median(each for each, _ in rounds)
    return len(rounds), seconds, of_a_round, len(rounds) * SLEEP / seconds


def idle_cores(client):
    """The cores that the scheduler and the workers keep busy without any work."""

    def used():
        return time.process_time() + sum(client.run(time.process_time).values())

    before = used()
    time.sleep(IDLE_SECONDS)
    return (used() - before) / IDLE_SECONDS


def solve_plants(count, sleep, **options):
    """Each plant can make a limited amount of any one product."""

    def plan(plant, duals):
        time.sleep(sleep)
        costs, amounts = plant
        gains = (duals - costs) * amounts
        made = amounts * (np.arange(N_PRODUCTS) == gains.argmax()) * (gains.max() > 0)
        return core.Column(costs @ made, made)

    plants = list(np.random.default_rng(0).uniform(1, 2, (count, 2, N_PRODUCTS)))
    demands = np.full(N_PRODUCTS, count / N_PRODUCTS)
    master = core.Master(demands, np.inf, multiplicity=[1] * count)
    return core.solve_blocks(master, plan, plants, **options)


@contextmanager
def recorded_rounds():
    """The seconds of each round of the workers, and what went to and fro."""
    rounds, call_each = [], core.Workers.call_each

    def recorded(workers, method, args, **keywords):
        replies, seconds = timed(call_each, workers, method, args, **keywords)
        rounds.append((seconds, (*args, *replies)))
        return replies

    with mock.patch.object(core.Workers, "call_each", recorded):
        yield rounds


def empty_round(client, count, direct):
    with (
        mock.patch.object(client, "direct_to_workers", direct),
        core.Workers(list, range(count), client=client) as workers,
    ):
        return median(timed(workers.call, "__len__")[1] for _ in range(N_EMPTY_ROUNDS))


def traffic():
    """What two workers are sent and send back after their data, without Dask's own headers."""

    def row(n_scenarios, client):
        with recorded_rounds() as rounds:
            n_iter = stochastic.solve(ssn(n_scenarios), client=client, max_iter=10).n_iter
        total = sum(len(pickle.dumps(each)) for _, messages in rounds for each in messages)
        return n_scenarios, total / len(rounds), len(rounds) / n_iter, total / n_iter

    with local_client(2) as client:
        header = "scenarios", "bytes a round", "rounds an iteration", "bytes an iteration"
        print_table(header, (row(count, client) for count in (100, 1000, 4000)))


if __name__ == "__main__":
    main(speed, scaling, traffic)
