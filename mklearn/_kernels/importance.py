"""What each feature does to the decision function: Sobol's total effect, on the support vectors."""

import numpy as np
from scipy import sparse

from .._data.table import Table, dense, take, variances
from .crew import Crew
from .families import Family, Polynomial
from .products import Coefficients
from .stored import Expansion

_MOST_ROWS = 500  # support vectors that are changed: enough for shares within a tenth of their size
_MOST_EXACT = 200  # columns of a smooth kernel; with more, one column's effect is about linear
_SMOOTH = ("rbf", "linear", "poly", "cosine")


def importances(
    expansion: Expansion, Z: Table, coefficients: Coefficients, n_outputs: int, crew: Crew
) -> np.ndarray:
    """The mean squared change of the products, when one column comes from another row of Z."""
    random = np.random.default_rng(0)
    order = random.permutation(Z.shape[0])[:_MOST_ROWS]
    X, others = Z[order], Z[np.roll(order, 1)]
    found = np.zeros(Z.shape[1])
    users: dict[int, list[Family]] = {}
    for family in expansion.families:
        kernel = expansion.kernels[family.places[0]]
        columns = range(Z.shape[1]) if kernel.columns is None else kernel.columns
        if len(columns) > _MOST_EXACT and kernel.kind in _SMOOTH:
            effects = _linear_effects(expansion, family, X, Z, coefficients, n_outputs)
            np.add.at(found, list(columns), effects)
            continue
        for column in set(columns):
            users.setdefault(column, []).append(family)
    slots = np.zeros(len(expansion.kernels), dtype=np.intp)

    def products(chosen: list[Family], rows: Table) -> np.ndarray:
        out = np.zeros((n_outputs, 1, rows.shape[0]))
        expansion.add(out, chosen, rows, coefficients, slots, crew)
        return out

    unchanged = {family: products([family], X) for family in set().union(*users.values())}
    for column, chosen in users.items():
        old, new = dense(X[:, [column]]), dense(others[:, [column]])
        if not (differs := np.flatnonzero(old != new)).size:
            continue
        if sparse.issparse(X):
            change = (
                (new - old)[differs, 0],
                (np.arange(len(differs)), np.full(len(differs), column)),
            )
            moved = products(chosen, X[differs] + sparse.csr_array(change, X[differs].shape))
        else:
            X[:, [column]] = new  # in place, as a copy of wide rows for each column would be slow
            moved = products(chosen, X)[:, :, differs]
            X[:, [column]] = old
        moved -= sum(unchanged[family][:, :, differs] for family in chosen)
        found[column] += (moved**2).sum() / X.shape[0]
    return found


def _linear_effects(
    expansion: Expansion,
    family: Family,
    X: Table,
    Z: Table,
    coefficients: Coefficients,
    n_outputs: int,
) -> np.ndarray:
    """The same to first order, from the gradients at the rows of X."""
    kernel, weights = expansion.kernels[family.places[0]], expansion.weights[family.places]
    if isinstance(family, Polynomial):
        X, Z = (family.scaled(take(each, kernel.columns)) for each in (X, Z))
        inner = family.gamma * dense(Z @ X.T) + kernel.coef0
        pulls = weights[0] * family.degree * family.gamma * inner ** (family.degree - 1)
    else:
        distances = family.base(family.features, family.prepare(X))
        X, Z = take(X, kernel.columns), take(Z, kernel.columns)
        terms = zip(weights, family.rates, strict=True)
        pulls = sum(2 * weight * rate * np.exp(-rate * distances) for weight, rate in terms)
    sources = coefficients.rows.repeat(np.diff(coefficients.starts))
    total = np.zeros(Z.shape[1])
    for output in range(n_outputs):
        own = coefficients.outputs == output
        shares = pulls[sources[own]].T * coefficients.values[own]
        gradients = shares @ Z[sources[own]]
        if kernel.kind == "rbf":
            gradients -= sparse.diags_array(shares.sum(axis=1)) @ X
        total += (gradients**2).mean(axis=0)
    return 2 * variances(Z) * total
