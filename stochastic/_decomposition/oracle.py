"""The oracle that the core's loop calls. It steadies the query point, and ends on a vertex."""

import math

import numpy as np

from pdcgm_core import Columns, Pricing, Query

from .._modelling.scaling import TYPICAL
from .._pricing.answer import Answer, Ray
from .course import Course
from .cut_model import CutModel
from .journal import Journal
from .master import Blocks, origins_in
from .pricer import NOTHING, Priced, Pricer
from .steadying import Steadier
from .vertex import VertexSearch

_PATIENCE = 3  # requests in a row for an exact answer that the pool may try to meet
_CLOSED_GAP = 0.1  # of the tolerance: with the guessed gap below this, only a proof is missing
_WIDE = 10  # linked x, from which the master's points swing enough for steadying to pay


class VertexFound(Exception):
    """The search has a vertex within the tolerance, so the loop has nothing left to do."""


class RecourseOracle:
    """With `plain` it prices every point as it comes, and looks for no vertex.

    Attributes
    ----------
    columns : Columns or None
        The master's, at the last query.
    search : VertexSearch or None
        The latest search for a vertex.
    """

    def __init__(
        self,
        pricer: Pricer,
        blocks: Blocks,
        course: Course,
        journal: Journal,
        tol: float,
        plain: bool,
    ) -> None:
        self._pricer, self.blocks, self._course, self._journal = pricer, blocks, course, journal
        self._model, self._unit = blocks.scaling.model, blocks.scaling.cost
        self._tol = tol
        self._is_linked = self._model.is_linked
        self._steadies = not plain and self._is_linked.sum() >= _WIDE
        self._seeks_vertex = not (plain or self._model.integer)
        self._steadier = Steadier()
        self._n_requests = 0
        self._x = np.zeros(self._model.n_first)  # at the last query
        self.columns: Columns | None = None
        self.search: VertexSearch | None = None

    def cut_model(self, columns: Columns) -> CutModel:
        return CutModel(self.blocks, columns, self._x)

    def price(self, query: Query) -> Pricing:
        self.columns = query.columns
        if query.cost_weight:
            self._x = query.duals
        self._course.review(query, self.blocks, self._pricer.work)
        if not query.cost_weight:
            return self._price_direction(query)
        origins: list[Answer | Ray] = []
        if self._pricer.is_time_short() and (secured := self._pricer.settle(query.deadline)):
            origins += origins_in(secured)
        asked = np.r_[1.0, self._pricer.first.clip(query.duals)]
        steadied = self._steadier.moved(asked) if self._steadies and not query.exact else asked
        point, answer = self._answer(steadied, query, origins)
        columns = self.blocks.columns([*origins, *origins_in(answer)])
        priced = self._note(point, answer)
        if point is not asked and point is steadied and not self._cuts_off(columns, query):
            self._steadier.miss()
            origins += origins_in(answer)
            point, answer = self._answer(asked, query, origins)
            columns = self.blocks.columns([*origins, *origins_in(answer)])
            priced = self._note(point, answer)
        if priced is NOTHING:
            return Pricing(columns)
        if not answer.is_exact:
            estimate = self._unit * (answer.cost + answer.shortfall)
            return Pricing(columns, estimate=estimate, duals=point[1:])
        cost = max(answer.cost, self._known_cost(point, query.columns, columns))
        return Pricing(columns, bound=self._unit * cost, duals=point[1:])

    def _note(self, point: np.ndarray, answer: Answer) -> Priced:
        if (priced := self._pricer.value(point, answer)) is not NOTHING:
            slopes = np.bincount(self.blocks.slots.columns, answer.cuts.sum(axis=0), len(point))
            self._steadier.note(priced, self._model.costs[: len(point) - 1] + slopes[1:])
        return priced

    def _cuts_off(self, columns: Columns, query: Query) -> bool:
        """Whether the master's own point violates any of these cuts."""
        levels = np.append(query.block_duals, 0.0)[columns.blocks]
        excesses = (columns.costs - columns.matrix.T @ query.duals - levels) / self._unit
        return bool((excesses > 0).any())

    def _answer(
        self, point: np.ndarray, query: Query, origins: list[Answer | Ray]
    ) -> tuple[np.ndarray, Answer]:
        """The point that was priced, and its answer. Those of other points go to `origins`."""
        pricer, floor = self._pricer, query.objective / self._unit
        # The loop also asks for exactness when it has merely solved its master too loosely.
        self._n_requests = self._n_requests + 1 if query.exact else 0
        is_closed = query.gap < _CLOSED_GAP * self._tol
        must_prove = query.exact and (self._n_requests > _PATIENCE or is_closed)
        if not must_prove and (answer := pricer.glance(point, floor, self._tol)):
            return point, answer
        # All scenarios are about to be solved, and a vertex is the better place for that.
        if self._seeks_vertex and query.columns and math.isfinite(floor) and not self.search:
            search = VertexSearch(pricer, self.cut_model(query.columns), query.deadline)
            self.search = search
            if search.round_off(self._tol, self._course.work):
                raise VertexFound
            origins += search.origins
        if must_prove:
            return point, pricer.judge(point, query.deadline)
        return point, pricer.look_closely(point, floor, self._tol)

    def _price_direction(self, query: Query) -> Pricing:
        # The part of a direction that T sees may have any length, but tolerances are absolute.
        direction = np.where(self._is_linked, query.duals, 0.0)
        length = np.abs(direction).max() / TYPICAL or 1.0
        answer = self._pricer.judge(np.r_[0.0, direction / length], query.deadline)
        columns = self.blocks.columns(origins_in(answer))
        if not answer.has_cuts:
            return Pricing(columns)
        known = self._known_cost(np.r_[0.0, query.duals], query.columns, columns)
        return Pricing(columns, bound=self._unit * max(length * answer.cost, known))

    def _known_cost(self, point: np.ndarray, *batches: Columns | None) -> float:
        """What these cuts prove of the recourse cost, which tolerances may undercut."""
        highest = np.full(len(self.blocks) + 1, -np.inf)  # rays fall into the last place
        for columns in filter(None, batches):
            values = (point[0] * columns.costs - columns.matrix.T @ point[1:]) / self._unit
            np.maximum.at(highest, columns.blocks, values)
        return float(highest[:-1].sum())
