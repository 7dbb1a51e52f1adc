"""A network with arc costs and capacities, and the demands to route through it."""

import copy
import math
import numbers
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdcgm_core import Axis

from .congestion import BPR, spelt_out
from .frames import ENDS, row_by_role, rows_by_role
from .spelling import hint
from .values import Floats, Owners, as_floats, fault, table, unlimited

Pair = tuple[Hashable, Hashable]
Commodity = Pair | dict[Hashable, float]

IMBALANCE = 1e-9  # of a commodity's largest supply or demand, which makes up for the rounding


class FlowProblem:
    """Route every commodity at the least total cost, within capacities that all of them share.

    Parameters
    ----------
    arcs : array-like of shape (n_arcs, 2)
        Tails and heads. Any hashable label names a node, and arcs may be parallel. A DataFrame's
        columns are told apart by name, here and in `commodities`. A Series of their numbers is
        matched to its index, or to the pairs.
    costs : float or array-like of shape (n_arcs,) or (n_commodities, n_arcs)
        The cost of a unit of flow. An infinite cost closes the arc.
    capacities : float or array-like of shape (n_arcs,)
        None or infinity, for all arcs or for some, is no limit.
    commodities : sequence of pairs or mappings
        Each is an (origin, destination) pair, which may repeat, or ``{node: supply}`` with
        negative supplies at the sinks.
    demands : float or array-like of shape (n_commodities,), default=1
        The amount that a pair ships, or the factor on a mapping's supplies.
    directed : bool, default=True
        If false, each arc is an edge whose two directions share its capacity.
    nodes : iterable, optional
        Further nodes, which need not lie on an arc.
    no_through : iterable, optional
        Nodes at which a path may start or end, but through which none may pass.
    positions : mapping from node to (x, y), optional
        Where plots draw the nodes.
    commodity_capacities : array-like of shape (n_commodities, n_arcs), optional
        Further limits, each on the flow of one commodity.
    congestion : BPR, optional
        How flow delays the arcs. Only `equilibrium` uses it.

    Examples
    --------
    >>> FlowProblem([("a", "b"), ("b", "c")], [1, 2], [5, None], [("a", "c")], [4])
    FlowProblem(3 nodes, 2 arcs, 1 commodities)
    """

    commodity_capacities: Floats | None = None  # the defaults serve older pickles
    congestion: BPR | None = None
    _labels: Any = None  # the commodities' pandas index; a list in older pickles
    _arc_labels: Any = None

    def __init__(
        self,
        arcs: Iterable[Any],
        costs: ArrayLike,
        capacities: ArrayLike | Sequence[float | None] | None,
        commodities: Iterable[Any],
        demands: ArrayLike = 1.0,
        *,
        directed: bool = True,
        nodes: Iterable[Hashable] = (),
        no_through: Iterable[Hashable] = (),
        positions: Mapping[Any, Any] | None = None,
        commodity_capacities: Any = None,
        congestion: BPR | None = None,
    ) -> None:
        self.arcs = _pairs(arcs, "arcs")
        self.nodes = tuple(dict.fromkeys([*nodes, *(end for arc in self.arcs for end in arc)]))
        self.commodities = _commodities(commodities, set(self.nodes))
        by_arc = Owners("arc", self.arcs, _index(arcs))
        by_commodity = Owners("commodity", self.commodities, _index(commodities))
        if as_floats(costs, "cost", "arc").ndim > 1:
            self.costs = table(costs, "cost", by_commodity, by_arc)
        else:
            self.costs = by_arc.values(costs, "cost", signed=True)
        self.capacities = by_arc.values(unlimited(capacities), "capacity")
        if isinstance(capacities, tuple) and len(capacities) == 2 and capacities[0] == 0:
            cause = f"the capacities {capacities} close arc 0; they are not (lower, upper) bounds"
            warnings.warn(f"{cause}: if that is meant, pass a list", stacklevel=2)
        self.demands = by_commodity.values(demands, "demand")
        if commodity_capacities is not None:
            own = unlimited(commodity_capacities)
            self.commodity_capacities = table(own, "capacity", by_commodity, by_arc)
        if congestion is not None:
            self.congestion = spelt_out(congestion, by_arc, self.costs)
        self._arc_labels, self._labels = by_arc.index, by_commodity.index
        self.directed = bool(directed)
        self.no_through = frozenset(_chosen(no_through))
        self.positions = dict(positions or {})
        self._graph: Any = None  # set by from_networkx, with the identifiers of its edges
        self._edges: list[tuple[Hashable, ...]] = []
        self._check_nodes()
        if not self.directed and (self.costs < 0).any():
            edge = self.arcs[np.argwhere(self.costs < 0)[0, -1]]
            raise ValueError(
                f"the edge {edge} has a negative cost, so flow would go to and fro on it: "
                "give each direction an arc"
            )

    def scaled(self, demand_scale: float) -> "FlowProblem":
        """The same problem with every demand multiplied by `demand_scale`."""
        if not (isinstance(demand_scale, numbers.Real) and 0 <= demand_scale < math.inf):
            raise ValueError(f"demand_scale must be finite and not negative, not {demand_scale!r}")
        other = copy.copy(self)
        with np.errstate(over="ignore"):
            demands = self.demands * demand_scale
        other.demands = self._by_commodity().values(demands, "demand")
        return other

    def __repr__(self) -> str:
        arcs = f"{len(self.arcs)} {'arcs' if self.directed else 'edges'}"
        return f"FlowProblem({len(self.nodes)} nodes, {arcs}, {len(self.demands)} commodities)"

    def _by_commodity(self) -> Owners:
        return Owners("commodity", self.commodities, self._labels)

    def _check_nodes(self) -> None:
        known = set(self.nodes)
        if any(isinstance(node, float) and math.isnan(node) for node in known):
            raise ValueError("a node's label is NaN")
        for index, commodity in enumerate(self.commodities):
            for node in commodity:
                if node not in known:
                    name = f"commodity {index} {describe(commodity)}"
                    raise ValueError(f"{name} names the unknown node {node!r}{hint(node, known)}")
        if unknown := self.no_through - known:
            node = min(unknown, key=repr)
            raise ValueError(f"no_through names the unknown node {node!r}{hint(node, known)}")


