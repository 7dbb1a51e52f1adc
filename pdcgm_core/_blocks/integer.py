"""An integer solution of a block model: by diving, and then by HiGHS on the compact model."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._mixed.points import Rounder
from .._mixed.solve import solve_mixed
from .._mixed.steps import NEAR_STEP, whole_steps
from .._proof.judge import Judge
from .._recipes.dive import Diver
from .._recipes.goal import Goal
from .._recipes.pool import Pool
from .._terms.columns import Columns, as_columns
from .._terms.master import Master
from .._terms.matrices import as_vector
from .._terms.options import Options
from .._terms.oracle import as_pricer
from .._terms.result import Status
from .fixing import narrowed
from .oracle import Found, Linking, block_oracle
from .pricing import BlockPricer, EmptyBlock, UnsettledBlock
from .solved import Solved, master_of

DIVE_SHARE = 0.5  # of the time limit, so that the compact model gets its turn
LEAST_CALLS, CALLS_A_ROUND = 10, 2  # of a dear oracle in a dive: about twice what the bound took


class IntegerSearch:
    """The stages of the search. Each one's answer is judged on the user's model. It minimises."""

    def __init__(self, solved: Solved, bound: float, options: Options) -> None:
        self._solved, self._n_jobs = solved, options.n_jobs
        self._model = model = solved.problem.model
        self._sign = -1.0 if model.maximize else 1.0
        self._costs = self._sign * model.costs
        self._rounder = Rounder(replace(model, maximize=False))
        steps = whole_steps(self._costs, model.integer, self._sign * model.offset)
        self._goal = Goal.of(self._sign * bound, steps, model.costs, model.offset, options)
        self._x: np.ndarray | None = None
        self._value = math.inf
        self._stage: str | None = None
        self._end: dict[str, Any] = {}

    def start_from(self, given: Any) -> None:
        model = self._model
        given = model._axes()[1].align("start", given)
        x = as_vector(given, len(model.costs), "start")
        is_whole = np.abs(x - np.round(x))[model.integer].max(initial=0.0) <= NEAR_STEP
        is_inside = np.allclose(x, np.clip(x, model.lower, model.upper))
        if not (is_whole and is_inside and self.offer(x, "start")):
            raise ValueError("start is not an integer solution of the model")

    def offer(self, x: np.ndarray, stage: str) -> bool:
        """Round a point and choose its continuous part. Returns whether that gives a solution."""
        found = self._rounder.solution_near(x, self._costs, self._goal.deadline)
        if found is not None:
            self._keep(found, stage)
        return found is not None

    def round(self, x: np.ndarray, stage: str) -> None:
        """Try the nearest whole values, and those above, which pay for every set-up in use."""
        self.offer(x, stage)
        if not self._goal.is_met(self._value):
            self.offer(np.where(self._model.integer, np.ceil(x - NEAR_STEP), x), stage)

    def run(self, client: Any) -> dict[str, Any]:
        """The fields of the result."""
        is_interrupted = False
        try:
            if self._is_open():
                with suppress(EmptyBlock, UnsettledBlock):
                    self._dive(client)
            if self._is_open():
                self._solve_compact()
        except KeyboardInterrupt:
            is_interrupted = True
        report = self._goal.report(self._value, self._sign, is_interrupted)
        return report | {"x": self._x, "stage": self._stage} | self._end

    def _is_open(self) -> bool:
        return not (self._goal.is_met(self._value) or self._goal.is_late())

    def _keep(self, x: np.ndarray, stage: str) -> None:
        value = float(self._sign * self._model.offset + self._costs @ x)
        if self._goal.is_better(value, self._value):
            self._x, self._value, self._stage = x, value, stage
            self._goal = self._goal.facing(value)

    def _dive(self, client: Any) -> None:
        parts, now = self._solved.parts, time.monotonic()
        master = master_of(self._model, parts, aggregate=False)
        columns = self._columns_by_block(master)
        # A ray has no known step that keeps its integer columns whole, so rounding must see to it.
        whole_blocks = np.array([*(block.model.integer.any() for block in parts.blocks), False])
        goal = replace(self._goal, deadline=now + DIVE_SHARE * (self._goal.deadline - now))
        whole = whole_blocks[columns.blocks]
        pool = Pool(master, columns, whole, whole_blocks, parts.master.integer, goal)
        try:
            with block_oracle(parts, master, False, self._n_jobs, client) as oracle:
                Diver(pool, as_pricer(oracle, master), self._most_calls()).run()
        finally:
            if (plan := pool.best).weights is not None:
                solved = self._solved._replace(master=master)
                x = solved.values(pool.columns, plan.weights, plan.variable_values, whole=True)
                self.offer(x, "dive")

    def _most_calls(self) -> float:
        """Tables are cheap. Branch and bound in every block soon costs more than it saves."""
        solved = self._solved
        models = (block.model for block in solved.parts.blocks if block.model.integer.any())
        if all(BlockPricer(model).knapsack for model in models):
            return math.inf
        return LEAST_CALLS + CALLS_A_ROUND * solved.solution.n_iter

    def _columns_by_block(self, master: Master) -> Columns:
        """The master's columns, with those that sum several blocks taken apart."""
        columns, blocks = self._solved.solution.columns, self._solved.parts.blocks
        found = {
            (k, values.tobytes(), owner < 0): Found(k, values, owner < 0)
            for payload, owner in zip(columns.payloads, columns.blocks.tolist(), strict=True)
            for k, values in payload.items()
        }
        if not found:
            return as_columns(None, master)
        return Linking(list(enumerate(blocks))).columns(list(found.values()))

    def _solve_compact(self) -> None:
        goal, model = self._goal, self._model
        if self._x is not None and not goal.is_refuted:
            with suppress(EmptyBlock, UnsettledBlock, TimeoutError):
                cutoff = self._value - goal.steps.size
                narrow = narrowed(self._solved, cutoff, goal.deadline)
                # With the incumbent inside, the narrow model's optimum is the model's own.
                lower, upper = np.minimum(narrow.lower, self._x), np.maximum(narrow.upper, self._x)
                model = replace(model, lower=lower, upper=upper)
        bound = self._sign * goal.bound
        found = solve_mixed(model, tol=goal.tol, deadline=goal.deadline, start=self._x, bound=bound)
        if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            if found.status is Status.UNBOUNDED or self._x is None:
                self._end = {"status": found.status, "message": found.message, "gap": math.inf}
                self._end |= {"objective": found.objective, "bound": found.bound}
                self._end |= {"x": None, "stage": None}
            return
        if found.x is not None:
            self._keep(found.x, "compact")
        if self._goal.is_refuted and not goal.is_refuted:
            return  # the search has leant on that bound
        zero = goal.zero if self._x is None else Judge(self._model).zero_level(self._x)
        self._goal = replace(goal, relaxed=max(goal.relaxed, self._sign * found.bound), zero=zero)
        if self._goal.is_met(self._value) and not goal.is_met(self._value):
            self._end = {"message": f"{found.message} on the compact model"}
        elif found.status is Status.STALLED:
            self._end = {"message": found.message}
