"""The classes that users pickle, by the module that format version 1 names for them."""

from ._modelling.congestion import BPR
from ._modelling.problem import FlowProblem
from ._modelling.routing import Path, Routing
from ._result import EquilibriumResult, FlowResult

CLASSES: dict[str | None, list[type]] = {
    "_problem": [FlowProblem],
    "_result": [FlowResult, Path, Routing],
    None: [BPR, EquilibriumResult],
}
