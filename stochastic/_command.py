"""The pdcgm-tssp command."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

from pdcgm_core import Command

from ._modelling.problem import TwoStageProblem
from ._modelling.risk import CVaR
from ._models.merge import from_models
from ._smps.read import read_smps
from ._solve import ORACLES, solve
from ._strategies.choice import STRATEGIES

_MOST_SHOWN = 30  # first-stage values that are printed; --solution writes any number


def main(argv: Sequence[str] | None = None) -> int:
    """Solve a two-stage problem from files, and return the exit status."""
    command = Command(
        "pdcgm-tssp",
        "Solve a two-stage stochastic program from SMPS files, or from a model for each scenario.",
        cluster=True,
    )
    command.set_defaults(method=None)  # naming one asks for decomposition
    add = command.add_argument
    add("core", metavar="CORE", help="the core file; or any one file, the stem or the folder")
    add("time", metavar="TIME", nargs="?", help="the time file")
    add("stoch", metavar="STOCH", nargs="?", help="the stoch file")
    add(
        "--first-stage",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="these columns or patterns are the first stage, and CORE is a folder with an LP or "
        "MPS file for each scenario",
    )
    add("--probabilities", nargs="+", type=float, metavar="P", help="of those files, in order")
    add("--relax", action="store_true", help="treat integer columns as continuous")
    add("--maximize", action="store_true", default=None, help="whatever the files say")
    add("--rescale", action="store_true", help="make the probabilities sum to one")
    add("--sample", type=int, metavar="N", help="solve a sample of this many scenarios")
    add("--seed", type=int, default=0, help="the sample's seed (default: 0)")
    add("--cvar", nargs=2, type=float, metavar=("LEVEL", "WEIGHT"), help="blend in the CVaR")
    add("--strategy", choices=STRATEGIES, default="auto", help="decompose, or solve it whole")
    add("--groups", type=int, metavar="N", help="scenario groups (default: adapt, or 1 if plain)")
    add("--oracle", choices=ORACLES, help="plain solves every LP at every point")
    add("--solution", metavar="FILE", help="write the result and x by name as JSON")
    return command.run(_solve_files, argv)


def _solve_files(arguments: argparse.Namespace, options: dict[str, Any]) -> Mapping[str, object]:
    if arguments.seed < 0:
        raise ValueError(f"the seed must not be negative, and is {arguments.seed}")
    risk = None if arguments.cvar is None else CVaR(*arguments.cvar)
    problem = _read_models(arguments) if arguments.first_stage else _read_smps(arguments)
    if arguments.relax:
        problem = problem.relaxed()
    if arguments.sample is not None:
        problem = problem.sample(arguments.sample, random_state=arguments.seed)
    options = options | {"groups": arguments.groups, "oracle": arguments.oracle}
    named = {name: value for name, value in options.items() if value is not None}
    result = solve(problem, strategy=arguments.strategy, risk=risk, **named)
    if arguments.solution:
        result.write(arguments.solution)
    summary = result.summary() | {"n_scenarios": problem.n_scenarios}
    if result.x is None or len(result.x) > _MOST_SHOWN:
        return summary
    if arguments.json:
        return summary | {"x": result.x_by_name}
    return summary | {f"x[{name}]": value for name, value in result.x_by_name.items()}


def _read_smps(arguments: argparse.Namespace) -> TwoStageProblem:
    if arguments.probabilities:
        raise ValueError("--probabilities needs --first-stage: SMPS files have their own")
    files = arguments.core, arguments.time, arguments.stoch
    return read_smps(*files, maximize=arguments.maximize, rescale=arguments.rescale)


def _read_models(arguments: argparse.Namespace) -> TwoStageProblem:
    if arguments.time is not None:
        raise ValueError("with --first-stage, give one folder that holds the scenarios' models")
    problem = from_models(
        arguments.core, arguments.first_stage, arguments.probabilities, rescale=arguments.rescale
    )
    problem.maximize |= bool(arguments.maximize)
    return problem
