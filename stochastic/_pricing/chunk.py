"""The scenarios that one thread or cluster worker prices, with the state it keeps for them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pdcgm_core import Workers

from .._modelling.model import Model
from .answer import Answer
from .bunching import Members
from .family import Family
from .recourse import Recourse
from .scenario_lp import ScenarioLp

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
    n_groups: int
    plain: bool
    first: int = 0

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> "Share":
        numbers = self.numbers[part]
        if len(self.model.factors) > 1:  # the factors are smaller than a list of their products
            return replace(self, numbers=numbers)
        listed = self.model.realize(np.arange(numbers.start, numbers.stop) - self.first)
        model = self.model.with_scenarios(*listed)
        return replace(self, model=model, numbers=numbers, first=numbers.start)


def start_workers(
    model: Model, n_jobs: int | None, client: object, n_groups: int = 1, plain: bool = False
) -> Workers:
    count = model.count_scenarios()
    share = Share(model, range(count), count, n_groups, plain)
    return Workers(Chunk, share, n_jobs=n_jobs, client=client)


class Chunk:
    """Prices a share. No answer's truth depends on an earlier call, so it can be rebuilt."""

    def __init__(self, share: Share) -> None:
        numbers = np.arange(share.numbers.start, share.numbers.stop)
        groups = numbers * share.n_groups // share.n_scenarios
        probabilities, values = share.model.realize(numbers - share.first)
        lp = ScenarioLp(Recourse(share.model))
        cost_classes = _classes(values[:, lp.recourse.random_costs.places])
        members = Members(numbers, groups, probabilities, values, cost_classes)
        self._families = (
            [Family(lp, members, False, False)] if share.plain else _divide(lp, members)
        )
        self._numbers, self._first_group = share.numbers, int(groups[0])
        self._shape = int(groups[-1] - groups[0]) + 1, 1 + share.model.n_first

    def price(self, point: np.ndarray, n_probes: int | None, deadline: float = math.inf) -> Answer:
        """Price from the pools after `n_probes` solves for each, or exactly if that is None."""
        answer = Answer(np.zeros(self._shape), self._first_group)
        for family in self._families:
            if n_probes is None:
                family.evaluate(point, answer, deadline)
            else:
                family.estimate(point, n_probes, answer, deadline)
        return answer

    def seed(self, row_duals: np.ndarray, deadline: float = math.inf) -> Answer:
        """The cuts of duals that are valid in every scenario."""
        answer = Answer(np.zeros(self._shape), self._first_group)
        for family in self._families:
            family.seed(row_duals, answer)
        return answer

    def costs(self, point: np.ndarray, deadline: float = math.inf) -> np.ndarray:
        """Each scenario's recourse cost."""
        costs = np.empty(len(self._numbers))
        for family in self._families:
            costs[family.members.numbers - self._numbers.start] = family.costs(point, deadline)
        return costs


def _divide(lp: ScenarioLp, members: Members) -> list[Family]:
    """Families with the same W and q if they are large, or else with the same W if those are."""
    recourse, values = lp.recourse, members.values
    if np.isinf(values).any():  # a dual may need a bound that another scenario lacks
        return [Family(lp, members, False, False)]
    matrices = _classes(values[:, recourse.random_matrix.places])
    both = _classes(np.c_[matrices, members.cost_classes])
    for classes, pooled, size in ((both, True, _POOLED_FAMILY), (matrices, False, _BUNCHED_FAMILY)):
        if not classes.any():
            return [Family(lp, members, True, pooled)]
        if (classes.max() + 1) * size <= len(members):
            order, ends = np.argsort(classes, kind="stable"), np.bincount(classes).cumsum()
            return [Family(lp, members[part], True, pooled) for part in np.split(order, ends[:-1])]
    return [Family(lp, members, False, False)]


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
