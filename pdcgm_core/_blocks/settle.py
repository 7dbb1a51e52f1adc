"""Column generation on a block model, and other ways where its answer fails the checks."""

import math
import time
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np

from .._engine.loop import solve
from .._mixed.relaxation import lagrangian
from .._proof.linear import solve_linear
from .._proof.tolerances import ROUNDING
from .._terms.columns import as_columns
from .._terms.options import Options
from .._terms.result import Status
from .._terms.solution import Solution
from .claims import LIMITS, Claims
from .decompose import Decomposition
from .hull import Hull
from .oracle import BlockOracle
from .pricing import EmptyBlock, UnsettledBlock
from .problem import MASTER, BlockLP
from .solved import Solved

HULL_ROUNDS = 50  # of pricing for the hull's LP, which starts from the pieces that the loop found


class Settler:
    """Runs the loop, and holds its answer against the user's model."""

    def __init__(
        self,
        problem: BlockLP,
        parts: Decomposition,
        oracle: BlockOracle,
        options: Options,
        began: float,
    ) -> None:
        self._problem, self._parts, self._oracle, self._options = problem, parts, oracle, options
        self._claims = Claims(problem.model, options.tol)
        self._deadline = began + (math.inf if options.time_limit is None else options.time_limit)
        self._linking = np.flatnonzero(problem.row_blocks == MASTER)
        self._is_linear = not any(block.model.integer.any() for block in parts.blocks)
        self._doubtful: np.ndarray | None = None

    def run(self) -> tuple[Solved, dict[str, Any]]:
        """The loop's solution, and the fields of the result."""
        solved = self._generate()
        status, message = solved.solution.status, solved.solution.message
        try:
            self._judge(solved)
            if status not in LIMITS and not self._claims.is_settled:
                self._solve_whole()
            if status not in LIMITS and not self._claims.is_settled and not self._is_linear:
                with suppress(UnsettledBlock):
                    self._solve_hull(solved)
        except EmptyBlock:
            self._claims.take_end(Status.INFEASIBLE, "a block has no feasible point")
        except TimeoutError:
            status, message = Status.TIME_LIMIT, "the time limit was reached"
        except KeyboardInterrupt:
            status, message = Status.INTERRUPTED, "stopped by a keyboard interrupt"
        return solved, self._claims.report(status, message)

    def _generate(self) -> Solved:
        options = {each.name: getattr(self._options, each.name) for each in fields(Options)}
        master, worst = self._oracle.master, self._claims.sign * math.inf
        if self._deadline < math.inf:
            options["time_limit"] = max(self._deadline - time.monotonic(), 0.0)
        try:
            solution = solve(master, self._oracle, **options)
        except UnsettledBlock as error:
            solution = Solution(
                status=Status.STALLED,
                message=str(error),
                objective=worst,
                bound=-worst,
                columns=as_columns(None, master),
            )
        return Solved(self._problem, self._parts, master, solution)

    def _judge(self, solved: Solved) -> None:
        claims, solution = self._claims, solved.solution
        duals = None if solution.duals is None else solution.duals[: len(self._linking)]
        if solution.status is Status.INFEASIBLE:
            if self._shows_infeasible(solution.duals):
                claims.take_end(Status.INFEASIBLE, solution.message, duals)
            return
        if solution.weights is not None:
            x = solved.values(solution.columns, solution.weights, solution.variable_values)
            if solution.status not in LIMITS and claims.is_doubtful(x):
                self._doubtful = x
            else:
                claims.take_point(x)
        if solution.status is Status.UNBOUNDED or solution.duals is None:
            return
        if self._is_linear and solution.status not in LIMITS:
            claims.take_bound(claims.judge.bound(self._all_duals(1.0, solution.duals)), duals)
        else:  # it is the sum of bounds that were proven on each block's own rows
            claims.take_bound(solution.bound, duals)

    def _shows_infeasible(self, duals: np.ndarray | None) -> bool:
        if duals is None or not self._is_linear:
            return True  # proven on each block's own rows, and with no dual form
        return self._claims.judge.shows_infeasible(self._claims.sign * self._all_duals(0.0, duals))

    def _all_duals(self, cost_weight: float, duals: np.ndarray) -> np.ndarray:
        """The duals of all the model's rows, with the blocks priced at the linking rows'."""
        every = np.zeros(len(self._problem.row_blocks))
        every[self._linking] = duals[: len(self._linking)]
        try:
            offers = self._oracle.offers(cost_weight, duals, self._deadline)
        except (EmptyBlock, UnsettledBlock):
            return every
        for rows, offer in zip(self._parts.row_places, offers, strict=True):
            if offer.duals is not None:
                every[rows] = self._claims.sign * offer.duals
        return every

    def _solve_whole(self) -> None:
        """The model as one LP: the answer itself without integer blocks, and else a bound."""
        claims = self._claims
        whole = solve_linear(claims.model, deadline=self._deadline)
        if whole.status is Status.INFEASIBLE:
            # The last digits of the data may be all that is amiss, as in 3 * 0.1 <= 0.3.
            claims.take_point(self._doubtful)
            if claims.is_settled:
                return
        claims.source = ", by the whole LP where decomposition could not settle it"
        if whole.status is Status.INFEASIBLE:
            ray = None if whole.ray is None else claims.sign * whole.ray[self._linking]
            claims.take_end(whole.status, whole.message, ray)
        elif whole.status is Status.UNBOUNDED:
            if self._is_linear:
                claims.take_end(whole.status, whole.message)
        else:
            duals = None if whole.duals is None else whole.duals[self._linking]
            claims.take_bound(whole.bound, duals)
            if self._is_linear:
                claims.take_point(whole.x)

    def _solve_hull(self, solved: Solved) -> None:
        """Column generation once more, with whole pieces of the blocks in place of their points."""
        claims, hull, solution = self._claims, Hull(self._parts), solved.solution
        claims.source = ", by the hull of the blocks' integer values"
        used = solution.columns.blocks >= 0
        if solution.weights is not None:
            used &= solution.weights > 0
        for payload in solution.columns.payloads[used]:
            for number, point in payload.items():
                hull.add(number, point)
        for _ in range(HULL_ROUNDS):
            found = solve_linear(hull.model(claims.sign), deadline=self._deadline)
            if found.status is Status.UNBOUNDED:
                claims.take_end(found.status, found.message)
            if found.x is not None:
                claims.take_point(solved.assembled(*hull.split(found.x)))
            is_feasible = found.status is not Status.INFEASIBLE
            duals = found.duals if is_feasible else found.ray
            if duals is None or claims.is_settled:
                return
            points = self._price(float(is_feasible), duals[: len(self._parts.master.row_lower)])
            are_new = [hull.add(number, point) for number, point in enumerate(points)]
            if claims.is_settled or not any(are_new):
                return

    def _price(self, cost_weight: float, duals: np.ndarray) -> list[np.ndarray]:
        """Claim what the linking rows' duals prove, as a minimisation. Gives each block's point."""
        claims, own = self._claims, self._parts.master
        costs = cost_weight * claims.sign * own.costs
        outside = lagrangian(own, duals, costs, np.abs(costs))
        duals = claims.sign * outside.duals
        offers = self._oracle.offers(cost_weight, duals, self._deadline)
        inside = self._parts.multiplicity * [offer.bound for offer in offers]
        value, shown = outside.value + inside.sum(), duals[: len(self._linking)]
        if cost_weight:
            claims.take_bound(claims.sign * value + claims.model.offset, shown)
        elif value > ROUNDING * (outside.terms + np.abs(inside).sum()):
            cause = "no mixture of the blocks' points meets the linking rows"
            claims.take_end(Status.INFEASIBLE, cause, shown)
        return [offer.point for offer in offers]
