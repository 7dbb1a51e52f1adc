"""The core as a toolkit: block LPs, their numerics, and the four methods side by side."""

import math
import warnings
from collections import Counter

from sklearn.exceptions import ConvergenceWarning

import netflow
import pdcgm_core as core
import stochastic
from benchmarks import two_stage, uci
from benchmarks.common import DATA, main, print_table, read_rows, timed
from examples.cutting_stock import cutting_stock, random_orders
from mklearn import MKLClassifier
from tests.generators.block_lps import KINDS, judge

METHODS = ("pdcgm", "simplex", "level", "accpm")
LIMIT = 10  # seconds for one solve of the comparison


def manifest():
    for row in read_rows("blocklp/manifest.csv"):
        problem = core.read_block_lp(*(DATA / "blocklp" / row[key] for key in ("model", "dec")))
        yield row["model"], problem, float(row["lp_optimum"]), float(row["integer_optimum"])


def cost(calls, seconds, finished=True):
    return f"{calls} / {seconds:.2f}" if finished else f"unfinished at {calls}"


def relaxations():
    """Oracle calls / seconds to each published LP optimum."""

    def cell(problem, optimum, method):
        result = core.solve_block_lp(problem, relax=True, method=method)
        assert result.success and math.isclose(
            result.objective, optimum, rel_tol=2e-5, abs_tol=1e-9
        )
        return cost(result.n_iter, result.seconds)

    print_table(
        ("model", "LP optimum", *METHODS),
        (
            (name, f"{optimum:.8g}", *(cell(problem, optimum, method) for method in METHODS))
            for name, problem, optimum, _ in manifest()
        ),
    )


def integer_bounds():
    """Each Dantzig-Wolfe bound lies between the LP optimum and the integer one."""

    def row(name, problem, relaxed, optimum):
        result = core.solve_block_lp(problem, time_limit=90)
        margin = 2e-5 * abs(optimum)
        assert min(relaxed, optimum) - margin <= result.bound <= max(relaxed, optimum) + margin
        found = result.solve_integer(time_limit=5)
        values = (f"{value:.6g}" for value in (relaxed, result.bound, optimum))
        heuristic = "none" if found.x is None else f"{found.objective:.6g}"
        return name, *values, heuristic, result.status, cost(result.n_iter, result.seconds)

    header = "model", "LP", "Dantzig-Wolfe", "integer", "heuristic", "status", "calls / seconds"
    print_table(header, (row(*each) for each in manifest()))


def numerics(count=2000):
    """Random block LPs against HiGHS on the whole model. One in twenty has up to 200 columns."""
    tallies = {kind: Counter() for kind in (*KINDS, "all")}
    for seed in range(count):
        verdict = judge(seed, large=seed < 100, time_limit=30).split()[0]
        tallies[KINDS[seed % len(KINDS)]][verdict] += 1
        tallies["all"][verdict] += 1
    named = ("optimal", "infeasible", "unbounded", "wrong")
    print_table(
        ("kind", "problems", *named, "stalled or cut off"),
        (
            (kind, tally.total(), *counts, tally.total() - sum(counts))
            for kind, tally in tallies.items()
            for counts in [[tally[name] for name in named]]
        ),
    )


def kernel_learning(name, **settings):
    X, y, *_ = uci.split(name, seed=0)

    def run(**options):
        model = MKLClassifier("simplemkl", C=100, normalize="trace", **settings, **options)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(X, y)
        return model.n_iter_, model.duality_gap_ <= model.tol

    return run


def solving(solve, *problem):
    def run(**options):
        result = solve(*problem, **options)
        return result.n_iter + getattr(result, "n_passes", 0), result.success

    return run


def instances():
    for name in ("bupa", "sonar"):
        yield f"kernel learning: {name}", kernel_learning(name)
    yield "kernel learning: bupa, no curvature", kernel_learning("bupa", curvature=False)
    for name in ("4node-256", "stormg2-125", "env-1200"):
        yield f"two-stage: {name}", solving(stochastic.solve, two_stage.load(name))
    for name in ("planar/planar150", "planar/planar300", "grid/grid12"):
        network = netflow.read(DATA / "mcnf" / name)
        yield f"flow: {name.split('/')[1]}", solving(netflow.solve, network)
    for count in (30, 80):
        master, _, knapsack = cutting_stock(*random_orders(count))
        yield f"cutting stock: {count} widths", solving(core.solve, master, knapsack)


def methods():
    """Oracle calls / seconds under each package's default tolerance."""

    def row(name, run):
        run(max_iter=2)  # so that the first method does not pay for imports and compilation
        runs = (timed(run, method=method, time_limit=LIMIT) for method in METHODS)
        return name, *(cost(calls, seconds, finished) for (calls, finished), seconds in runs)

    print_table(("instance", *METHODS), (row(*instance) for instance in instances()))
    print(f"An unfinished solve stalled, or was stopped after {LIMIT} seconds.")
    print("A flow's calls include those of its first phase, which simplex goes without.\n")


if __name__ == "__main__":
    main(relaxations, integer_bounds, numerics, methods)
