"""The two-stage problem as users build and query it."""

import copy
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pdcgm_core import Axis

from . import arrays
from .bounds import as_bounds
from .equivalent import deterministic_equivalent
from .factors import check_totals
from .model import Entry, Model, as_table
from .scenario import Axes, Scenario, list_outcomes, second_stage_parts
from .table import ScenarioTable, table_outcomes
from .write import write_mps

Outcomes = Sequence[Scenario] | ScenarioTable


class TwoStageProblem:
    """Choose x now and y once the scenario is known, to minimise ``c @ x + E[q @ y]``.

    The constraints are ``A @ x ~ b`` and, in every scenario, ``T @ x + W @ y ~ h``, where each
    row's ``~`` is its sense.

    Parameters
    ----------
    c, q : array_like
        The costs of x and y.
    T, W, h : array_like or sparse array
        The second stage's rows.
    A, b : array_like or sparse array, optional
        The first stage's rows.
    first_sense, second_sense : {"=", "<=", ">="} or a list of them, default="="
        The sense of all of a stage's rows, or of each.
    x_bounds, y_bounds : (lower, upper), list of pairs or scipy.optimize.Bounds, default=(0, None)
        Each side is a number, a vector, or None for no bound. Pairs are read as by `linprog`;
        for two variables a spelling that could be either is refused.
    x_integer, y_integer : bool or array_like of bool, default=False
        Which variables must be whole numbers.
    scenarios : list of Scenario, or ScenarioTable, optional
        The possible outcomes.
    factors : list of such lists or tables, optional
        Instead of `scenarios`: independent lists of outcomes that change different entries. The
        scenarios are all their combinations, numbered with the last factor varying fastest.
    maximize : bool, default=False
    rescale : bool, default=False
        Make each list's probabilities sum to one. Otherwise they are used as given, with a
        warning if they are off.
    x_names, y_names : list of str, optional
        Pandas objects are aligned with these by label, or else with the first that has labels.

    Attributes
    ----------
    n_scenarios : int
        Infinite for a continuous distribution.
    maximize : bool
    x_names, y_names : tuple of str
    first_row_names, second_row_names : tuple of str

    Examples
    --------
    Buy papers at 1, and sell at 3 as many as the stock and the day's demand allow:

    >>> from stochastic import Scenario, TwoStageProblem, solve
    >>> days = [Scenario(0.5, h={1: 40}), Scenario(0.5, h={1: 100})]
    >>> problem = TwoStageProblem(
    ...     c=[1], q=[-3], T=[[-1], [0]], W=[[1], [1]], h=[0, 0], second_sense="<=", scenarios=days
    ... )
    >>> result = solve(problem)
    >>> result.x.round(), round(result.objective)
    (array([100.]), -110)
    """

    _x_labels: tuple[str, ...] | None = None  # those of pandas arguments, if they are not x_names

    def __init__(
        self,
        *,
        c: Any,
        q: Any,
        T: Any,
        W: Any,
        h: Any,
        A: Any = None,
        b: Any = None,
        first_sense: str | Sequence[str] = "=",
        second_sense: str | Sequence[str] = "=",
        x_bounds: Any = (0, None),
        y_bounds: Any = (0, None),
        x_integer: Any = False,
        y_integer: Any = False,
        scenarios: Outcomes | None = None,
        factors: Sequence[Outcomes] | None = None,
        maximize: bool = False,
        rescale: bool = False,
        x_names: Sequence[str] | None = None,
        y_names: Sequence[str] | None = None,
    ) -> None:
        if (A is None) != (b is None):
            raise ValueError("give both A and b, or neither")
        axes = Axes(
            _columns("the first-stage columns", x_names),
            _columns("the second-stage columns", y_names),
            Axis("the first-stage rows"),
            Axis("the second-stage rows"),
        )
        c, q = _vector("c", c, axes.x), _vector("q", q, axes.y)
        h = _vector("h", h, axes.second_rows)
        b = _vector("b", () if b is None else b, axes.first_rows)
        if not (len(c) and len(q)):
            raise ValueError("each stage needs a variable: c and q must not be empty")
        A = _matrix("A", () if A is None else A, (len(b), len(c)), axes.first_rows, axes.x)
        T = _matrix("T", T, (len(h), len(c)), axes.second_rows, axes.x)
        W = _matrix("W", W, (len(h), len(q)), axes.second_rows, axes.y)
        lower, upper = np.hstack(
            [
                as_bounds("x_bounds", x_bounds, len(c), axes.x),
                as_bounds("y_bounds", y_bounds, len(q), axes.y),
                _senses("first_sense", first_sense, len(b), axes.first_rows),
                _senses("second_sense", second_sense, len(h), axes.second_rows),
            ]
        )
        is_integer = np.r_[
            _flags("x_integer", x_integer, len(c), axes.x),
            _flags("y_integer", y_integer, len(q), axes.y),
        ]
        model = Model(
            costs=np.r_[c, q],
            matrix=sparse.block_array([[A, None], [T, W]], format="csr"),
            rhs=np.r_[b, h],
            lower=lower,
            upper=upper,
            offset=0.0,
            n_first=len(c),
            m_first=len(b),
            entries=as_table([]),
            integer=tuple(np.flatnonzero(is_integer).tolist()),
        )
        self._fill(
            _add_factors(model, _labelled(scenarios, factors), axes, rescale),
            maximize,
            arrays.as_names("x_names", x_names, len(c))
            + arrays.as_names("y_names", y_names, len(q)),
            arrays.as_names("rows", None, len(model.rhs)),
        )
        self._x_labels = tuple(map(str, axes.x.labels)) or None

    def _fill(
        self, model: Model, maximize: bool, columns: tuple[str, ...], rows: tuple[str, ...]
    ) -> None:
        """The model may end in a row and a column without names, which users do not see."""
        self._model, self._row_names, self.maximize = model, rows, bool(maximize)
        self.x_names, self.y_names = columns[: model.n_first], columns[model.n_first :]

    @classmethod
    def _of(
        cls, model: Model, maximize: bool, columns: tuple[str, ...], rows: tuple[str, ...]
    ) -> "TwoStageProblem":
        problem = cls.__new__(cls)
        problem._fill(model, maximize, columns, rows)
        return problem

    def _with_model(self, model: Model) -> "TwoStageProblem":
        problem = copy.copy(self)
        problem._model = model
        return problem

    def __repr__(self) -> str:
        model = self._model
        return (
            f"TwoStageProblem({self.n_scenarios} scenarios; "
            f"first stage: {model.m_first} rows, {len(self.x_names)} columns; "
            f"second stage: {len(self.second_row_names)} rows, {len(self.y_names)} columns)"
        )

    @property
    def n_scenarios(self) -> int | float:
        return self._model.n_scenarios

    @property
    def first_row_names(self) -> tuple[str, ...]:
        return self._row_names[: self._model.m_first]

    @property
    def second_row_names(self) -> tuple[str, ...]:
        return self._row_names[self._model.m_first :]

    @property
    def probabilities(self) -> np.ndarray:
        """Each scenario's probability."""
        return self._model.probabilities()

    def relaxed(self) -> "TwoStageProblem":
        """The problem with its integer columns made continuous."""
        return self._with_model(self._model.relaxed())

    def sample(self, n_scenarios: int, random_state: Any = None) -> "TwoStageProblem":
        """The problem over equally likely scenarios from a Latin hypercube sample.

        Parameters
        ----------
        n_scenarios : int
        random_state : int or numpy.random.Generator, optional
        """
        self._model.check_sample_size("n_scenarios", n_scenarios)
        return self._with_model(
            self._model.sample(n_scenarios, np.random.default_rng(random_state))
        )

    def write_mps(self, path: str | os.PathLike[str]) -> None:
        """Write the deterministic equivalent in free MPS format.

        A second-stage row or column has its scenario's number after an ``@``.
        """
        lp = deterministic_equivalent(self._model)

        def names(first: Sequence[str], second: Sequence[str]) -> list[str]:
            return [*first, *(f"{one}@{k}" for k in range(int(self.n_scenarios)) for one in second)]

        unnamed = ["first_stage_cost"] * (len(self._model.rhs) - len(self._row_names))
        rows = names(self.first_row_names, [*self.second_row_names, *unnamed])
        write_mps(path, lp, names(self.x_names, [*self.y_names, *unnamed]), rows, self.maximize)


