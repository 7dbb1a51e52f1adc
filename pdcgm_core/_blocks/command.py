"""The command ``pdcgm-lp``."""

import argparse
from collections.abc import Sequence
from typing import Any

from .._io.command import Command
from .._terms.result import Status
from .dec import read_block_lp
from .solve import solve_block_lp

BOUND_SHARE = 0.5  # of the time limit, so that some is left for an integer solution
_FINAL = Status.INFEASIBLE, Status.UNBOUNDED, Status.INTERRUPTED


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    command = Command(
        "pdcgm-lp",
        "Solve a block-angular model by Dantzig-Wolfe decomposition. Integer blocks stay integer, "
        "which gives the Dantzig-Wolfe bound and not the model's optimum.",
        cluster=True,
    )
    add = command.add_argument
    add("model", metavar="MODEL", help="an MPS or CPLEX LP file")
    add("--dec", required=True, metavar="FILE", help="the .dec file that lists the blocks")
    add("--aggregate", action="store_true", help="sum the blocks into one column an iteration")
    add("--solution", metavar="FILE", help="write the solution as JSON")
    add = command.add_mutually_exclusive_group().add_argument
    add("--relax", action="store_true", help="solve the LP relaxation")
    add("--integer", action="store_true", help="go on to solve the integer model")
    return command.run(_solve, argv)


def _solve(arguments: argparse.Namespace, options: dict[str, Any]) -> dict[str, object]:
    problem = read_block_lp(arguments.model, arguments.dec)
    limit = arguments.time_limit
    wants_whole = arguments.integer and problem.model.integer.any()
    if wants_whole and limit is not None:
        options = options | {"time_limit": BOUND_SHARE * limit}
    result = solve_block_lp(
        problem, relax=arguments.relax, aggregate=arguments.aggregate, **options
    )
    if wants_whole and result.status not in _FINAL:
        result = result.solve_integer(
            tol=arguments.tol,
            time_limit=None if limit is None else max(limit - result.seconds, 0.0),
            n_jobs=options.get("n_jobs"),
            client=options.get("client"),
        )
    if arguments.solution:
        result.write(arguments.solution)
    return result.summary()
