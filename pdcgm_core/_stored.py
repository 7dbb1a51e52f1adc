"""The classes that users pickle, by the module that format version 1 names for them."""

from ._blocks.decompose import Block, Decomposition
from ._blocks.problem import BlockLP
from ._blocks.result import BlockResult
from ._blocks.solved import Solved
from ._io.text import InputError, TextFile
from ._lp.model import LinearModel
from ._lp.mps import MpsModel
from ._recipes.convex import ConvexResult
from ._terms.columns import Column, Columns
from ._terms.master import Master, Variables
from ._terms.options import Options
from ._terms.oracle import Curvature, Pricing, Query
from ._terms.result import Iteration, Result, Status
from ._terms.solution import Solution

CLASSES: dict[str | None, list[type]] = {
    "_block_lp": [BlockLP],
    "_block_result": [BlockResult, Solved],
    "_columns": [Column, Columns],
    "_convex": [ConvexResult],
    "_decompose": [Block, Decomposition],
    "_master": [Master, Variables],
    "_model": [LinearModel],
    "_mps": [MpsModel],
    "_options": [Options],
    "_oracle": [Curvature, Pricing, Query],
    "_result": [Iteration, Result, Status],
    "_solution": [Solution],
    "_text": [InputError, TextFile],
}
