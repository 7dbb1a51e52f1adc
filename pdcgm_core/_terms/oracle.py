"""What the loop asks an oracle, and what the oracle answers."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from .columns import Columns, as_columns, block_minima
from .master import Master
from .matrices import as_matrix, as_vector, dense

_DROWNING = 1e15  # times the largest cost: duals beside which costs are rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class Query:
    """A point at which to price.

    A column's reduced cost is ``cost_weight * cost - duals @ coefficients - block_duals[block]``,
    without the last term for a ray. Negative is attractive when minimising, positive when
    maximising.

    Attributes
    ----------
    duals : ndarray of shape (n_rows,)
    block_duals : ndarray of shape (n_blocks,)
        Infinite for a block that has no point yet.
    cost_weight : float
        1, or 0 while the solver decides whether the problem is feasible.
    gap : float
        The relative gap so far, by which an inexact oracle can set its effort.
    objective : float
        The value of the best feasible solution so far; the worst infinity if there is none.
    exact : bool
        Whether heuristic pricing has run dry, or this is the last call: prove a bound now.
    deadline : float
        The value of `time.monotonic` at which the oracle should raise `TimeoutError`.
    columns : Columns or None
        The master's columns.
    weights : ndarray or None
        Their weights in the master's current point, which need not be feasible.
    room : ndarray of shape (n_rows,) or None
        In a dive of `solve_integer`, the largest entry that still fits in each row. An oracle
        that keeps to it finds better plans.
    """

    duals: np.ndarray
    block_duals: np.ndarray
    cost_weight: float = 1.0
    gap: float = math.inf
    objective: float = math.inf
    exact: bool = False
    deadline: float = math.inf
    columns: Columns | None = None
    weights: np.ndarray | None = None
    room: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Curvature:
    """How fast the oracle's bound bends away from its tangent, around the priced duals.

    The Hessian's magnitude is ``factor @ factor.T + diag(diagonal)``. It steers the next query
    and never enters a bound, so an approximation is safe.

    Parameters
    ----------
    factor : ndarray of shape (n_rows, rank)
    diagonal : float or ndarray of shape (n_rows,), default=0
    """

    factor: np.ndarray
    diagonal: Any = 0.0


@dataclass(frozen=True, eq=False)
class Pricing:
    """An oracle's answer.

    Parameters
    ----------
    columns : Columns, Column, list of Column or None
    bound : float, optional
        A proven bound on the sum over blocks of multiplicity times the best value of
        ``cost_weight * cost - duals @ coefficients``. Leave it out after heuristic pricing, or
        when a ray is attractive. The worst infinity says that a block has no point at all.
    estimate : float, optional
        An unproven guess of `bound`. It sets how tightly the next master is solved, and no more.
    objective : float, optional
        The value of a feasible solution of the whole problem that the oracle built itself.
    solution : object, optional
        That solution. It comes back as `Solution.solution` if it is the best.
    curvature : Curvature, optional
    duals : ndarray of shape (n_rows,), optional
        The duals to which `bound` and `curvature` belong, if the oracle moved the query point.
    """

    columns: Any
    bound: float | None = None
    _: KW_ONLY
    estimate: float | None = None
    objective: float | None = None
    solution: Any = field(default=None, repr=False)
    curvature: Curvature | None = None
    duals: np.ndarray | None = None


def as_pricer(oracle: Any, master: Master) -> Callable[[Query], Pricing]:
    """A function from queries to checked answers, for either kind of oracle."""
    if hasattr(oracle, "price"):
        return lambda query: _checked(oracle.price(query), master)
    if callable(oracle):
        return lambda query: _price_plainly(oracle, query, master)
    raise TypeError("the oracle must be a function of the duals or have a method price(query)")


def _checked(answer: object, master: Master) -> Pricing:
    if not isinstance(answer, Pricing):
        raise TypeError(f"the oracle's price must return a Pricing, not {type(answer).__name__}")
    for name in ("bound", "estimate", "objective"):
        if math.isnan(getattr(answer, name) or 0.0):
            raise ValueError(f"the oracle's {name} is NaN")
    duals, curvature = answer.duals, answer.curvature
    if duals is not None:
        duals = as_vector(master._by_row(duals, "duals"), master.n_rows, "the oracle's duals")
    if curvature is not None:
        factor = master._by_row(curvature.factor, "the curvature's factor")
        diagonal = master._by_row(curvature.diagonal, "the curvature's diagonal")
        curvature = Curvature(
            dense(as_matrix(factor, "the curvature's factor")),
            as_vector(diagonal, master.n_rows, "the curvature's diagonal"),
        )
        if len(curvature.factor) != master.n_rows or (curvature.diagonal < 0).any():
            raise ValueError(f"curvature needs {master.n_rows} rows and no negative diagonal")
    columns = as_columns(answer.columns, master)
    return replace(answer, columns=columns, duals=duals, curvature=curvature)


def _price_plainly(function: Callable[..., Any], query: Query, master: Master) -> Pricing:
    """Price with a function that returns each block's best column, and derive the bound."""
    # Such a function cannot switch its costs off, but duals this large drown them in rounding.
    zoom = 1.0
    if not query.cost_weight:
        known = np.abs(query.columns.costs).max(initial=0.0) if query.columns else 0.0
        largest = np.abs(query.duals).max(initial=0.0) or 1.0  # tiny where rows are huge
        zoom = _DROWNING * (known or 1.0) / min(largest, 1.0)
    answer = function(query.duals * zoom)
    if isinstance(answer, Pricing):
        answer = _checked(answer, master)
        if query.cost_weight:
            return answer
        bound = None if answer.bound is None else answer.bound / zoom
        duals = None if answer.duals is None else answer.duals / zoom
        return Pricing(answer.columns, bound, duals=duals)
    columns = as_columns(answer, master)
    # An attractive ray among the columns voids the bound, which the loop sees for itself.
    if not master.n_blocks:
        return Pricing(columns, 0.0)
    sign = -1.0 if master.maximize else 1.0
    values = sign * (query.cost_weight * columns.costs - columns.matrix.T @ query.duals)
    best = block_minima(values, columns.blocks, master.n_blocks)
    return Pricing(columns, sign * (master.multiplicity @ best) if (best < np.inf).all() else None)