def describe(item: Commodity) -> str:
    """An arc or a commodity, for a message."""
    if isinstance(item, tuple):
        return f"{item[0]} -> {item[1]}"
    sides = (str(side[0]) if len(side) == 1 else f"{len(side)} nodes" for side in ends_of(item))
    return " -> ".join(sides)


def ends_of(commodity: Commodity) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
    """The sources and the sinks."""
    if isinstance(commodity, tuple):
        return commodity[:1], commodity[1:]
    sources = tuple(node for node, supply in commodity.items() if supply > 0)
    return sources, tuple(node for node, supply in commodity.items() if supply < 0)


def checked_supplies(given: Mapping[Any, Any]) -> dict[Hashable, float]:
    """The supplies as floats, if they are finite and the sinks take what the sources give."""
    amounts = as_floats(list(given.values()), "supply", "node")
    if amounts.ndim > 1:
        raise ValueError("the supply of each node must be one number")
    supplies = dict(zip(given, amounts.tolist(), strict=True))
    for node, supply in supplies.items():
        if cause := fault(supply, "supply", signed=True):
            raise ValueError(f"node {node!r}: {cause}")
    if abs(math.fsum(amounts)) > IMBALANCE * np.abs(amounts).max(initial=0.0):
        given_out, taken = amounts[amounts > 0].sum(), abs(amounts[amounts < 0].sum())
        raise ValueError(f"the sources supply {given_out:.12g}, but the sinks take {taken:.12g}")
    return supplies


def _commodities(given: Any, nodes: set[Hashable]) -> tuple[Commodity, ...]:
    if isinstance(given, Mapping) and not all(isinstance(key, tuple) for key in given):
        raise ValueError("commodities must be a sequence: put the mapping of supplies in a list")
    rows = _rows(given, "commodities")
    if not np.iterable(rows):
        raise ValueError(f"commodities must be pairs or mappings of nodes, not {given!r}")
    rows = [row.to_dict() if _is_supplies(row, nodes) else row for row in rows]
    are_supplies = [not isinstance(row, tuple | list) and isinstance(row, Mapping) for row in rows]
    if not any(are_supplies):
        return _pairs(rows, "commodities")
    for index, row in enumerate(rows):
        try:
            rows[index] = checked_supplies(row) if are_supplies[index] else _pairs([row], "ends")[0]
        except ValueError as error:
            raise ValueError(f"commodity {index}: {error}") from None
    return tuple(rows)


def _is_supplies(row: Any, nodes: set[Hashable]) -> bool:
    """Whether a Series holds supplies by node, and not the two ends of a trip."""
    if (index := Axis.index_of(row)) is None:
        return False
    return row.dtype.kind in "if" and row.min() < 0 and nodes.issuperset(index)


def _pairs(pairs: Any, name: str) -> tuple[Pair, ...]:
    rows = _rows(pairs, name)
    try:
        ends = (row if isinstance(row, tuple) else row_by_role(row, ENDS, name) for row in rows)
        result = tuple((first, second) for first, second in ends)
        hash(result)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be pairs of hashable node labels: {error}") from None
    return result


def _rows(given: Any, name: str) -> Any:
    rows = rows_by_role(given, ENDS, name)
    return np.asarray(rows).tolist() if hasattr(rows, "__array__") else rows


def _index(given: Any) -> Any:
    return given if getattr(given, "nlevels", 1) > 1 else Axis.index_of(given)


def _chosen(nodes: Any) -> Iterable[Hashable]:
    """A Series of truth values means the labels at which it is true."""
    is_mask = Axis.index_of(nodes) is not None and nodes.ndim == 1 and nodes.dtype.kind == "b"
    return nodes.index[nodes] if is_mask else nodes
