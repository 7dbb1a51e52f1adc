"""Kernel weights by column generation on the core."""

from dataclasses import replace
from typing import Any

import numpy as np

import pdcgm_core
from pdcgm_core import Result

from .ball import Ball
from .bank import Bank
from .oracle import Model, SvmOracle
from .problem import Svm


def solve(
    bank: Bank,
    svms: list[Svm],
    *,
    norm: float,
    curvature: bool,
    start: np.ndarray | None,
    **options: Any,
) -> tuple[Model, Result]:
    """The best model, and the result that holds its proven gap."""
    n_kernels = len(bank.kernels)
    curved = curvature and options["method"] == "pdcgm"
    dust = 0.2 if curved else 0.0 if options["method"] == "simplex" else 1.0
    oracle = SvmOracle(bank, svms, Ball(norm), options["tol"], curved=curved, dust=dust)
    if curved:  # curvature steadies the steps, and a tight master leaves less dust
        options["degree"] = 1e4
    master = pdcgm_core.Master(-np.inf, np.zeros(n_kernels), maximize=True, penalty=np.inf)
    duals = np.ones(n_kernels) if start is None or norm == np.inf else start
    result = pdcgm_core.solve(master, oracle, duals=duals, dual_view=True, **options)
    if oracle.best is None or result.status == "interrupted":
        raise KeyboardInterrupt  # a search over many fits must stop, not go on to the next
    if norm == 1 and result.success:
        return _swept(oracle, oracle.best, result, options["tol"], options["max_iter"])
    return oracle.best, result


def _swept(
    oracle: SvmOracle, model: Model, result: Result, tol: float, max_iter: int | None
) -> tuple[Model, Result]:
    """Retrain without the tiny weights that the optimum has no use for, if the gap then holds.

    The bound rests on an alpha alone, so it stays valid whatever the weights are.
    """
    shares = model.weights / model.weights.max()
    shortfall = 1 - model.squares / (model.weights @ model.squares or 1.0)
    tried = np.zeros(len(shares), dtype=bool)
    for tiny in (min(10 * tol, 0.1), tol / 10):
        unused = (shares > 0) & (shares < np.minimum(tiny, shortfall))
        if not unused.any() or (unused == tried).all() or result.n_iter == max_iter:
            break
        tried, weights = unused, model.weights * ~unused
        swept, *_ = oracle.fit(weights / weights.sum(), tol)
        gap = max(swept.objective - result.bound, 0.0) / (abs(swept.objective) or 1.0)
        result = replace(result, n_iter=result.n_iter + 1)
        if gap <= tol:
            return swept, replace(result, objective=swept.objective, gap=gap)
    return model, result
