"""The primal-dual column generation method."""

from ._command import Command
from ._options import Options
from ._output import to_json, write_atomically, write_csv
from ._plot import plot_axes, plot_convergence
from ._result import Iteration, Result, Status
from ._text import InputError, TextFile

__all__ = [
    "Command",
    "InputError",
    "Iteration",
    "Options",
    "Result",
    "Status",
    "TextFile",
    "plot_axes",
    "plot_convergence",
    "to_json",
    "write_atomically",
    "write_csv",
]
