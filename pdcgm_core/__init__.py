"""The primal-dual column generation method."""

from . import _stored
from ._blocks.dec import read_block_lp
from ._blocks.problem import BlockLP
from ._blocks.result import BlockResult
from ._blocks.solve import solve_block_lp
from ._engine.loop import solve
from ._io.command import Command
from ._io.output import to_json, write_atomically, write_csv
from ._io.pickles import publish_classes
from ._io.plot import plot_axes, plot_convergence
from ._io.text import InputError, TextFile
from ._ipm.tiered import tiered
from ._lp.highs import build_highs, run_highs
from ._lp.highs_options import set_highs_options
from ._lp.model import LinearModel
from ._lp.mps import read_mps
from ._lp.read import read_model
from ._mixed.solve import solve_mixed
from ._parallel.blas_threads import one_blas_thread
from ._parallel.compiling import compiled
from ._parallel.workers import Workers
from ._proof.judge import Judge
from ._proof.linear import blame, solve_linear
from ._proof.repair import repaired_duals
from ._proof.tolerances import ROUNDING, box_minimum, relative_gap, within_limits, zero_level
from ._proof.verdict import Verdict
from ._recipes.convex import ConvexResult, solve_convex
from ._recipes.heuristic import HeuristicFirst
from ._recipes.integer import solve_integer
from ._recipes.solve_blocks import solve_blocks
from ._terms.columns import Column, Columns
from ._terms.labels import Axis
from ._terms.master import Master, Variables
from ._terms.options import Options
from ._terms.oracle import Curvature, Pricing, Query
from ._terms.result import Iteration, Result, Status
from ._terms.solution import Solution

__all__ = [
    "ROUNDING",
    "Axis",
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
    "Judge",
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
    "Verdict",
    "Workers",
    "blame",
    "box_minimum",
    "build_highs",
    "compiled",
    "one_blas_thread",
    "plot_axes",
    "plot_convergence",
    "publish_classes",
    "read_block_lp",
    "read_model",
    "read_mps",
    "relative_gap",
    "repaired_duals",
    "run_highs",
    "set_highs_options",
    "solve",
    "solve_block_lp",
    "solve_blocks",
    "solve_convex",
    "solve_integer",
    "solve_linear",
    "solve_mixed",
    "tiered",
    "to_json",
    "within_limits",
    "write_atomically",
    "write_csv",
    "zero_level",
]

publish_classes(__name__, _stored.CLASSES)
