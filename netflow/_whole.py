"""A solve of the arc LP: whole in HiGHS, or by groups where shortest paths cannot price."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

import pdcgm_core
from pdcgm_core import Options, Status

from ._arcs.layers import Layers
from ._arcs.model import ArcModel
from ._claims import ending, name_unroutable, with_bottlenecks, with_routing
from ._modelling.shipments import Shipments
from ._modelling.values import Floats
from ._result import FlowResult

_SMALL = 2000  # columns, up to which the simplex method is the quicker
_WIDE = 30  # columns a row, from which it is so again: it pivots about once a row


def solve_whole(
    shipments: Shipments, unmet_costs: Floats | None, tol: float, deadline: float
) -> FlowResult:
    """The least cost, or with `unmet_costs` None the concurrent flow."""
    arcs = ArcModel(Layers(shipments), unmet_costs, all_rows=False)
    n_rows, n_columns = arcs.model.matrix.shape
    solver = "ipm" if _SMALL < n_columns < _WIDE * n_rows else "simplex"
    verdict = pdcgm_core.solve_linear(arcs.model, tol=tol / 2, deadline=deadline, solver=solver)
    zero = pdcgm_core.zero_level(1.0)
    if arcs.is_concurrent and 0 < verdict.objective < min(zero, (1 - tol) * verdict.bound):
        closer = tol / 2 * verdict.objective / zero  # a small multiple is not to count as zero
        verdict = pdcgm_core.solve_linear(arcs.model, tol=closer, deadline=deadline, solver=solver)
    duals = verdict.ray if verdict.status is Status.INFEASIBLE else verdict.duals
    return replace(_translated(arcs, verdict, duals, deadline), strategy="whole")


def solve_by_groups(
    shipments: Shipments, unmet_costs: Floats | None, options: Options, deadline: float
) -> FlowResult:
    """The same by column generation, with a minimum-cost flow of each group for a column."""
    arcs = ArcModel(Layers(shipments), unmet_costs, all_rows=True)
    if not arcs.model.matrix.nnz:
        return solve_whole(shipments, unmet_costs, options.tol, deadline)

    def in_units(step: Any) -> Any:
        return replace(step, objective=step.objective * arcs.unit, bound=step.bound * arcs.unit)

    given = {field.name: getattr(options, field.name) for field in fields(Options)}
    if options.time_limit is not None:
        given["time_limit"] = max(deadline - time.monotonic(), 0.0)
    callback: Callable[[Any], object] | None = options.callback
    if callback is not None:
        given["callback"] = lambda step: callback(in_units(step))
    found = pdcgm_core.solve_block_lp(pdcgm_core.BlockLP(arcs.model, arcs.row_groups), **given)
    if found.success and found.history:
        priced = found.history[-1].bound  # a closing check may prove more than the prices do
        if pdcgm_core.relative_gap(found.objective, priced, 0.0) <= options.tol:
            found = replace(found, bound=priced)
    history = tuple(map(in_units, found.history))
    return replace(
        _translated(arcs, found, found.duals, deadline), n_iter=found.n_iter, history=history
    )


def _translated(arcs: ArcModel, found: Any, duals: Floats | None, deadline: float) -> FlowResult:
    problem = arcs.layers.shipments.problem
    if found.status is Status.INFEASIBLE:
        return _infeasible(arcs, duals, deadline)
    if found.status is Status.UNBOUNDED:
        cause = "a cycle of negative cost has no limit"
        if arcs.is_concurrent:
            cause = "no capacity limits the demand"
        return ending(problem, found.status, cause, found.objective, found.bound)
    worst = -math.inf if arcs.is_concurrent else math.inf
    bound = found.bound * arcs.unit - arcs.doubt(duals)
    result = ending(problem, found.status, found.message, worst, bound)
    prices = np.zeros(len(problem.arcs)) if duals is None else arcs.prices(duals)
    result = replace(result, arc_prices=prices)
    if found.x is None or (flow := arcs.flow(found.x)) is None:
        return result
    routing, unmet, scale = flow
    result = with_routing(result, routing, unmet)
    if not arcs.is_concurrent:
        return result
    if not scale and (lost := arcs.layers.unroutable()):
        cause = name_unroutable(problem, lost)
        result = replace(result, status=Status.OPTIMAL, message=cause, bound=0.0, unroutable=lost)
    return replace(result, objective=scale, problem=problem.scaled(scale))


def _infeasible(arcs: ArcModel, duals: Floats | None, deadline: float) -> FlowResult:
    """Its `arc_prices` are those of the proof."""
    problem = arcs.layers.shipments.problem
    cause = "the supplies cannot all reach the sinks"
    result = ending(problem, Status.INFEASIBLE, cause, math.inf, math.inf)
    optional = set(arcs.optional_commodities.tolist())
    if lost := tuple(index for index in arcs.layers.unroutable() if index not in optional):
        return replace(result, message=name_unroutable(problem, lost), unroutable=lost)
    if duals is None:
        return result
    with suppress(TimeoutError):
        result = with_bottlenecks(result, arcs.bottlenecks(duals, deadline), 1.0)
    return replace(result, arc_prices=arcs.prices(duals, cost_weight=0.0))
