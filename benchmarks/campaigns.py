"""Random problems, each judged by an independent referee.

The `decimal` kinds take small models with typed decimals through one solver each, and the others
mix sizes from 1e-6 to 1e9. A seed fixes its problem, so a long campaign can be run in parts.
"""

import argparse
import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.common import print_table
from tests.generators import (
    equilibria,
    kernel_problems,
    masters,
    mixed_blocks,
    mixed_flows,
    mixed_two_stage,
    negative_flows,
)
from tests.generators.decimal_claims import SOLVERS

KINDS = {
    "two_stage": (mixed_two_stage.verdict, 5000),
    "block_lp": (mixed_blocks.lp_verdict, 5000),
    "block_mip": (mixed_blocks.mip_verdict, 5000),
    "own_master": (masters.mixed_verdict, 5000),
    "flow": (mixed_flows.verdict, 5000),
    "negative_flow": (negative_flows.verdict, 5000),
    "equilibrium": (equilibria.verdict, 5000),
    "kernel": (kernel_problems.verdict, 1000),
}
QUICK_SOLVERS = "solve_mixed", "solve_linear"
DECIMAL_KINDS = {
    f"decimal_{name}": (solver, 100_000 if name in QUICK_SOLVERS else 5000)
    for name, solver in SOLVERS.items()
}
KINDS |= DECIMAL_KINDS
OUTCOMES = "right", "stalled", "wrong", "crash"
FIRST_SEED = 1_000_000  # the tests use lower ones


def verdict(kind, seed):
    try:
        return KINDS[kind][0](seed)
    except Exception as error:
        return f"crash: {error!r}"


def campaign(kind, first_seed, count, pool, faults):
    seeds, tally = range(first_seed, first_seed + (count or KINDS[kind][1])), Counter()
    verdicts = pool.map(partial(verdict, kind), seeds, chunksize=50)
    for seed, found in zip(seeds, verdicts, strict=True):
        outcome = found.partition(":")[0]
        tally[outcome if outcome in OUTCOMES else "wrong"] += 1
        if found != "right":
            faults.append(f"{kind} {seed}: {found}")
    return kind, len(seeds), *(tally[outcome] for outcome in OUTCOMES)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"any of: decimals, {', '.join(KINDS)}")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--count", type=int, help="of problems of each kind")
    parser.add_argument("--jobs", type=int)
    given, faults = parser.parse_args(), []
    groups = {"decimals": DECIMAL_KINDS}
    kinds = [kind for name in given.kinds for kind in groups.get(name, [name])] or KINDS
    if unknown := set(kinds) - set(KINDS):
        parser.error(f"unknown kinds: {', '.join(sorted(unknown))}")
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("spawn")) as pool:
        rows = (campaign(kind, given.first_seed, given.count, pool, faults) for kind in kinds)
        print_table(("kind", "problems", *OUTCOMES), rows)
    print(*faults, sep="\n")


if __name__ == "__main__":
    main()
