"""Multicommodity network flows by primal-dual column generation."""

import pdcgm_core

from . import _stored
from ._concurrent import max_concurrent_flow
from ._equilibrium import equilibrium
from ._formats.read import read
from ._modelling.congestion import BPR
from ._modelling.graphs import from_networkx
from ._modelling.problem import FlowProblem
from ._result import EquilibriumResult, FlowResult
from ._solve import solve

__all__ = [
    "BPR",
    "EquilibriumResult",
    "FlowProblem",
    "FlowResult",
    "equilibrium",
    "from_networkx",
    "max_concurrent_flow",
    "read",
    "solve",
]

pdcgm_core.publish_classes(__name__, _stored.CLASSES)
