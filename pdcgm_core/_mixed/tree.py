"""One search of an integer model: branching on checked LPs, and HiGHS where that is too slow."""

import heapq
import itertools
import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from .._lp.model import LinearModel
from .._proof.tolerances import ROUNDING, are_both_zero, zero_level
from .._terms.result import Status
from .bounds import tightened
from .highs import SILENCE, Claim, Effort, ask_highs, is_tame
from .points import Rounder
from .relaxation import CLOSED, Box, Relaxation
from .steps import LARGEST_WHOLE, whole_steps

NEARLY_WHOLE = 1e-6  # a point this near to whole numbers is worth rounding
CONFIRMED = 1e-6  # of the cost's terms: how near a checked point must come to HiGHS's bound
SAME = 1e-9  # of the cost's terms: HiGHS's bound differs from the checked point by rounding alone
FEW_COLUMNS = 25  # with more free integer columns, branching without cuts rarely ends soon
WIDE_RANGE = 1e6  # with wild numbers HiGHS may count through it, deaf to its limits


def has_few_columns(model: LinearModel) -> bool:
    return int((model.integer & (model.lower < model.upper)).sum()) <= FEW_COLUMNS


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    box: Box = field(compare=False)


class Tree:
    """Minimises ``offset + costs @ x``. The bound holds at every moment.

    Attributes
    ----------
    x : ndarray or None
        The best checked solution, of cost `value`.
    leans_on_highs : bool
        Whether some part of `bound` is HiGHS's word.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        rounder: Rounder,
        costs: np.ndarray,
        sizes: np.ndarray,
        offset: float,
        effort: Effort,
    ) -> None:
        self._relaxation, self._rounder, self._model = relaxation, rounder, relaxation.model
        self._costs, self._sizes, self._offset, self._effort = costs, sizes, offset, effort
        self._steps = whole_steps(costs, self._model.integer, offset)
        self.x: np.ndarray | None = None
        self.value, self.leans_on_highs = math.inf, False
        self.ray: np.ndarray | None = None
        self._known = self._steps.round_up(effort.target)
        self._closed = math.inf  # the least bound of the nodes that are done with
        self._order = itertools.count(0, -1)  # of equal nodes the newest is first
        self._open = [_Node(-math.inf, next(self._order), (self._model.lower, self._model.upper))]

    @property
    def bound(self) -> float:
        least = min(self._closed, self._open[0].bound if self._open else math.inf)
        return min(max(least, self._known), self.value)

    @property
    def is_done(self) -> bool:
        return not self._open or self.ray is not None or self.is_near(self.bound)

    def is_near(self, bound: float) -> bool:
        """Whether no solution above this bound would be worth finding."""
        if self.x is None:
            return bound == math.inf
        sizes = np.abs(self._costs)
        terms = sizes @ np.abs(self.x)
        zero = zero_level(sizes[sizes > 0].min(initial=np.inf), terms, self._offset)
        allowed = max(self._effort.slack, self._effort.tol * max(abs(self.value), zero))
        return self.value - bound <= allowed or are_both_zero(self.value, bound, terms, zero)

    def offer(self, x: np.ndarray) -> float:
        """Round a point, and keep it if it is the best. Returns a bound for its whole values."""
        try:
            found = self._rounder.completed(x, self._costs, self._sizes, self._effort.deadline)
        except TimeoutError:
            self._keep(self._rounder.rounded(x))
            return -math.inf
        if found.status is Status.UNBOUNDED:
            self.ray = found.ray
        self._keep(found.x)
        return self._offset + found.bound

    def branch(self, n_nodes: int, with_highs: bool = False) -> None:
        """Take so many nodes. `with_highs` leaves it those whose numbers have become tame."""
        for _ in range(n_nodes):
            if self.is_done:
                return
            if time.monotonic() >= self._effort.deadline:
                raise TimeoutError("the time limit was reached")
            node = heapq.heappop(self._open)
            still_open = [node]
            try:
                is_settled = with_highs and self._settle(node, only_tame=True)
                still_open = [] if is_settled else self._split(node)
            finally:
                for each in still_open:
                    heapq.heappush(self._open, each)

    def hand_over(self) -> None:
        """Give HiGHS the whole model, and again if a first solution lets it be tightened."""
        root = _Node(self.bound, 0, (self._model.lower, self._model.upper))
        for _ in range(2):
            before = self.value
            if self.is_done:
                return
            if self._settle(root, only_tame=False):
                self._open, self._closed = [], root.bound
            self._known = max(self._known, root.bound)
            if self.value == before or self._effort.max_nodes is not None:
                return

    def _keep(self, x: np.ndarray | None) -> None:
        if x is not None and (value := float(self._offset + self._costs @ x)) < self.value:
            self.x, self.value = x, value

    def _split(self, node: _Node) -> list[_Node]:
        """Solve the node's LP. Gives its two children, or none if it is done with."""
        integer, (lower, upper) = self._model.integer, node.box
        free = integer & (lower < upper)
        if not free.any():
            return self._close(max(node.bound, self.offer(lower)))
        found = self._relaxation.minimise(self._costs, self._sizes, self._effort.deadline, node.box)
        if found.status is Status.UNBOUNDED:
            self.ray = found.ray
            return [node]
        node.bound = max(node.bound, self._steps.round_up(self._offset + found.bound))
        if self.is_near(node.bound):
            return self._close(node.bound)
        x = np.clip(np.zeros(len(lower)) if found.x is None else found.x, lower, upper)
        if np.abs(x[free]).max() >= LARGEST_WHOLE:
            self.offer(x)
            return self._close(node.bound)
        fractions = np.abs(x - np.round(x)) * free
        if fractions.max() <= NEARLY_WHOLE or node.order == 0:
            self.offer(x)
            is_reached = self.value - node.bound <= CLOSED * (self._sizes @ np.abs(x))
            if self.is_near(node.bound) or (is_reached and not fractions.any()):
                return self._close(node.bound)
        column = int(np.argmax(fractions if fractions.any() else free))
        return self._children(node, column, x[column])

    def _children(self, node: _Node, column: int, value: float) -> list[_Node]:
        lower, upper = node.box
        below, above = upper.copy(), lower.copy()
        below[column] = min(math.floor(value), upper[column] - 1)
        above[column] = below[column] + 1
        boxes = [(lower, below), (above, upper)]
        if value - below[column] < 0.5:
            boxes.reverse()  # the nearer side is the newer node
        return [_Node(node.bound, next(self._order), box) for box in boxes]

    def _close(self, bound: float) -> list[_Node]:
        self._closed = min(self._closed, bound)
        return []

    def _settle(self, node: _Node, only_tame: bool) -> bool:
        """Raise the node's bound by HiGHS's word. Returns whether that closes the node."""
        lower, upper = node.box
        costs = np.where(np.abs(self._costs) > ROUNDING * self._sizes, self._costs, 0.0)
        costs = np.where(np.isinf(upper - lower), costs, self._costs)  # noise is no slope
        part = replace(self._model, costs=costs, offset=self._offset, lower=lower, upper=upper)
        if (model := tightened(part, self.value)) is None:
            node.bound = self.value
            self._close(node.bound)
            return True
        if only_tame and not is_tame(model):
            return False
        claim = self._believed(model, node)
        terms = 0.0 if self.x is None else abs(self._offset) + self._sizes @ np.abs(self.x)
        if self._holds_best(node) and claim.bound > self.value + CONFIRMED * terms:
            return False  # a checked point contradicts it
        is_same = abs(claim.bound - self.value) <= SAME * terms
        bound = self.value if is_same else self._steps.round_up(claim.bound)
        if bound > node.bound and not self.is_near(node.bound):
            node.bound, self.leans_on_highs = bound, True
        if self.is_near(node.bound + CONFIRMED * terms * claim.is_finished):
            self._close(node.bound)
            return True
        return False

    def _believed(self, model: LinearModel, node: _Node) -> Claim:
        """HiGHS's claim. With wild numbers, or with no point to check, two runs have to agree."""
        effort = self._effort._replace(tol=self._effort.tol / 2, target=self._target(node.bound))
        tame = is_tame(model)
        widest = (model.upper - model.lower)[model.integer].max(initial=0.0)
        if not tame and widest > WIDE_RANGE and has_few_columns(model):
            return SILENCE
        first = self._ask(model, effort, self.x if self._holds_best(node) else None, presolve=True)
        if tame and first.bound < math.inf:
            return first
        if first.is_finished and effort.max_nodes is None and not self.is_near(node.bound):
            second = self._ask(model, effort, None, presolve=False)
            if second.is_finished:
                return min(first, second, key=lambda claim: claim.bound)
        return SILENCE

    def _holds_best(self, node: _Node) -> bool:
        if self.x is None:
            return False
        is_inside = (node.box[0] <= self.x) & (self.x <= node.box[1])
        return bool(is_inside[self._model.integer].all())

    def _target(self, bound: float) -> float:
        """A cost at which HiGHS may stop, since it is near enough to the bound."""
        if not math.isfinite(bound):
            return -math.inf
        return bound + max(self._effort.slack, self._effort.tol * abs(bound), self._steps.size) / 2

    def _ask(
        self, model: LinearModel, effort: Effort, start: np.ndarray | None, presolve: bool
    ) -> Claim:
        claim = ask_highs(model, effort, start, presolve)
        if claim.x is None:
            return claim
        self.offer(claim.x)
        if claim.is_finished and not self.is_near(claim.bound):
            # A big-M row may have let a column pass for zero. Paying for it gives a solution.
            self.offer(np.where(model.integer, np.ceil(claim.x), claim.x))
        terms = abs(self._offset) + self._sizes @ np.abs(claim.x)
        is_beyond = claim.bound > self._offset + self._costs @ claim.x + CONFIRMED * terms
        return SILENCE if is_beyond else claim
