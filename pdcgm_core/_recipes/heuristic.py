"""Cheap pricing first, and exact pricing when that finds nothing."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._terms.columns import Columns
from .._terms.master import Master
from .._terms.oracle import Pricing, Query, as_pricer

LEAST_GAIN = 1e-7  # of a reduced cost's terms: less may be the master's own tolerance


class HeuristicFirst:
    """An oracle that calls `exact` only when `heuristic` finds no attractive column.

    Only `exact` proves bounds, so a poor heuristic costs time but never the answer.

    Parameters
    ----------
    master : Master
    heuristic, exact : callable or object with a method ``price(query)``
        Oracles as `solve` takes them. The heuristic may return any columns, or None.
    """

    def __init__(self, master: Master, heuristic: Any, exact: Any) -> None:
        self._sign = -1.0 if master.maximize else 1.0
        self._heuristic, self._exact = as_pricer(heuristic, master), as_pricer(exact, master)

    def price(self, query: Query) -> Pricing:
        """Answer a query of `solve`."""
        if not query.exact:
            guess = self._heuristic(query)
            gains = attractive(guess.columns, query, self._sign)
            if gains.any():
                # The blocks' best points say how near the end is, unless a ray outdoes them all.
                by_points = guess.bound is not None and guess.columns.blocks[gains].min() >= 0
                return replace(
                    guess, bound=None, estimate=guess.bound if by_points else guess.estimate
                )
        return self._exact(query)


def attractive(columns: Columns, query: Query, sign: float) -> np.ndarray:
    """Which columns would improve the master, whose costs times `sign` are minimised."""
    costs, values = query.cost_weight * columns.costs, columns.matrix.T @ query.duals
    reduced = costs - values - np.append(query.block_duals, 0.0)[columns.blocks]
    return sign * reduced < -LEAST_GAIN * (np.abs(costs) + np.abs(values))
