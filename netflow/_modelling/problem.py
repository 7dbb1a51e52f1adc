"""A network with arc costs and capacities, and the demands to route through it."""

import copy
import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]
Pair = tuple[Hashable, Hashable]

# Sums of products of the data must not overflow.
LARGEST_VALUE = 1e100


class FlowProblem:
    """Route every commodity at the least total cost, within capacities that all of them share.

    Parameters
    ----------
    arcs : array-like of shape (n_arcs, 2)
        Tails and heads. Any hashable label names a node, and arcs may be parallel.
    costs : float or array-like of shape (n_arcs,)
        The cost of a unit of flow, zero or more. An infinite cost closes the arc.
    capacities : float or array-like of shape (n_arcs,)
        None or infinity, for all arcs or for some, is no limit.
    commodities : array-like of shape (n_commodities, 2)
        Origins and destinations. A pair may repeat.
    demands : float or array-like of shape (n_commodities,)
    directed : bool, default=True
        If false, each arc is an edge whose two directions share its capacity.
    nodes : iterable, optional
        Further nodes, which need not lie on an arc.
    no_through : iterable, optional
        Nodes at which a path may start or end, but through which none may pass.
    positions : mapping from node to (x, y), optional
        Where plots draw the nodes.

    Examples
    --------
    >>> FlowProblem([("a", "b"), ("b", "c")], [1, 2], [5, None], [("a", "c")], [4])
    FlowProblem(3 nodes, 2 arcs, 1 commodities)
    """

    def __init__(
        self,
        arcs: Iterable[Any],
        costs: ArrayLike,
        capacities: ArrayLike | Sequence[float | None] | None,
        commodities: Iterable[Any],
        demands: ArrayLike,
        *,
        directed: bool = True,
        nodes: Iterable[Hashable] = (),
        no_through: Iterable[Hashable] = (),
        positions: Mapping[Any, Any] | None = None,
    ) -> None:
        self.arcs = _pairs(arcs, "arcs")
        self.commodities = _pairs(commodities, "commodities")
        self.costs = checked_values(costs, "cost", self.arcs, "arc")
        self.capacities = checked_values(_unlimited(capacities), "capacity", self.arcs, "arc")
        self.demands = checked_values(demands, "demand", self.commodities, "commodity")
        self.directed = bool(directed)
        self.nodes = tuple(dict.fromkeys([*nodes, *(end for arc in self.arcs for end in arc)]))
        self.no_through = frozenset(no_through)
        self.positions = dict(positions or {})
        self._graph: Any = None  # set by from_networkx, with the identifiers of its edges
        self._edges: list[tuple[Hashable, ...]] = []
        self._check_nodes()

    def scaled(self, demand_scale: float) -> "FlowProblem":
        """The same problem with every demand multiplied by `demand_scale`."""
        if not (isinstance(demand_scale, numbers.Real) and 0 <= demand_scale < math.inf):
            raise ValueError(f"demand_scale must be finite and not negative, not {demand_scale!r}")
        other = copy.copy(self)
        with np.errstate(over="ignore"):
            demands = self.demands * demand_scale
        other.demands = checked_values(demands, "demand", self.commodities, "commodity")
        return other

    def __repr__(self) -> str:
        arcs = f"{len(self.arcs)} {'arcs' if self.directed else 'edges'}"
        return f"FlowProblem({len(self.nodes)} nodes, {arcs}, {len(self.demands)} commodities)"

    def _check_nodes(self) -> None:
        known = set(self.nodes)
        if any(isinstance(node, float) and math.isnan(node) for node in known):
            raise ValueError("a node's label is NaN")
        for index, pair in enumerate(self.commodities):
            for node in pair:
                if node not in known:
                    raise ValueError(f"commodity {index} {pair} names the unknown node {node!r}")
        if unknown := self.no_through - known:
            raise ValueError(f"no_through names the unknown node {min(unknown, key=repr)!r}")


def checked_values(values: Any, what: str, owners: Sequence[Pair], owner: str) -> Floats:
    """A read-only array with one valid number for each of `owners`."""
    per_commodity = ValueError(
        f"a per-commodity {what} is not supported: give one number for each {owner}"
    )
    if isinstance(values, Mapping):
        raise ValueError(f"give the {what} of each {owner} in a sequence, not in a mapping")
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        nested = np.iterable(values) and any(isinstance(v, Mapping | list | tuple) for v in values)
        if nested and owner == "arc":
            raise per_commodity from None
        raise ValueError(f"the {what} of each {owner} must be a number: {error}") from None
    if array.ndim > 1 and owner == "arc":
        raise per_commodity
    if array.shape not in ((), (len(owners),)):
        raise ValueError(
            f"expected one {what} for each {owner}, {len(owners)} in all, not shape {array.shape}"
        )
    array = np.full(len(owners), array)
    for index in np.flatnonzero(~((array >= 0) & (array <= LARGEST_VALUE))).tolist():
        if cause := fault(array[index], what):
            raise ValueError(f"{owner} {index} {owners[index]}: {cause}")
    array.flags.writeable = False
    return array


def fault(value: float, what: str) -> str | None:
    """Why `value` cannot be a cost, capacity or demand, if it cannot."""
    if math.isnan(value):
        return f"the {what} is missing or NaN"
    if value < 0:
        return f"a negative {what} ({value:g}) is not supported"
    if value > LARGEST_VALUE and (what == "demand" or value < math.inf):
        return f"the {what} {value:g} exceeds the limit of {LARGEST_VALUE:g}"
    return None


def _unlimited(capacities: Any) -> Any:
    if capacities is None:
        return math.inf
    if isinstance(capacities, Mapping | str) or not np.iterable(capacities):
        return capacities
    return [math.inf if capacity is None else capacity for capacity in capacities]


def _pairs(pairs: Any, name: str) -> tuple[Pair, ...]:
    try:
        rows = np.asarray(pairs).tolist() if hasattr(pairs, "__array__") else pairs
        result = tuple((first, second) for first, second in rows)
        hash(result)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be pairs of hashable node labels: {error}") from None
    return result
