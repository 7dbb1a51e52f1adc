"""Multicommodity network flows by primal-dual column generation."""

from ._concurrent import max_concurrent_flow
from ._networkx import from_networkx
from ._problem import FlowProblem
from ._read import read
from ._result import FlowResult
from ._solve import solve

__all__ = ["FlowProblem", "FlowResult", "from_networkx", "max_concurrent_flow", "read", "solve"]
