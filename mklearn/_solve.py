"""Kernel weights by column generation on the core."""

from typing import Any

import numpy as np

import pdcgm_core

from ._ball import Ball
from ._bank import Bank
from ._oracle import Model, SvmOracle
from ._problem import Svm


def solve(
    bank: Bank,
    svms: list[Svm],
    *,
    norm: float,
    curvature: bool,
    start: np.ndarray | None,
    **options: Any,
) -> tuple[Model, pdcgm_core.Result]:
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
    return oracle.best, result
