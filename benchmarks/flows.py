"""Multicommodity flows: ``python -m benchmarks.flows [PART ...]``."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import netflow
from tests.generators.flows import KINDS, check, networkx_verdict

from .common import DATA, isolated, main, print_table, read_rows, timed

LARGE = ("grid15", "planar1000", "ChicagoSketch", "BerlinCenter")
PLAIN_SECONDS = 600
# The largest feasible demand scales that the collection's SOURCES.md gives.
SCALES = {
    "SiouxFalls": 0.523300,
    "EMA": 0.741704,
    "Anaheim": 0.529326,
    "BerlinFriedrichshain": 2.492277,
    "BerlinMitte": 1.725565,
    "BerlinMPF": 2.276206,
    "Winnipeg": 1 / 1964,
}


def _manifest():
    return {row["name"]: row for row in read_rows("mcnf/manifest.csv")}


def _read(name, scale=None):
    row = _manifest()[name]
    files = [DATA / "mcnf" / file for file in (row["file"], row["demand_file"]) if file]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* are ignored")
        return netflow.read(*files, demand_scale=scale or float(row["demand_scale"] or 1))


def _warm_up():
    """Load the compiled kernels, whose cost `compilation` reports."""
    netflow.solve(_read("planar100"))


def _solve(name, **options):
    """The result, and its error. Raises if it contradicts the published optimum."""
    result = netflow.solve(_read(name), **options)
    optimum = float(_manifest()[name]["optimum"])
    error = result.objective / optimum - 1
    honest = abs(error) <= 1e-5 and result.bound <= optimum * (1 + 1e-7)
    if not (result.success and honest and result.utilization.max() <= 1 + 1e-7):
        raise AssertionError(f"{name}: {result}")
    return result, error


def optima():
    """Every instance with default options, except planar2500, which is a part of its own."""
    _warm_up()

    def rows():
        totals = np.zeros(3, int)
        for name, row in _manifest().items():
            if row["optimum"] and name != "planar2500":
                result, error = _solve(name)
                counts = result.n_passes, result.n_iter, int(row["paper_outer"] or 0) or None
                totals += counts if counts[2] else 0
                yield name, error, *counts, result.seconds, row["paper_seconds"]
        yield "total on the paper's instances", None, *totals, None, None

    header = "instance", "error", "first-phase passes", "outer", "paper's outer", "s", "paper's s"
    print_table(header, rows())


def plain():
    """The paper's algorithm alone. A family ends at its first instance beyond ten CPU minutes."""

    def rows():
        for family in ("grid", "planar"):
            for name in (name for name in _manifest() if name.startswith(family)):
                status, error, n_iter, seconds = isolated(_measure_plain, name)[0]
                yield name, status, error, n_iter, _manifest()[name]["paper_outer"], seconds
                if status != "optimal":
                    break

    print_table(("instance", "status", "error", "outer", "paper's outer", "CPU s"), rows())


def _measure_plain(name):
    _warm_up()
    problem, start = _read(name), time.process_time()
    result = netflow.solve(
        problem, oracle="plain", callback=lambda _: time.process_time() - start > PLAIN_SECONDS
    )
    seconds = time.process_time() - start
    status = str(result.status) if seconds <= PLAIN_SECONDS else "over the limit"
    error = result.objective / float(_manifest()[name]["optimum"]) - 1
    return status, error, result.n_iter, seconds


def limits():
    _warm_up()

    def verdict(name, scale):
        result = netflow.solve(_read(name, scale))
        return name, str(scale), result.status, len(result.unroutable), len(result.bottlenecks)

    cases = ("SiouxFalls", 0.523), ("SiouxFalls", 0.524), ("Munich", 1)
    header = "instance", "scale", "status", "unroutable pairs", "bottleneck arcs"
    print_table(header, (verdict(*case) for case in cases))

    def largest(name):
        result = netflow.max_concurrent_flow(_read(name, 1))
        return name, result.status, f"{result.objective:.6g}", f"{SCALES[name]:.6g}", result.seconds

    print_table(("instance", "status", "largest scale", "reference", "s"), map(largest, SCALES))


