"""Which strategy starts, and how long decomposition may take before the whole model is tried."""

import math
from dataclasses import replace

import numpy as np

from .._decomposition.run import Plan
from .._modelling.model import Model
from .._recourse.slots import Slots
from .._recourse.work import whole_work

STRATEGIES = ("auto", "decompose", "whole")

_LARGEST_WHOLE = 20_000_000  # entries, rows and columns: HiGHS then takes a few GB
_TRIFLING = 60_000  # a smaller model is solved in a moment either way
_EXACT_SIZE = 1000  # beyond which the core leaves exact arithmetic for a last resort
_TAME_SPREAD = 1e4  # a row's tolerance, times this, is still within the default gap
_LEAST_PATIENCE = 1.0  # work that decomposition always gets, since nobody waits for that
_PATIENCE = 0.5  # of the whole model's work, after which decomposition must promise to win
_CLEARLY = 2.0  # how many times that work the rest must look, since convergence speeds up
_LONG_PATIENCE = 100.0  # the same when decomposition was asked for, and only a standstill counts


def is_affordable(model: Model) -> bool:
    return model.whole_size <= _LARGEST_WHOLE


def is_small_and_wild(model: Model) -> bool:
    """Whether its numbers spread widely, and exact arithmetic could settle it in a moment."""
    if model.whole_size > _EXACT_SIZE:
        return False
    values = model.realize(np.arange(model.count_scenarios()))[1]
    sizes = np.abs(np.concatenate([model.matrix.data, model.rhs, model.costs, values.ravel()]))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return bool(sizes.max(initial=0.0) > _TAME_SPREAD * sizes.min(initial=np.inf))


def starts_whole(model: Model) -> bool:
    """Whether decomposition would clearly lose."""
    if not _TRIFLING < model.whole_size <= _LARGEST_WHOLE:
        return False
    # The iterations grow with the x that a part sees, and each one solves every scenario.
    n_parts = Slots(model, split=model.risk is None).n_parts
    return bool(model.count_scenarios() * n_parts < model.is_linked.sum())


def with_patience(plan: Plan, model: Model, is_chosen: bool) -> Plan:
    """The plan, with the work after which it gives way to the whole model."""
    if not is_affordable(model):
        return plan
    rival = whole_work(model.whole_size, bool(model.integer))
    if is_chosen:
        return replace(plan, patience=max(_LONG_PATIENCE * rival, _LEAST_PATIENCE), rival=math.inf)
    return replace(plan, patience=max(_PATIENCE * rival, _LEAST_PATIENCE), rival=_CLEARLY * rival)
