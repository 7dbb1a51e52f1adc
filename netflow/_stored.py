"""The classes that users pickle, by the module that format version 1 names for them."""

from ._modelling.problem import FlowProblem
from ._result import FlowResult, Path, Routing

CLASSES: dict[str | None, list[type]] = {
    "_problem": [FlowProblem],
    "_result": [FlowResult, Path, Routing],
}
