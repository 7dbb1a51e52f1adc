"""The paper's master: the dual of the two-stage problem, with a linking row for each x.

    max  b'η + Σ intercept·λ   subject to   A'η - Σ slope·λ = c

Everything is multiplied by the user's unit of cost, which is negative for a maximisation. That
leaves the linking duals equal to x, and gives callbacks and the log the user's own figures.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pdcgm_core import Columns, Master, Variables

from .._modelling.equivalent import first_stage
from .._modelling.scaling import TYPICAL, Scaling

_ROUNDING = 1e-13  # of a cut's largest slope
_FIRST_BOX = 10  # the first limit on x, as a multiple of the start


def build_master(scaling: Scaling, n_groups: int, start: np.ndarray) -> Master:
    model, unit, lp = scaling.model, scaling.cost, first_stage(scaling.model)
    costs = model.costs[: model.n_first]
    # A lower bound of zero needs no multiplier: it makes the linking row an inequality.
    is_signed = (lp.lower == 0) & (lp.upper != 0)
    sides = unit * np.where(is_signed, -np.inf, costs), unit * costs
    rows = sparse.vstack([lp.matrix, sparse.eye_array(len(costs))], "csr")
    lower = np.r_[lp.row_lower, np.where(is_signed, -np.inf, lp.lower)]
    upper = np.r_[lp.row_upper, lp.upper]
    below, above = np.isfinite(lower), np.isfinite(upper) & (lower != upper)
    multipliers = Variables(
        unit * np.r_[lower[below], -upper[above]],
        unit * sparse.vstack([rows[below], -rows[above]]).T.tocsc(),
        lower=np.r_[np.where(lower == upper, -np.inf, 0.0)[below], np.zeros(above.sum())],
    )
    return Master(
        np.minimum(*sides),
        np.maximum(*sides),
        multiplicity=np.ones(n_groups),
        variables=multipliers if below.any() or above.any() else None,
        maximize=unit > 0,
        offset=unit * model.offset,
        penalty=_FIRST_BOX * max(np.abs(start).max(), TYPICAL),
    )


def as_columns(unit: float, cuts: np.ndarray, rays: Sequence[np.ndarray]) -> Columns:
    """The columns of a cut for each group, or of none, and of feasibility cuts."""
    table = np.vstack([cuts, *rays])
    # What is left of terms that cancel must not pass for a coefficient.
    sizes = np.abs(table[:, 1:]).max(axis=1, keepdims=True, initial=1.0)
    table = unit * np.where(np.abs(table) > _ROUNDING * sizes, table, 0.0)
    return Columns(
        table[:, 0], -table[:, 1:].T, np.r_[np.arange(len(cuts)), [-1] * len(rays)].astype(int)
    )
