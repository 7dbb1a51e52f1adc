"""Scaling out: ssn on threads and on local Dask workers, and a projection to more of them."""

import pickle
from contextlib import contextmanager
from functools import cache
from statistics import median
from unittest import mock

from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

import stochastic
from benchmarks.common import main, print_table, timed
from benchmarks.two_stage import load
from pdcgm_core import Workers

N_SCENARIOS = 1000


@contextmanager
def two_workers():
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        solve_ssn(20, client=client, max_iter=2)  # the workers' imports are no part of a solve
        yield client


def solve_ssn(n_scenarios, **options):
    """The result, and the seconds and pickled bytes of each round of the workers."""
    rounds, call_each = [], Workers.call_each

    def watched(workers, method, args, **keywords):
        replies, seconds = timed(call_each, workers, method, args, **keywords)
        rounds.append((seconds, sum(len(pickle.dumps(each)) for each in (*args, *replies))))
        return replies

    problem = load("ssn").sample(n_scenarios, random_state=0)
    with mock.patch.object(Workers, "call_each", watched), threadpool_limits(1):
        return stochastic.solve(problem, **options), rounds


@cache
def on_one_thread():
    return solve_ssn(N_SCENARIOS)


def speed():
    """Two threads, and two workers, beside one thread: the median of three interleaved runs."""
    with two_workers() as client:
        ways = {"one thread": {}, "n_jobs=2": {"n_jobs": 2}, "two Dask workers": {"client": client}}
        runs = [[solve_ssn(N_SCENARIOS, **way)[0] for way in ways.values()] for _ in range(3)]
    by_time = [sorted(each, key=lambda run: run.seconds) for each in zip(*runs, strict=True)]
    results = {name: each[1] for name, each in zip(ways, by_time, strict=True)}
    print(
        "All runs, in seconds:", [[round(run.seconds, 1) for run in each] for each in by_time], "\n"
    )
    assert all(result.success for result in results.values())
    serial = results["one thread"].seconds
    print_table(
        (f"ssn, {N_SCENARIOS:,} scenarios", "objective", "iterations", "seconds", "speed-up"),
        (
            (name, f"{each.objective:.6f}", each.n_iter, each.seconds, serial / each.seconds)
            for name, each in results.items()
        ),
    )


def traffic():
    """What two workers are sent and send back after their data, without Dask's own headers."""

    def row(n_scenarios, client):
        result, rounds = solve_ssn(n_scenarios, client=client, max_iter=10)
        total = sum(size for _, size in rounds)
        return n_scenarios, total / len(rounds), len(rounds) / result.n_iter, total / result.n_iter

    with two_workers() as client:
        header = "scenarios", "bytes a round", "rounds an iteration", "bytes an iteration"
        print_table(header, (row(count, client) for count in (100, 1000, 4000)))


def projection():
    """Amdahl's law on the measured serial share, without and with Dask's time for a round."""
    result, rounds = on_one_thread()
    shared = sum(seconds for seconds, _ in rounds)
    with two_workers() as client:
        one, two = (empty_round(client, count) for count in (1, 2))

    def row(count):
        dispatch = one + max(two - one, 0.0) * (count - 1)
        seconds = result.seconds - shared + shared / count
        slowed = seconds + dispatch * len(rounds)
        return count, result.seconds / seconds, result.seconds / slowed

    print(
        f"Measured: a serial share of {1 - shared / result.seconds:.1%} on one thread, and "
        f"{len(rounds)} rounds. An empty round takes {1e3 * one:.1f} ms with one worker and "
        f"{1e3 * two:.1f} ms with two. The table is a projection, not a measurement.\n"
    )
    header = "workers", "projected speed-up", "if each further worker adds as much to a round"
    print_table(header, map(row, (2, 16, 128)))


def empty_round(client, n_workers):
    with Workers(list, range(n_workers), client=client) as workers:
        return median(timed(workers.call, "__len__")[1] for _ in range(101))


if __name__ == "__main__":
    main(speed, traffic, projection)
