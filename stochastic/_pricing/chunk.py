"""The scenarios that one thread or cluster worker prices, with the state it keeps for them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdcgm_core import Workers

from .._modelling.model import Model
from .._recourse.checks import Checker
from .._recourse.cuts import Cutter
from .._recourse.scenario_lp import ScenarioLp
from .._recourse.second_stage import Recourse
from .._recourse.slots import Slots
from .answer import Answer
from .bunching import Members
from .exact import Care
from .family import Family, Tools

# The average size from which it pays to give scenarios a pool, or bunching, of their own.
_POOLED_FAMILY = 64
_BUNCHED_FAMILY = 8


@dataclass(frozen=True, eq=False)
class Share:
    """Some consecutive scenarios of a model, and how to price them.

    `numbers` counts in the whole problem, whose scenario `first` is the model's scenario 0.
    """

    model: Model
    numbers: range
    n_scenarios: int
    n_groups: int = 1
    plain: bool = False
    split: bool = False  # give each independent part of the recourse a cut of its own
    records: bool = False  # keep the row duals behind the cuts
    keeps: bool = False  # report the y behind a judged cost
    first: int = 0
    mass: float | None = None  # the whole problem's, if the model holds only this share

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> "Share":
        numbers = self.numbers[part]
        if len(self.model.factors) > 1:  # the factors are smaller than a list of their products
            return replace(self, numbers=numbers)
        listed = self.model.realize(np.arange(numbers.start, numbers.stop) - self.first)
        model = self.model.with_scenarios(*listed)
        mass = self.mass or self.model.mass
        return replace(self, model=model, numbers=numbers, first=numbers.start, mass=mass)


def start_workers(model: Model, n_jobs: int | None, client: object, **how: Any) -> Workers:
    """Workers that each hold a `Chunk`. `how` has further fields of their `Share`."""
    count = model.count_scenarios()
    return Workers(Chunk, Share(model, range(count), count, **how), n_jobs=n_jobs, client=client)


class Chunk:
    """Prices a share. No answer's truth depends on an earlier call, so it can be rebuilt."""

    def __init__(self, share: Share) -> None:
        model = share.model
        numbers = np.arange(share.numbers.start, share.numbers.stop)
        groups = numbers * share.n_groups // share.n_scenarios
        probabilities, values = model.realize(numbers - share.first)
        recourse, slots = Recourse(model), Slots(model, share.split)
        self._lp = ScenarioLp(recourse)
        cutter = Cutter(recourse, slots, values.shape[1], share.records)
        mass = share.mass or model.mass
        tools = Tools(
            self._lp, cutter, Checker(recourse), model.risk, mass, share.n_scenarios, share.keeps
        )
        cost_classes = _classes(values[:, recourse.random_costs.places])
        members = Members(numbers, groups, probabilities, values, cost_classes)
        if share.plain:
            self._families = [Family(tools, members, False, False)]
        else:
            self._families = _divide(tools, members)
        self._numbers, self._first_group = share.numbers, int(groups[0])
        self._shape = int(groups[-1] - groups[0]) + 1, len(slots)

    def price(self, point: np.ndarray, n_probes: int | None, deadline: float = math.inf) -> Answer:
        """Price from the pools after `n_probes` solves for each; if that is None, with proof."""
        answer = Answer(np.zeros(self._shape), self._first_group)
        for family in self._families:
            if n_probes is None:
                family.evaluate(point, Care.INSIST, answer, deadline)
            else:
                family.estimate(point, n_probes, answer, deadline)
        answer.work += self._lp.take_work()
        return answer

    def seed(self, point: np.ndarray, row_duals: np.ndarray, deadline: float = math.inf) -> Answer:
        """The cuts of duals that are valid in every scenario."""
        answer = Answer(np.zeros(self._shape), self._first_group)
        for family in self._families:
            family.seed(point, row_duals, answer)
        return answer

    def costs(self, point: np.ndarray, deadline: float = math.inf) -> np.ndarray:
        """Each scenario's recourse cost, which is infinite where it is infeasible or unbounded."""
        costs = np.empty(len(self._numbers))
        for family in self._families:
            for block, found in family.solutions(point, deadline):
                costs[block.numbers - self._numbers.start] = found.costs
        return costs

    def decisions(self, point: np.ndarray) -> np.ndarray:
        """Each scenario's best y, or NaN where there is none."""
        y = np.empty((len(self._numbers), self._lp.recourse.n_columns))
        for family in self._families:
            for block, found in family.solutions(point, math.inf):
                y[block.numbers - self._numbers.start] = found.best_decisions()
        return y


def _divide(tools: Tools, members: Members) -> list[Family]:
    """Families with the same W and q if they are large, or else with the same W if those are."""
    recourse, values = tools.lp.recourse, members.values
    if np.isinf(values).any():  # a dual may need a bound that another scenario lacks
        return [Family(tools, members, False, False)]
    matrices = _classes(values[:, recourse.random_matrix.places])
    both = _classes(np.c_[matrices, members.cost_classes])
    for classes, pooled, size in ((both, True, _POOLED_FAMILY), (matrices, False, _BUNCHED_FAMILY)):
        if not classes.any():
            return [Family(tools, members, True, pooled)]
        if (classes.max() + 1) * size <= len(members):
            order, ends = np.argsort(classes, kind="stable"), np.bincount(classes).cumsum()
            return [
                Family(tools, members[part], True, pooled) for part in np.split(order, ends[:-1])
            ]
    return [Family(tools, members, False, False)]


def _classes(table: np.ndarray) -> np.ndarray:
    """Labels from zero up that are equal where the rows are."""
    labels = np.zeros(len(table), dtype=np.intp)
    for column in table.T:
        if labels.max() == len(table) - 1:
            break
        if (column != column[0]).any():
            distinct, codes = np.unique(column, return_inverse=True)
            labels = np.unique(labels * len(distinct) + codes, return_inverse=True)[1]
    return labels
