"""The pdcgm-tssp command."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

from pdcgm_core import Command

from ._smps.read import read_smps
from ._solve import ORACLES, solve


def main(argv: Sequence[str] | None = None) -> int:
    """Solve a two-stage problem from SMPS files, and return the exit status."""
    command = Command(
        "pdcgm-tssp", "Solve a two-stage stochastic linear program in SMPS format.", cluster=True
    )
    add = command.add_argument
    add("core", metavar="CORE", help="the core file; or any one file, the stem or the folder")
    add("time", metavar="TIME", nargs="?", help="the time file")
    add("stoch", metavar="STOCH", nargs="?", help="the stoch file")
    add("--relax", action="store_true", help="treat integer columns as continuous")
    add("--maximize", action="store_true", default=None, help="whatever the core file says")
    add("--rescale", action="store_true", help="make the probabilities sum to one")
    add("--sample", type=int, metavar="N", help="solve a sample of this many scenarios")
    add("--seed", type=int, default=0, help="the sample's seed (default: 0)")
    add("--groups", type=int, metavar="N", help="scenario groups (default: 16, or 1 if plain)")
    add("--oracle", choices=ORACLES, default="auto", help="plain solves every LP at every point")
    add("--solution", metavar="FILE", help="write the result and x by name as JSON")
    return command.run(_solve_files, argv)


def _solve_files(arguments: argparse.Namespace, options: dict[str, Any]) -> Mapping[str, object]:
    if arguments.seed < 0:
        raise ValueError(f"the seed must not be negative, and is {arguments.seed}")
    problem = read_smps(
        arguments.core,
        arguments.time,
        arguments.stoch,
        relax=arguments.relax,
        maximize=arguments.maximize,
        rescale=arguments.rescale,
    )
    if arguments.sample is not None:
        problem = problem.sample(arguments.sample, random_state=arguments.seed)
    result = solve(problem, groups=arguments.groups, oracle=arguments.oracle, **options)
    if arguments.solution:
        result.write(arguments.solution)
    return result.summary() | {"n_scenarios": problem.n_scenarios}
