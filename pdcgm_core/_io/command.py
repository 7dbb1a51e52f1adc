"""What the commands share: their flags, their report and their exit status."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from .._terms.options import METHODS, Options
from .output import to_json

_TOL = Options().tol
_FLOAT_FORMATS = {"gap": ".2e", "seconds": ".2f"}


class Command(argparse.ArgumentParser):
    """An argument parser that has the solver's flags, and runs a solve as a command.

    With ``cluster=True`` it also takes ``--scheduler ADDRESS``, and the solver options hold
    ``client``: a Dask client that is open during the solve, or None.
    """

    def __init__(self, prog: str, description: str, *, cluster: bool = False) -> None:
        super().__init__(
            prog=prog,
            description=description,
            epilog="Exit status: 0 optimal, 1 any other solver status, 2 bad input or usage.",
            allow_abbrev=False,
        )
        add = self.add_argument_group("solver options").add_argument
        add("--tol", type=float, default=_TOL, help=f"relative gap to reach (default: {_TOL:g})")
        add("--method", choices=METHODS, default="pdcgm", help="how to choose the query points")
        add("--time-limit", type=float, metavar="SECONDS", help="stop with the best answer so far")
        add("--max-iter", type=int, metavar="N", help="stop after this many outer iterations")
        add("--n-jobs", type=int, metavar="N", help="threads for the oracle; -1 is all cores")
        if cluster:
            add("--scheduler", metavar="ADDRESS", help="run the oracle on this Dask cluster")
        add("--verbose", action="store_true", help="log each iteration to standard error")
        add("--json", action="store_true", help="print the result as one JSON object")

    def run(
        self,
        solve: Callable[[argparse.Namespace, dict[str, Any]], Mapping[str, object]],
        argv: Sequence[str] | None = None,
    ) -> int:
        """Print the summary that ``solve(arguments, solver_options)`` gives; return the status."""
        arguments = self.parse_args(argv)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: self._say("warning", message)
                with _solver_options(arguments) as options:
                    summary = solve(arguments, options)
        except (ValueError, OSError, ImportError, MemoryError) as error:
            self._say("error", str(error) or "out of memory")
            return 2
        except KeyboardInterrupt:
            self._say("error", "interrupted")
            return 1
        print(to_json(summary) if arguments.json else _as_text(summary))
        return 0 if summary["success"] else 1

    def _say(self, kind: str, message: object) -> None:
        print(f"{self.prog}: {kind}: {message}", file=sys.stderr)


@contextmanager
def _solver_options(arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    names = ("tol", "method", "time_limit", "max_iter", "n_jobs", "verbose")
    options = {name: getattr(arguments, name) for name in names}
    if "scheduler" not in arguments:
        yield options
    elif arguments.scheduler is None:
        yield options | {"client": None}
    else:
        from .._parallel.cluster import connect

        with connect(arguments.scheduler) as client:
            yield options | {"client": client}


def _as_text(summary: Mapping[str, object]) -> str:
    width = max(map(len, summary))
    shown = {name: value for name, value in summary.items() if name != "success"}
    lines = (f"{name:{width}}  {_cell(name, v)}" for name, v in shown.items() if v is not None)
    return "\n".join(lines)


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return format(value, _FLOAT_FORMATS.get(name, ".10g"))
    return format(value)