def _columns(what: str, names: Sequence[str] | None) -> Axis:
    """A Series of names brings its index along, which the other columns of its table have too."""
    if (index := Axis.index_of(names)) is not None:
        return Axis(what, index, names=names, strict=True)
    return Axis(what, names, strict=names is not None)


def _vector(name: str, values: Any, axis: Axis) -> np.ndarray:
    return arrays.as_vector(name, axis.align(name, values))


def _matrix(
    name: str, values: Any, shape: tuple[int, int], rows: Axis, columns: Axis
) -> sparse.csr_array:
    return arrays.as_matrix(name, rows.align(name, values, columns), shape)


def _senses(name: str, senses: Any, size: int, axis: Axis) -> np.ndarray:
    return arrays.slack_bounds(name, axis.align(name, senses), size)


def _flags(name: str, flags: Any, size: int, axis: Axis) -> np.ndarray:
    return arrays.as_flags(name, axis.align(name, flags), size)


def _labelled(
    scenarios: Outcomes | None, factors: Sequence[Outcomes] | None
) -> dict[str, Outcomes]:
    if scenarios is not None and factors is not None:
        raise ValueError("give scenarios or factors, not both")
    if scenarios is not None:
        return {"scenarios": scenarios}
    if isinstance(factors, ScenarioTable):
        raise TypeError("factors must be a list: give one ScenarioTable as scenarios")
    listed = [] if factors is None else list(factors)
    if any(isinstance(factor, Scenario) for factor in listed):
        raise TypeError("each factor must be a list of Scenario, or a ScenarioTable")
    return {f"factors[{index}]": factor for index, factor in enumerate(listed)}


def _add_factors(model: Model, factors: dict[str, Outcomes], axes: Axes, rescale: bool) -> Model:
    """Make a deterministic model random, by independent outcomes with a label each."""
    parts = second_stage_parts(model, axes)
    owners: dict[Entry, str] = {}
    converted = []
    for label, outcomes in factors.items():
        if isinstance(outcomes, ScenarioTable):
            entries, factor = table_outcomes(label, outcomes, parts)
        else:
            entries, factor = list_outcomes(label, list(outcomes), model, parts)
        for entry in entries:
            if owners.setdefault(entry, label) != label:
                raise ValueError(f"{owners[entry]} and {label} both change the same entry")
        converted.append(factor)
    return model.with_factors(list(owners), check_totals(converted, list(factors), rescale))
