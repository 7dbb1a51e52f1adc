"""The command ``pdcgm-mcnf``."""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

from pdcgm_core import Command

from ._concurrent import max_concurrent_flow
from ._formats.read import read
from ._solve import solve


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    command = Command("pdcgm-mcnf", "Solve a minimum-cost multicommodity flow problem.")
    add = command.add_argument
    add("file", metavar="FILE", help="a network: Larsson-Yuan, TNTP, SNDlib native or CSV")
    add("--demands", metavar="FILE", help="a TNTP trips file or a CSV table")
    add("--demand-scale", type=float, default=1.0, metavar="S", help="multiply every demand by S")
    either = command.add_mutually_exclusive_group().add_argument
    either("--unmet-cost", type=float, metavar="COST", help="allow unmet demand at this unit cost")
    either("--concurrent", action="store_true", help="find the largest demand scale that fits")
    add("--arcs", metavar="FILE", help="write each arc's flow and price as CSV")
    add("--paths", metavar="FILE", help="write each commodity's paths as CSV")
    add("--solution", metavar="FILE", help="write the result as JSON")
    return command.run(_run, argv)


def _run(arguments: argparse.Namespace, options: dict[str, Any]) -> dict[str, object]:
    problem = read(arguments.file, arguments.demands, arguments.demand_scale)
    if arguments.concurrent:
        result = max_concurrent_flow(problem, **options)
    else:
        result = solve(problem, unmet_cost=arguments.unmet_cost, **options)
    for path, write in (arguments.arcs, result.write_arcs), (arguments.paths, result.write_paths):
        if path and result.arc_flows is None:
            warnings.warn(f"{path} was not written: there is no feasible flow", stacklevel=1)
        elif path:
            write(path)
    if arguments.solution:
        result.write(arguments.solution)
    return result.summary()
