"""The command ``pdcgm-mcnf``."""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

from pdcgm_core import Command

from ._concurrent import max_concurrent_flow
from ._equilibrium import equilibrium
from ._formats.read import read
from ._modelling.problem import FlowProblem
from ._result import FlowResult
from ._solve import solve
from ._strategy import ORACLES, STRATEGIES


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    command = Command("pdcgm-mcnf", "Solve a multicommodity flow problem.")
    command.set_defaults(method=None)  # to name one asks for paths
    add = command.add_argument
    add("file", metavar="FILE", help="a network: Larsson-Yuan, TNTP, SNDlib, mnetgen or CSV")
    add("--demands", metavar="FILE", help="a TNTP trips file or a CSV table")
    add("--nodes", metavar="FILE", help="a TNTP node file, whose coordinates --plot uses")
    add("--demand-scale", type=float, default=1.0, metavar="S", help="multiply every demand by S")
    add("--toll-weight", type=float, default=0.0, metavar="W", help="add W times the toll to costs")
    add("--distance-weight", type=float, default=0.0, metavar="W", help="and W times the length")
    either = command.add_mutually_exclusive_group().add_argument
    either("--unmet-cost", type=float, metavar="COST", help="allow unmet demand at this unit cost")
    either("--concurrent", action="store_true", help="find the largest demand scale that fits")
    either("--equilibrium", action="store_true", help="find the traffic's user equilibrium")
    add("--system", action="store_true", help="with --equilibrium, find the system optimum")
    add("--strategy", choices=STRATEGIES, help="paths or the arc LP (default: auto)")
    add("--oracle", choices=ORACLES, help="plain is the paper's algorithm alone")
    add("--arcs", metavar="FILE", help="write each arc's flow and price as CSV")
    add("--paths", metavar="FILE", help="write each commodity's paths as CSV")
    add("--solution", metavar="FILE", help="write the result as JSON")
    add("--plot", metavar="FILE", help="draw the network's utilisation into an image file")
    return command.run(_run, argv)


def _run(arguments: argparse.Namespace, options: dict[str, Any]) -> dict[str, object]:
    problem = read(
        arguments.file,
        arguments.demands,
        arguments.demand_scale,
        toll_weight=arguments.toll_weight,
        distance_weight=arguments.distance_weight,
        nodes=arguments.nodes,
    )
    options = options | {"strategy": arguments.strategy, "oracle": arguments.oracle}
    named = {name: value for name, value in options.items() if value is not None}
    result = _solve(problem, arguments, named)
    for path, write in (arguments.arcs, result.write_arcs), (arguments.paths, result.write_paths):
        if path and result.arc_flows is None:
            warnings.warn(f"{path} was not written: there is no feasible flow", stacklevel=1)
        elif path:
            write(path)
    if arguments.solution:
        result.write(arguments.solution)
    if arguments.plot:
        result.plot().figure.savefig(arguments.plot, dpi=200, bbox_inches="tight")
    return result.summary()


def _solve(
    problem: FlowProblem, arguments: argparse.Namespace, options: dict[str, Any]
) -> FlowResult:
    if arguments.equilibrium:
        for name in sorted(options.keys() & {"method", "strategy", "oracle"}):
            raise ValueError(f"--{name} does not apply to --equilibrium")
        return equilibrium(problem, arguments.system, **options)
    if arguments.system:
        raise ValueError("--system needs --equilibrium")
    if arguments.concurrent:
        return max_concurrent_flow(problem, **options)
    return solve(problem, unmet_cost=arguments.unmet_cost, **options)
