"""The two-stage problem as users build and query it."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from . import arrays
from .equivalent import deterministic_equivalent
from .model import Model, as_table
from .scenario import Scenario, add_factors
from .write import write_mps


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
    x_bounds, y_bounds : (lower, upper), default=(0, None)
        Each side is a number, a vector, or None for no bound.
    scenarios : list of Scenario, optional
        The possible outcomes.
    factors : list of lists of Scenario, optional
        Instead of `scenarios`: independent lists of outcomes that change different entries. The
        scenarios are all their combinations, numbered with the last factor varying fastest.
    maximize : bool, default=False
    rescale : bool, default=False
        Make each list's probabilities sum to one. Otherwise they are used as given, with a
        warning if they are off.
    x_names, y_names : list of str, optional

    Attributes
    ----------
    n_scenarios : int
        Infinite for a continuous distribution.
    maximize : bool
    x_names, y_names : tuple of str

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
        scenarios: Sequence[Scenario] | None = None,
        factors: Sequence[Sequence[Scenario]] | None = None,
        maximize: bool = False,
        rescale: bool = False,
        x_names: Sequence[str] | None = None,
        y_names: Sequence[str] | None = None,
    ) -> None:
        if (A is None) != (b is None):
            raise ValueError("give both A and b, or neither")
        c, q, h = arrays.as_vector("c", c), arrays.as_vector("q", q), arrays.as_vector("h", h)
        b = arrays.as_vector("b", () if b is None else b)
        if not (len(c) and len(q)):
            raise ValueError("each stage needs a variable: c and q must not be empty")
        blocks = [
            [arrays.as_matrix("A", () if A is None else A, (len(b), len(c))), None],
            [
                arrays.as_matrix("T", T, (len(h), len(c))),
                arrays.as_matrix("W", W, (len(h), len(q))),
            ],
        ]
        bounds = [
            arrays.as_bounds("x_bounds", x_bounds, len(c)),
            arrays.as_bounds("y_bounds", y_bounds, len(q)),
            arrays.slack_bounds("first_sense", first_sense, len(b)),
            arrays.slack_bounds("second_sense", second_sense, len(h)),
        ]
        lower, upper = np.hstack(bounds)
        matrix = sparse.block_array(blocks, format="csr")
        model = Model(
            np.r_[c, q], matrix, np.r_[b, h], lower, upper, 0.0, len(c), len(b), as_table([])
        )
        self._fill(
            add_factors(model, _labelled(scenarios, factors), rescale),
            maximize,
            arrays.as_names("x_names", x_names, len(c))
            + arrays.as_names("y_names", y_names, len(q)),
            arrays.as_names("rows", None, len(model.rhs)),
        )

    def _fill(
        self, model: Model, maximize: bool, columns: tuple[str, ...], rows: tuple[str, ...]
    ) -> None:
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
        return self._of(model, self.maximize, self.x_names + self.y_names, self._row_names)

    def __repr__(self) -> str:
        model = self._model
        return (
            f"TwoStageProblem({self.n_scenarios} scenarios; "
            f"first stage: {model.m_first} rows, {len(self.x_names)} columns; "
            f"second stage: {len(model.rhs) - model.m_first} rows, {len(self.y_names)} columns)"
        )

    @property
    def n_scenarios(self) -> int | float:
        return self._model.n_scenarios

    @property
    def probabilities(self) -> np.ndarray:
        """Each scenario's probability."""
        return self._model.probabilities()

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
        lp, m = deterministic_equivalent(self._model), self._model.m_first

        def names(first: Sequence[str], second: Sequence[str]) -> list[str]:
            return [*first, *(f"{one}@{k}" for k in range(int(self.n_scenarios)) for one in second)]

        rows = names(self._row_names[:m], self._row_names[m:])
        write_mps(path, lp, names(self.x_names, self.y_names), rows, self.maximize)


def _labelled(
    scenarios: Sequence[Scenario] | None, factors: Sequence[Sequence[Scenario]] | None
) -> dict[str, list[Scenario]]:
    if scenarios is not None and factors is not None:
        raise ValueError("give scenarios or factors, not both")
    if scenarios is not None:
        return {"scenarios": list(scenarios)}
    listed = [] if factors is None else list(factors)
    if any(isinstance(factor, Scenario) for factor in listed):
        raise TypeError("each factor must be a list of Scenario")
    return {f"factors[{index}]": list(factor) for index, factor in enumerate(listed)}
