"""A problem that is being read, with the checks that all formats share."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from pdcgm_core import TextFile

from .._modelling.congestion import BPR
from .._modelling.problem import FlowProblem, Pair
from .._modelling.spelling import folded, hint
from .._modelling.values import fault

MAX_DECLARED_COUNT = 10**8
_CURVE = ("b", "power", "free_flow_time")
_UNLIMITED = ("cost", "capacity", "free-flow time")


@dataclass
class Draft:
    """The parts of a `FlowProblem`.

    Whole numbers from 1 to `n_declared_nodes` name nodes even where no arc touches them.
    `extras` has further numbers by arc: "toll", "distance" and the fields of `BPR`.
    """

    needs_demands: bool = False
    n_declared_nodes: int = 0
    first_through_node: int = 0
    nodes: dict[Hashable, None] = field(default_factory=dict)
    positions: dict[Hashable, tuple[float, float]] = field(default_factory=dict)
    arcs: list[Pair] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    capacities: list[float] = field(default_factory=list)
    commodities: list[Pair] = field(default_factory=list)
    demands: list[float] = field(default_factory=list)
    extras: dict[str, list[float]] = field(default_factory=dict)

    def add_arc(self, tail: Hashable, head: Hashable, cost: float, capacity: float) -> None:
        self.nodes[tail] = self.nodes[head] = None
        self.arcs.append((tail, head))
        self.costs.append(cost)
        self.capacities.append(capacity)

    def add_commodity(self, file: TextFile, line: int, ends: Pair, demand: float) -> None:
        self.commodities.append((self.node(file, line, ends[0]), self.node(file, line, ends[1])))
        self.demands.append(demand)

    def node(self, file: TextFile, line: int, name: Hashable) -> Hashable:
        """The known node that a word or number names."""
        if name in self.nodes:
            return name
        if str(name) in self.nodes:
            return str(name)
        number = int(folded(name)) if is_whole(folded(name)) else name
        declared = isinstance(number, int) and 1 <= number <= self.n_declared_nodes
        if not declared and number not in self.nodes:
            cause = f"the node {str(name)[:40]!r} is not in the network"
            raise file.error(cause + hint(name, self.nodes), line)
        self.nodes[number] = None
        return number

    def problem(self, file: TextFile, weights: dict[str, float]) -> FlowProblem:
        """Each of the `weights` puts one of the extras into the costs."""
        costs, first = np.array(self.costs), self.first_through_node
        for name, weight in weights.items():
            if weight and name not in self.extras:
                raise file.error(f"{name}_weight is given, but the arcs have no {name}")
            if weight:
                costs = costs + weight * np.array(self.extras[name])
        curve = {name: self.extras[name] for name in _CURVE if name in self.extras}
        has_curve = bool(curve) or any(weights.values())
        return FlowProblem(
            self.arcs,
            costs,
            self.capacities,
            self.commodities,
            self.demands,
            nodes=self.nodes,
            no_through=[node for node in self.nodes if isinstance(node, int) and 0 < node < first],
            positions=self.positions,
            congestion=BPR(**{"free_flow_time": self.costs} | curve) if has_curve else None,
        )


def warn(file: TextFile, cause: str, line: int) -> None:
    """Say what a reader passes over. The message has the place, so the stack does not matter."""
    warnings.warn(str(file.error(cause, line)), stacklevel=2)


def amount(file: TextFile, word: str, line: int, what: str, *, signed: bool = False) -> float:
    """Read a cost, a capacity, a demand or the like."""
    value = file.number(word, line, what, finite=what not in _UNLIMITED)
    if cause := fault(value, what, signed=signed):
        raise file.error(cause, line)
    return value


def is_whole(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 30


def whole(file: TextFile, word: str, line: int, what: str) -> int:
    """Read a whole number that is not negative."""
    if is_whole(word):
        return int(word)
    value = file.number(word, line, what)
    if value < 0 or not value.is_integer():
        raise file.error(f"the {what} {word[:40]!r} must be a whole number, zero or more", line)
    return int(value)


def count(file: TextFile, word: str, line: int, what: str) -> int:
    """Read a header's count of nodes, arcs or commodities."""
    value = whole(file, word, line, f"number of {what}")
    if value > MAX_DECLARED_COUNT:
        raise file.error(f"{word[:40]} {what} exceed the limit of {MAX_DECLARED_COUNT:,}", line)
    return value
