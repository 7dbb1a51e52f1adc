"""What a result may claim. Whichever way found the flow, it is judged on the user's numbers."""

import math
from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_CEILING, Context

import numpy as np

from pdcgm_core import Status, relative_gap, within_limits, zero_level

from ._modelling.problem import Commodity, FlowProblem, describe
from ._modelling.routing import Routing, path_sums
from ._modelling.shipments import Shipments
from ._modelling.values import Floats, Indices
from ._result import FlowResult

_NAMED = 5  # pairs or arcs in a message
_FLOW_FIELDS = ("objective", "problem", "arc_flows", "unmet", "_routing")
DECIDED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


def ending(
    problem: FlowProblem, status: Status, message: str, objective: float, bound: float
) -> FlowResult:
    gap = relative_gap(objective, bound, 0.0)
    return FlowResult(
        status=status, message=message, objective=objective, bound=bound, gap=gap, problem=problem
    )


def with_routing(result: FlowResult, routing: Routing, unmet: Floats) -> FlowResult:
    return replace(result, arc_flows=routing.matrix @ routing.flows, unmet=unmet, _routing=routing)


def with_bottlenecks(result: FlowResult, arcs: Indices, scale: float) -> FlowResult:
    """`scale` is a multiple of the demand above which no flow fits."""
    if not len(arcs):
        return result
    message = f"the demand exceeds the capacity of {name_all(result.problem.arcs[a] for a in arcs)}"
    if (share := Context(4, ROUND_CEILING).create_decimal(scale)) < 1:
        message += f"; at most {share:g} times the demand fits"
    return replace(result, message=message, bottlenecks=tuple(arcs.tolist()))


def judged(
    result: FlowResult, shipments: Shipments, unmet_costs: Floats | None, tol: float
) -> FlowResult:
    """The result with only what its flow and its bound bear out.

    With `unmet_costs` None it is a concurrent flow, whose objective multiplies the demands.
    """
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return result
    sign = -1.0 if unmet_costs is None else 1.0
    objective, bound, zero = sign * math.inf, result.bound, 0.0
    if not _is_feasible(result, shipments, result.objective if unmet_costs is None else 1.0):
        result = replace(result, arc_flows=None, unmet=None, _routing=None)
        result = replace(result, problem=shipments.problem)
    elif unmet_costs is None:
        objective = result.objective
    else:
        objective, zero = _cost(result, shipments, unmet_costs)
    if unmet_costs is not None and (shipments.costs >= 0).all():
        bound = max(bound, 0.0)
    gap = relative_gap(objective, bound, zero)
    if sign * bound > sign * objective:
        bound = objective
    result = replace(result, objective=objective, bound=bound, gap=gap)
    if result.unroutable:  # no multiple of the demand fits, and the message says why
        return result
    if gap <= tol and result.status in (Status.OPTIMAL, Status.STALLED, Status.TIME_LIMIT):
        return replace(result, status=Status.OPTIMAL, message=f"the gap is within {tol:g}")
    if result.status in (Status.OPTIMAL, Status.STALLED):
        cause = f"double precision cannot close the gap to {tol:g}: {_spread(shipments)}"
        return replace(result, status=Status.STALLED, message=cause)
    return result


def merged(first: FlowResult, second: FlowResult, sign: float) -> FlowResult:
    """The end of the `second` attempt, with what the `first` did better. `sign` 1 minimises."""
    result = second
    if second.status not in DECIDED:
        if sign * first.objective < sign * second.objective:
            flow = {name: getattr(first, name) for name in _FLOW_FIELDS}
            result = replace(result, strategy=first.strategy, **flow)
        if sign * first.bound > sign * second.bound:
            result = replace(result, bound=first.bound, arc_prices=first.arc_prices)
    if first.n_iter > second.n_iter:
        result = replace(result, n_iter=first.n_iter, history=first.history)
    return result


def name_unroutable(problem: FlowProblem, indices: tuple[int, ...]) -> str:
    count = f"{len(indices)} of {len(problem.demands)} commodities"
    return f"there is no path for {count}: {name_all(problem.commodities[i] for i in indices)}"


def name_all(items: Iterable[Commodity]) -> str:
    """The first few arcs or commodities, for a message."""
    listed = list(items)
    more = f" and {len(listed) - _NAMED} more" if len(listed) > _NAMED else ""
    return ", ".join(map(describe, listed[:_NAMED])) + more


def _is_feasible(result: FlowResult, shipments: Shipments, scale: float) -> bool:
    routing, problem = result._routing, shipments.problem
    if routing is None or result.unmet is None:
        return False
    if not within_limits(result.arc_flows, 0.0, 0.0, problem.capacities).all():
        return False
    due = scale * shipments.totals
    moved = result.unmet + np.bincount(routing.commodities, routing.flows, len(due))
    most = due if (shipments.costs >= 0).all() else np.inf  # cycles carry more
    return bool(within_limits(moved, 0.0, due, most).all())


def _cost(result: FlowResult, shipments: Shipments, unmet_costs: Floats) -> tuple[float, float]:
    """The flow's cost, and the size below which that counts as zero."""
    routing, unmet = result._routing, result.unmet
    assert routing is not None and unmet is not None
    costs, kinds = shipments.costs, shipments.kinds[routing.commodities]
    penalty = (unmet_costs[unmet > 0] * unmet[unmet > 0]).sum()
    cost = (path_sums(costs, routing.matrix, kinds) * routing.flows).sum() + penalty
    terms = path_sums(np.abs(costs), routing.matrix, kinds) @ routing.flows + penalty
    least = _sizes(np.append(costs, unmet_costs)).min(initial=np.inf)
    least *= _sizes(shipments.terminals.supplies).min(initial=1.0)
    return float(cost), zero_level(least, terms)


def _spread(shipments: Shipments) -> str:
    problem = shipments.problem
    kinds = {
        "costs": problem.costs,
        "capacities": problem.capacities,
        "demands": shipments.terminals.supplies,
    }
    return ", ".join(
        f"the {name} range from {sizes.min():.3g} to {sizes.max():.3g}"
        for name, values in kinds.items()
        if len(sizes := _sizes(values))
    )


def _sizes(values: Floats) -> Floats:
    return np.abs(values[np.isfinite(values) & (values != 0)])