def wider():
    """Several sources and sinks, costs by commodity, and negative costs."""
    result, error = _solve("mnetgen-64-4-1")
    row = "64-4-1", result.status, f"{result.objective:.9g}", error
    print_table(("mnetgen", "status", "objective", "error"), [row])
    n_right = sum(networkx_verdict(seed) == "right" for seed in range(1000))
    print_table(("random single commodities", "that agree with networkx"), [(1000, n_right)])


def simplex():
    """Against textbook path generation, which has lazy rows and warm starts but no first phase."""
    _warm_up()

    def rows():
        totals = np.zeros(2)
        for name in ("planar150", "grid9", "grid12"):
            ours, theirs = _solve(name)[0], _solve(name, method="simplex")[0]
            totals += ours.seconds, theirs.seconds
            yield name, theirs.n_iter, theirs.seconds, ours.seconds, theirs.seconds / ours.seconds
        yield "total", None, totals[1], totals[0], totals[1] / totals[0]

    print_table(("instance", "simplex outer", "simplex s", "pdcgm s", "ratio"), rows())


def _measure(name):
    _warm_up()
    result, error = _solve(name, n_jobs=2)
    return error, result.n_passes, result.n_iter, result.seconds


def _print_large(names):
    def row(name):
        figures, peak = isolated(_measure, name)
        paper = _manifest()[name]
        return name, *figures, peak, paper["paper_outer"], paper["paper_seconds"]

    header = "instance", "error", "first-phase passes", "outer", "s with n_jobs=2", "peak MB"
    print_table((*header, "paper's outer", "paper's s"), map(row, names))


def large():
    _print_large(LARGE)


def planar2500():
    _print_large(["planar2500"])


def compilation():
    """The command's whole run in a new process, before and after numba has cached its kernels."""
    command = sys.executable, "-m", "netflow", DATA / "mcnf" / _manifest()["planar100"]["file"]
    with tempfile.TemporaryDirectory() as cache:
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "capture_output": True}
        cold, warm = (timed(subprocess.run, command, check=True, **options)[1] for _ in range(2))
    print_table(("first run s", "later runs s", "compiling s"), [(cold, warm, cold - warm)])


def _read_made(n_commodities):
    n_nodes = n_commodities // 10
    arcs = (f"{k % n_nodes + 1} {(k + 1) % n_nodes + 1} 1 9\n" for k in range(2 * n_nodes))
    pairs = (f"{k % n_nodes + 1} {k // 10 + 1} 2\n" for k in range(n_commodities))
    with tempfile.TemporaryDirectory() as folder:
        with open(path := Path(folder) / "ring", "w") as file:
            for lines in [f"{n_nodes} {2 * n_nodes} {n_commodities}\n"], arcs, pairs:
                file.writelines(lines)
        return timed(netflow.read, path)[1]


def reading():
    rows = ((count, *isolated(_read_made, count)) for count in (10_000, 100_000, 1_000_000))
    print_table(("commodities", "s", "peak MB"), rows)


def numerics():
    campaign()


def campaign(first=0, last=2250, method="pdcgm"):
    counts = Counter()
    for seed in range(int(first), int(last)):
        try:
            outcome = str(check(seed, method=method))
        except AssertionError:
            outcome = "wrong"
        if outcome in ("wrong", "stalled"):
            print(f"seed {seed}: {outcome}", file=sys.stderr)
        counts[KINDS[seed % len(KINDS)], outcome] += 1
    outcomes = ("optimal", "infeasible", "unbounded", "stalled", "wrong")
    print_table(("kind", *outcomes), ([k, *(counts[k, o] for o in outcomes)] for k in KINDS))


if __name__ == "__main__":
    main(optima, plain, limits, wider, simplex, large, planar2500, compilation, reading, numerics)
