"""Networks of other shapes, beside HiGHS: ``python -m benchmarks.networks [NAME ...]``.

A run that reaches the time limit counts at that limit, which flatters it, and is marked ``>``.
"""

import argparse
import math
import statistics

import netflow
from tests.generators.networks import SUITE, assignment, backbone, highs_seconds

from .common import print_table, timed


def _highs(network, limit):
    """The optimum and the seconds of the better solver. The second may stop once it has lost."""
    best = math.nan, limit
    for solver in ("ipm", "simplex"):
        optimum, seconds = highs_seconds(network, solver, best[1])
        if not math.isnan(optimum) and seconds < best[1]:
            best = optimum, seconds
    return best


def _ours(problem, strategy, optimum, limit):
    result, seconds = timed(netflow.solve, problem, strategy=strategy, time_limit=limit)
    if result.status not in ("optimal", "time_limit"):
        raise AssertionError(result)
    if result.success and abs(result.objective / optimum - 1) > 1e-5:
        raise AssertionError(f"{result}, but HiGHS has {optimum}")
    return result, seconds


def _seconds(seconds, is_solved):
    return f"{seconds:.2f}" if is_solved else f"> {seconds:.0f}"


def rows(names, n_seeds, limit):
    ratios = []
    for name in names:
        for seed in range(n_seeds):
            network = SUITE[name](seed)
            problem = network.problem()
            optimum, theirs = _highs(network, limit)
            auto, ours = _ours(problem, "auto", optimum, math.inf)
            paths, alone = _ours(problem, "decompose", optimum, limit)
            ratios.append(ours / theirs)
            times = _seconds(theirs, not math.isnan(optimum)), _seconds(alone, paths.success)
            yield name, seed, auto.strategy, ours, times[0], ratios[-1], times[1]
    yield "geometric mean", None, None, None, None, statistics.geometric_mean(ratios), None
    yield "largest", None, None, None, None, max(ratios), None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(SUITE)}")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=10.0, help="seconds for each run")
    arguments = parser.parse_args()
    for small in assignment(20, 0), backbone(12, 0):  # load the compiled kernels
        for way in ("whole", "decompose"):
            netflow.solve(small.problem(), strategy=way)
    header = "network", "seed", "chosen", "auto s", "HiGHS s", "ratio", "decompose s"
    print_table(header, rows(arguments.names or SUITE, arguments.seeds, arguments.limit))
