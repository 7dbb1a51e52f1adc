"""A problem that is being read, with the checks that all formats share."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from pdcgm_core import TextFile

from .._modelling.problem import FlowProblem, Pair, fault

MAX_DECLARED_COUNT = 10**8


@dataclass
class Draft:
    """The parts of a `FlowProblem`.

    Whole numbers from 1 to `n_declared_nodes` name nodes even where no arc touches them.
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
        number = int(name) if isinstance(name, str) and is_whole(name) else name
        declared = isinstance(number, int) and 1 <= number <= self.n_declared_nodes
        if not declared and number not in self.nodes:
            raise file.error(f"the node {str(name)[:40]!r} is not in the network", line)
        self.nodes[number] = None
        return number

    def problem(self) -> FlowProblem:
        first = self.first_through_node
        return FlowProblem(
            self.arcs,
            self.costs,
            self.capacities,
            self.commodities,
            self.demands,
            nodes=self.nodes,
            no_through=[node for node in self.nodes if isinstance(node, int) and 0 < node < first],
            positions=self.positions,
        )


def amount(file: TextFile, word: str, line: int, what: str) -> float:
    """Read a cost, a capacity or a demand."""
    value = file.number(word, line, what, finite=what == "demand")
    if cause := fault(value, what):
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
