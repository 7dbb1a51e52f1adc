"""Multicommodity network flows by primal-dual column generation."""

from ._networkx import from_networkx
from ._problem import FlowProblem
from ._read import read

__all__ = ["FlowProblem", "from_networkx", "read"]
