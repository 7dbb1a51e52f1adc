"""The primal-dual column generation method."""

from ._block_lp import BlockLP
from ._block_result import BlockResult
from ._columns import Column, Columns
from ._command import Command
from ._convex import ConvexResult, solve_convex
from ._dec import read_block_lp
from ._heuristic import HeuristicFirst
from ._highs import build_highs, run_highs
from ._integer import solve_integer
from ._loop import solve
from ._master import Master, Variables
from ._model import LinearModel
from ._mps import read_mps
from ._options import Options
from ._oracle import Curvature, Pricing, Query
from ._output import to_json, write_atomically, write_csv
from ._plot import plot_axes, plot_convergence
from ._result import Iteration, Result, Status
from ._solution import Solution
from ._solve_block_lp import solve_block_lp
from ._solve_blocks import solve_blocks
from ._text import InputError, TextFile
from ._threads import one_blas_thread
from ._workers import Workers

__all__ = [
    "BlockLP",
    "BlockResult",
    "Column",
    "Columns",
    "Command",
    "ConvexResult",
    "Curvature",
    "HeuristicFirst",
    "InputError",
    "Iteration",
    "LinearModel",
    "Master",
    "Options",
    "Pricing",
    "Query",
    "Result",
    "Solution",
    "Status",
    "TextFile",
    "Variables",
    "Workers",
    "build_highs",
    "one_blas_thread",
    "plot_axes",
    "plot_convergence",
    "read_block_lp",
    "read_mps",
    "run_highs",
    "solve",
    "solve_block_lp",
    "solve_blocks",
    "solve_convex",
    "solve_integer",
    "to_json",
    "write_atomically",
    "write_csv",
]
