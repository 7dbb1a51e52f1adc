"""Models derived from a model."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .model import Kind, Model
from .risk import CVaR


def with_risk(model: Model, risk: CVaR | None) -> Model:
    """A minimisation with Rockafellar and Uryasev's threshold as a last first-stage column."""
    if risk is None:
        return model
    n, entries = model.n_first, model.entries.copy()
    has_column = ~np.isin(entries[:, 0], (Kind.RHS, Kind.OFFSET))
    entries[has_column & (entries[:, 2] >= n), 2] += 1
    empty = sparse.csr_array((len(model.rhs), 1))
    return replace(
        model,
        costs=np.insert(model.costs, n, risk.weight),
        matrix=sparse.hstack([model.matrix[:, :n], empty, model.matrix[:, n:]], format="csr"),
        lower=np.insert(model.lower, n, -np.inf),
        upper=np.insert(model.upper, n, np.inf),
        n_first=n + 1,
        entries=entries,
        integer=tuple(column + (column >= n) for column in model.integer),
        risk=risk,
    )


def without_costs(model: Model) -> Model:
    """The model whose optima are its feasible points."""
    return replace(model.times_cost(0.0), risk=None)


def with_fixed_integers(model: Model, x: np.ndarray) -> Model:
    """The continuous model in which the first stage's integer columns keep their values in x."""
    fixed = [column for column in model.integer if column < len(x)]
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[fixed] = upper[fixed] = x[fixed]
    return replace(model, lower=lower, upper=upper, integer=())


def with_foresight(model: Model) -> Model:
    """The model with x in the second stage, where its cost counts once over all scenarios."""
    costs = model.costs.copy()
    costs[: model.n_first] /= model.mass
    return replace(model, costs=costs, n_first=0, m_first=0)


def recession(model: Model) -> Model:
    """The model of the directions in which `model` has no end.

    It is unbounded if the model is wherever that is feasible. Scenarios that differ only in
    their limits become one.
    """
    probabilities, values = model.realize(np.arange(model.count_scenarios()))
    is_limit = ~np.isin(model.entries[:, 0], (Kind.COST, Kind.MATRIX))
    values[is_limit & np.isfinite(values)] = 0.0
    distinct, labels = np.unique(values, axis=0, return_inverse=True)
    return replace(
        model.with_scenarios(np.bincount(labels.ravel(), probabilities), distinct),
        rhs=np.zeros(len(model.rhs)),
        lower=np.where(np.isinf(model.lower), model.lower, 0.0),
        upper=np.where(np.isinf(model.upper), model.upper, 0.0),
        offset=0.0,
        integer=(),
    )
