"""Random problems that mix sizes from 1e-6 to 1e9, each judged by an independent referee."""

import argparse
import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.common import print_table
from tests.generators import kernel_problems, masters, mixed_blocks, mixed_flows, mixed_two_stage

KINDS = {
    "two_stage": (mixed_two_stage.verdict, 5000),
    "block_lp": (mixed_blocks.lp_verdict, 5000),
    "block_mip": (mixed_blocks.mip_verdict, 5000),
    "own_master": (masters.mixed_verdict, 5000),
    "flow": (mixed_flows.verdict, 5000),
    "kernel": (kernel_problems.verdict, 1000),
}
OUTCOMES = "right", "stalled", "wrong", "crash"
FIRST_SEED = 1_000_000  # the tests use lower ones


def verdict(kind, seed):
    try:
        return KINDS[kind][0](seed)
    except Exception as error:
        return f"crash: {error!r}"


def campaign(kind, first_seed, pool, faults):
    seeds, tally = range(first_seed, first_seed + KINDS[kind][1]), Counter()
    verdicts = pool.map(partial(verdict, kind), seeds, chunksize=50)
    for seed, found in zip(seeds, verdicts, strict=True):
        outcome = found.partition(":")[0]
        tally[outcome if outcome in OUTCOMES else "wrong"] += 1
        if found != "right":
            faults.append(f"{kind} {seed}: {found}")
    return kind, len(seeds), *(tally[outcome] for outcome in OUTCOMES)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"any of: {', '.join(KINDS)}")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--jobs", type=int)
    given, faults = parser.parse_args(), []
    if unknown := set(given.kinds) - set(KINDS):
        parser.error(f"unknown kinds: {', '.join(sorted(unknown))}")
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("spawn")) as pool:
        rows = (campaign(kind, given.first_seed, pool, faults) for kind in given.kinds or KINDS)
        print_table(("kind", "problems", *OUTCOMES), rows)
    print(*faults, sep="\n")


if __name__ == "__main__":
    main()
