"""An integer model solved so that its point is checked, and its bound as far as that can be."""

import math
import numbers
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._lp.model import LinearModel
from .._proof.linear import blame
from .._proof.tolerances import EXACT_WORK
from .._proof.verdict import Verdict
from .._terms.result import Status
from .bounds import tightened
from .highs import Effort, is_tame
from .points import Rounder
from .relaxation import Relaxation
from .tree import Tree, has_few_columns

TAME_NODES = 30  # of checked branching, which is then no slower than a call of HiGHS
MOST_LONG_TREES = (
    2  # in a row that did not end within those nodes: later solves go to HiGHS at once
)
WILD_NODES = 300  # the same where HiGHS's tolerances are not safe
LAST_NODES = 2000  # once HiGHS's answer has failed its checks
ROUNDING_GAP = 1e-6  # of the objective's terms: a gap that large duals can make of rounding


def solve_mixed(
    model: LinearModel,
    *,
    tol: float = 1e-6,
    deadline: float = math.inf,
    start: np.ndarray | None = None,
    bound: float | None = None,
    max_nodes: int | None = None,
) -> Verdict:
    """Solve a model with integer columns, and judge the answer on the model's own numbers.

    The point is always checked: it is whole, and its continuous part is solved for again. The
    bound is proven where branching on checked LPs ends soon. Otherwise it is that of HiGHS on the
    tightened model, and the message says so. It then counts only if no checked point contradicts
    it, and, where the numbers spread widely or no point is found, a run without presolve agrees.

    Parameters
    ----------
    model : LinearModel
    tol : float, default=1e-6
        The relative gap.
    deadline : float, optional
        A value of `time.monotonic`. The status is then ``time_limit``, with the best so far.
    start : ndarray, optional
        A solution, which is never lost. One that is not feasible is ignored.
    bound : float, optional
        A bound that the caller has proven. A solution that meets it ends the search.
    max_nodes : int, optional
        Makes this a heuristic, which ends ``stalled`` after about so many nodes.

    Examples
    --------
    Make 3 units at 1 each, after a set-up that costs 100:

    >>> model = LinearModel([1, 100], [[1, -1e9]], row_upper=0, lower=[3, 0], integer=[0, 1])
    >>> verdict = solve_mixed(model)
    >>> print(verdict.status, verdict.objective, verdict.x)
    optimal 103.0 [3. 1.]
    """
    if start is not None:
        start = model._axes()[1].align("start", start)
    if not (isinstance(tol, numbers.Real) and float(tol) >= 0):
        raise ValueError(f"tol must be zero or more, not {tol!r}")
    if max_nodes is not None and not _is_count(max_nodes):
        raise ValueError(f"max_nodes must be a whole number, zero or more, not {max_nodes!r}")
    sign = -1.0 if model.maximize else 1.0
    costs, target = sign * model.costs, -math.inf if bound is None else sign * float(bound)
    effort = Effort(float(tol), 0.0, float(deadline), max_nodes, target)
    problem = costs, np.abs(costs), effort, sign * model.offset
    found = MixedSolver(model).minimise(*problem, start)
    if max_nodes is None and _is_lost_in_rounding(model, found):
        again = MixedSolver(model, exact=True).minimise(*problem, found.x)
        found = again if again.status is Status.OPTIMAL else found
    return replace(found, objective=sign * found.objective + 0.0, bound=sign * found.bound + 0.0)


def _is_lost_in_rounding(model: LinearModel, found: Verdict) -> bool:
    """Whether a small model has stalled at a gap that exact LPs may close, as at a cost of zero."""
    work = min(model.matrix.shape) * model.matrix.nnz
    if found.status is not Status.STALLED or found.x is None or work > EXACT_WORK:
        return False
    return found.objective - found.bound <= ROUNDING_GAP * np.abs(model.costs) @ (1 + abs(found.x))


def _is_count(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return bool(0 <= float(value) == np.floor(float(value)))


class MixedSolver:
    """Minimises changing costs over a model's integer solutions.

    An `exact` one keeps the model's own rows, so that typed decimals are read as they were typed.
    """

    def __init__(self, model: LinearModel, exact: bool = False) -> None:
        self._model = replace(model, maximize=False) if model.maximize else model
        self._rounder = Rounder(self._model, exact)
        self._is_exact = exact
        self.tight = tightened(self._model)
        self._n_long_trees = 0

    def minimise(
        self,
        costs: np.ndarray,
        sizes: np.ndarray,
        effort: Effort,
        offset: float = 0.0,
        start: np.ndarray | None = None,
    ) -> Verdict:
        """As `solve_mixed`. `sizes` is the magnitude of the terms summed into each cost."""
        if self.tight is None:
            return Verdict.infeasible(self._model, None)
        tree = Tree(self._relaxation, self._rounder, costs, sizes, offset, effort)
        if start is not None:
            tree.offer(np.asarray(start, dtype=float))
        with suppress(TimeoutError):
            self._search(tree, self.tight, costs, effort)
        if tree.ray is None:
            return self._verdict(tree, costs, effort)
        # With rational data, one solution and a ray of the relaxation make the model unbounded.
        nothing = np.zeros_like(costs)
        any_point = self.minimise(nothing, nothing, effort._replace(target=-math.inf), 0.0, tree.x)
        if any_point.x is not None:
            return Verdict.unbounded(self._model, any_point.x, tree.ray)
        if any_point.status is Status.INFEASIBLE:
            return any_point
        return replace(any_point, bound=-math.inf)

    def _search(self, tree: Tree, model: LinearModel, costs: np.ndarray, effort: Effort) -> None:
        tree.branch(1)
        if tree.is_done:
            return
        if has_few_columns(model) and not is_tame(replace(model, costs=costs)):
            tree.branch(WILD_NODES)
        elif has_few_columns(model) and self._n_long_trees < MOST_LONG_TREES:
            tree.branch(TAME_NODES)
            self._n_long_trees = 0 if tree.is_done else self._n_long_trees + 1
        tree.hand_over()
        if effort.max_nodes is None:
            tree.branch(LAST_NODES, with_highs=True)

    def _verdict(self, tree: Tree, costs: np.ndarray, effort: Effort) -> Verdict:
        by = "HiGHS's branch and bound" if tree.leans_on_highs else "branching on checked LPs"
        if tree.bound == math.inf:
            status, message = Status.INFEASIBLE, f"no whole point meets all rows, by {by}"
        elif tree.is_near(tree.bound):
            status, message = Status.OPTIMAL, f"the gap is within {effort.tol:g}, by {by}"
        elif time.monotonic() >= effort.deadline:
            status, message = Status.TIME_LIMIT, "the time limit was reached"
        else:
            cause = blame(replace(self._model, costs=costs))
            status, message = Status.STALLED, f"branching left a gap: {cause}"
        return Verdict(
            status=status, message=message, objective=tree.value, bound=tree.bound, x=tree.x
        )

    @cached_property
    def _relaxation(self) -> Relaxation:
        assert self.tight is not None
        if not self._is_exact:
            return Relaxation(self.tight)
        model = self._model
        lower = np.where(model.integer, self.tight.lower, model.lower)
        upper = np.where(model.integer, self.tight.upper, model.upper)
        return Relaxation(replace(model, lower=lower, upper=upper), exact=True)
