"""The choice between paths and the arc LP, and when to change course.

Effort is in nominal seconds, reckoned from sizes and never read from a clock, so that a problem
takes the same course on every machine.
"""

import math
import warnings
from typing import Any

import numpy as np

from pdcgm_core import Iteration

from ._paths.oracle import PathOracle
from ._paths.router import Paths
from ._phases.pool import Pool

STRATEGIES = ("auto", "decompose", "whole")
ORACLES = ("auto", "plain")
_LOOP_OPTIONS = ("method", "max_iter", "callback", "degree", "max_master_tol")

# The arc LP.
_A_VARIABLE = 4e-5
_SUPERLINEAR_FROM = 20_000  # variables, beyond which each costs the root of their number more
_MOST_VARIABLES = 3_000_000  # beyond which HiGHS needs gigabytes
_LEAST_PATIENCE = 0.3  # any solve that paths finish within this stays with them
FEW_GROUPS = 12  # up to so many, the arc LP is little more than a minimum-cost flow,
_MANY_ROUTES = 10  # while paths need passes for each route that a commodity fills:
_PASSES_A_ROUTE = 30  # about so many

# Paths.
_A_PASS, _A_SCAN, _A_PATH_ENTRY = 2e-3, 1e-8, 2e-7
_AN_ITERATION, _A_COLUMN, _A_CUBED_ROW = 2e-2, 2e-5, 2e-10
_FAR = 1e-2  # a gap at which most routes are yet to be found
_NEARLY_DONE = 10  # times the tolerance: paths with this gap get twice the patience


def chosen_strategy(strategy: str, oracle: str | None, options: dict[str, Any]) -> str:
    """The strategy, where naming an option of the loop asks for the loop."""
    if strategy not in STRATEGIES:
        raise ValueError(f"strategy must be one of {', '.join(STRATEGIES)}, not {strategy!r}")
    if oracle is not None and oracle not in ORACLES:
        raise ValueError(f"oracle must be one of {', '.join(ORACLES)}, not {oracle!r}")
    given = {"oracle": oracle} | {name: options.get(name) for name in _LOOP_OPTIONS}
    named = [name for name, value in given.items() if value is not None]
    if named and strategy == "whole":
        warnings.warn(f"the arc LP has no loop, so it ignores {', '.join(named)}", stacklevel=3)
    return "decompose" if named and strategy == "auto" else strategy


class TooLittleHeadway(Exception):
    """Paths have spent what the arc LP would need."""


class Course:
    """Keeps account of what paths have spent, against what the arc LP would."""

    def __init__(self, oracle: PathOracle, tol: float, *, may_change: bool) -> None:
        self._oracle, self._tol, self._spent = oracle, tol, 0.0
        router = oracle.router
        size = router.work * (1 if router.shipments.problem.directed else 2)
        self.may_change = may_change and size <= _MOST_VARIABLES
        self._has_few_groups = self.may_change and router.n_trees <= FEW_GROUPS
        effort = _A_VARIABLE * size * math.sqrt(max(size / _SUPERLINEAR_FROM, 1.0))
        self._patience = max(effort, _LEAST_PATIENCE)
        self._a_pass = _A_PASS + _A_SCAN * router.work

    def favours_arcs(self, paths: Paths) -> bool:
        """Whether a few commodities are far larger than what their shortest `paths` can carry."""
        if not self._has_few_groups or paths.unmet.all():
            return False
        oracle, paths = self._oracle, paths[np.flatnonzero(~paths.unmet)]
        matrix = paths.matrix
        widths = np.minimum.reduceat(oracle.capacities[matrix.indices], matrix.indptr[:-1])
        n_routes = (oracle.demands[paths.blocks] / widths).max()
        return self._are_too_many(min(n_routes, oracle.limited.sum()))

    def charge_pass(self, pool: Pool, gap: float) -> None:
        if self.may_change and self._has_few_groups and gap > _FAR:
            n_routes = np.count_nonzero(pool.flows) / len(self._oracle.demands)
            if self._are_too_many(n_routes):
                raise TooLittleHeadway
        self._charge(self._a_pass + _A_PATH_ENTRY * pool.paths.matrix.nnz, gap)

    def charge_iteration(self, step: Iteration) -> None:
        master = _A_COLUMN * step.n_columns + _A_CUBED_ROW * float(step.n_rows) ** 3
        self._charge(_AN_ITERATION + self._a_pass + master, step.gap)

    def _are_too_many(self, n_routes: float) -> bool:
        effort = _PASSES_A_ROUTE * n_routes * self._a_pass
        return bool(n_routes >= _MANY_ROUTES and effort > self._patience)

    def _charge(self, effort: float, gap: float) -> None:
        self._spent += effort
        patience = self._patience * (2 if gap <= _NEARLY_DONE * self._tol else 1)
        if self.may_change and gap > self._tol and self._spent > patience:
            raise TooLittleHeadway
