"""The compact model, narrowed by what the Dantzig-Wolfe duals say of better solutions."""

import time
from dataclasses import replace

import numpy as np

from .._lp.model import LinearModel
from .._mixed.relaxation import Box, Relaxation, lagrangian
from .._terms.result import Status
from .oracle import Linking
from .pricing import BlockPricer
from .solved import Solved

SAFETY = 1e-9  # of the terms in the Lagrangian: far above their rounding, so nothing good is cut
FARTHEST = 1e9  # a bound beyond it would narrow nothing


def narrowed(solved: Solved, cutoff: float, deadline: float) -> LinearModel:
    """The model with bounds that every solution of cost `cutoff` or less meets, as a minimisation.

    At any duals a solution costs at least the Lagrangian, plus what each block and each master
    column pays above its own least reduced cost. None of them can pay more than the room between.
    """
    model, parts, own = solved.problem.model, solved.parts, solved.parts.master
    if solved.solution.duals is None or not parts.blocks:
        return model
    sign = -1.0 if model.maximize else 1.0
    outside = lagrangian(own, sign * solved.solution.duals, sign * own.costs, np.abs(own.costs))
    pricers = [BlockPricer(block.model) for block in parts.blocks]
    priced = list(Linking(list(enumerate(parts.blocks))).priced(sign, outside.duals))
    minima = [
        pricer.minimise(costs, sizes, 0.0, deadline).bound
        for pricer, (costs, sizes) in zip(pricers, priced, strict=True)
    ]
    inside = parts.multiplicity * minima
    least = sign * model.offset + outside.value + inside.sum()
    if not np.isfinite(least):
        return model
    terms = abs(model.offset) + outside.terms + np.abs(inside).sum() + abs(cutoff)
    room = cutoff - least + SAFETY * terms

    lower, upper = model.lower.copy(), model.upper.copy()

    def restrict(places: np.ndarray, box: Box) -> None:
        lower[places] = np.maximum(lower[places], box[0])
        upper[places] = np.minimum(upper[places], box[1])

    restrict(parts.master_places, _within(own, outside.reduced, outside.corner, room))
    for k, block in enumerate(parts.blocks):
        if time.monotonic() < deadline:
            box = _block_box(block.model, pricers[k], *priced[k], minima[k] + room, deadline)
            restrict(parts.places[k], box)
    return replace(model, lower=lower, upper=upper)


def _block_box(
    model: LinearModel,
    pricer: BlockPricer,
    costs: np.ndarray,
    sizes: np.ndarray,
    most: float,
    deadline: float,
) -> Box:
    """Bounds on the block's points whose reduced cost is at most `most`."""
    if pricer.knapsack is not None:
        return pricer.knapsack.box_within(costs, most, model.lower, model.upper)
    found = Relaxation(model).minimise(costs, sizes, deadline)
    if found.status is Status.OPTIMAL and found.duals is not None:
        least = lagrangian(model, found.duals, costs, sizes)
        if np.isfinite(least.value):
            room = most - least.value + SAFETY * least.terms
            return _within(model, least.reduced, least.corner, room)
    return model.lower, model.upper


def _within(model: LinearModel, reduced: np.ndarray, corner: np.ndarray, room: float) -> Box:
    """Bounds on the integer columns, none of which may pay more than `room` above its corner."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        farthest = corner + max(room, 0.0) / reduced
    is_near = model.integer & (np.abs(farthest) < FARTHEST)
    lower = np.where(is_near & (reduced < 0), np.ceil(farthest), model.lower)
    return lower, np.where(is_near & (reduced > 0), np.floor(farthest), model.upper)
