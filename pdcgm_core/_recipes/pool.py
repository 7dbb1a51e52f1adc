"""All columns that a search for whole weights has met, and the best plan among them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._lp.model import INFINITE, LinearModel
from .._mixed.points import Rounder
from .._mixed.solve import solve_mixed
from .._terms.columns import Columns, fingerprints, join, select
from .._terms.master import Master
from .._terms.matrices import nonzeros
from .goal import Goal

SEARCH_SHARE = 0.1  # of the tolerance, which a search over the known columns may use up


class Plan(NamedTuple):
    """A checked integer solution. Its weights are those of the pool's first columns."""

    value: float = math.inf  # as a minimisation
    weights: np.ndarray | None = None
    variable_values: np.ndarray | None = None
    stage: str | None = None


class Pool:
    """Columns that keep their places, and which of them need a whole weight.

    Parameters
    ----------
    whole_blocks : ndarray of bool
        Whether a later column of each block needs a whole weight; the last entry is for rays.
    """

    def __init__(
        self,
        master: Master,
        columns: Columns,
        whole: np.ndarray,
        whole_blocks: np.ndarray,
        whole_variables: np.ndarray,
        goal: Goal,
    ) -> None:
        self.master, self.columns, self.whole, self.goal = master, columns, whole, goal
        self.whole_variables, self.whole_blocks = whole_variables, whole_blocks
        self.sign = -1.0 if master.maximize else 1.0
        self.best = Plan()
        self._places = {key: place for place, key in enumerate(fingerprints(columns).tolist())}

    @property
    def is_settled(self) -> bool:
        """Whether the best plan meets the proven bound."""
        return self.goal.is_met(self.best.value)

    def add(self, columns: Columns) -> np.ndarray:
        """Take in the columns that are new, and give the place of every one."""
        places: list[int] = []
        new: list[int] = []
        for index, key in enumerate(fingerprints(columns).tolist()):
            if key not in self._places:
                self._places[key] = len(self.columns) + len(new)
                new.append(index)
            places.append(self._places[key])
        if new:
            self.columns = join(self.columns, select(columns, np.array(new)))
            self.whole = np.r_[self.whole, self.whole_blocks[columns.blocks[new]]]
        return np.array(places, dtype=int)

    def padded(self, weights: np.ndarray) -> np.ndarray:
        """The weights with zeros for the columns that came after them."""
        return np.pad(weights, (0, len(self.columns) - len(weights)))

    def offer(self, weights: np.ndarray, variable_values: np.ndarray | None, stage: str) -> None:
        """Round what must be whole, and choose the rest. A solution is taken however late it is."""
        weights = self.padded(weights)
        places = self._places_of((np.round(weights) > 0) | ~self.whole)
        if variable_values is None:
            variable_values = np.zeros(len(self.master.variables))
        model, x = self._model(places), np.r_[weights[places], variable_values]
        found = Rounder(model).solution_near(x, model.costs, self.goal.deadline)
        self._keep(model, places, found, stage)

    def search(
        self,
        chosen: np.ndarray,
        stage: str,
        *,
        least: np.ndarray | None = None,
        max_nodes: int | None = None,
    ) -> None:
        """Look for a better plan by branch and bound over the chosen columns."""
        goal, best, start = self.goal, self.best, None
        if self.is_settled or goal.is_late():
            return
        places = self._places_of(chosen)
        if least is None and best.weights is not None:
            places = np.union1d(places, np.flatnonzero(best.weights))
            start = np.r_[self.padded(best.weights)[places], best.variable_values]
        model = self._model(places, 0.0 if least is None else least[places])
        found = solve_mixed(
            model,
            tol=goal.tol * SEARCH_SHARE,
            deadline=goal.deadline,
            start=start,
            bound=goal.bound,
            max_nodes=max_nodes,
        )
        self._keep(model, places, found.x, stage)

    def _keep(
        self, model: LinearModel, places: np.ndarray, x: np.ndarray | None, stage: str
    ) -> None:
        if x is None:
            return
        value = float(model.offset + model.costs @ x)
        if self.goal.is_better(value, self.best.value):
            weights = np.zeros(len(self.columns))
            weights[places] = x[: len(places)]
            self.best = Plan(value, weights, x[len(places) :], stage)
            self.goal = self.goal.facing(value)

    def _places_of(self, chosen: np.ndarray) -> np.ndarray:
        """The chosen columns, but for any whose numbers a linear model would take for infinite."""
        _, owners, entries = nonzeros(self.columns.matrix)
        is_usable = chosen & (np.abs(self.columns.costs) < INFINITE)
        is_usable[owners[np.abs(entries) >= INFINITE]] = False
        return np.flatnonzero(is_usable)

    def _model(self, places: np.ndarray, least: np.ndarray | float = 0.0) -> LinearModel:
        """The master over some columns, as a minimisation."""
        master, variables = self.master, self.master.variables
        columns = select(self.columns, places)
        linking = sparse.hstack([sparse.csc_array(part.matrix) for part in (columns, variables)])
        points = np.flatnonzero(columns.blocks >= 0)
        entries = np.ones(len(points)), (columns.blocks[points], points)
        convexity = sparse.csc_array(entries, shape=(master.n_blocks, linking.shape[1]))
        return LinearModel(
            self.sign * np.r_[columns.costs, variables.costs],
            sparse.vstack([linking, convexity]),
            np.r_[master.row_lower, master.multiplicity],
            np.r_[master.row_upper, master.multiplicity],
            np.r_[np.full(len(columns), least), variables.lower],
            np.r_[np.full(len(columns), np.inf), variables.upper],
            np.r_[self.whole[places], self.whole_variables],
            self.sign * master.offset,
        )
