"""Matching the scenarios' models by name, and working out what is random."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pdcgm_core import Axis, LinearModel

from .._modelling.factors import Discrete, check_totals
from .._modelling.model import Kind, Model, as_table
from .._modelling.problem import TwoStageProblem
from .._modelling.scenario import check_table_size
from .._modelling.table import as_probabilities, differing_entries
from .matching import all_names, in_order, with_cost_row
from .sources import load_models

_EXAMPLES = 3  # column names in the message about a pattern that matches none


def from_models(
    models: Any,
    first_stage: str | Iterable[str],
    probabilities: Any = None,
    *,
    rescale: bool = False,
) -> TwoStageProblem:
    """Build a two-stage problem from one deterministic model a scenario.

    Rows and columns are matched by name, and whatever differs between the models is random. A
    row belongs to the first stage if it has only first-stage columns and is the same in all.
    A row or a column that a model lacks counts as zeros there. The objective's constant and the
    first stage's costs may differ too, but not its bounds.

    Parameters
    ----------
    models : list, dict or Series by scenario name, or folder
        PuLP, Pyomo or linopy models, LP or MPS files, `highspy.Highs` or `pdcgm_core.LinearModel`
        objects. A folder's files are taken in natural order. Rows and columns without names are
        ``r0, r1, ...`` and ``c0, ...``.
    first_stage : str or list of str
        The names of the first-stage columns. ``*`` stands for any text and ``?`` for a character.
        A name that no column has, such as ``plant``, stands for ``plant[*]``.
    probabilities : array_like, or dict by scenario or file name, optional
        Equal by default.
    rescale : bool, default=False
        Make the probabilities sum to one.

    Raises
    ------
    ValueError
        With the row or column, if the models do not fit together.
    """
    names, loaded = zip(*load_models(models), strict=True)
    labels = [name or f"models[{place}]" for place, name in enumerate(names)]
    columns = all_names("column", [model.column_names for model in loaded], labels)
    rows = all_names("row", [model.row_names for model in loaded], labels)
    is_early = _matching(first_stage, columns)
    columns = [columns[k] for k in np.argsort(~is_early, kind="stable")]
    n_first = int(is_early.sum())
    _warn_of_absent_decisions(loaded, labels, columns[:n_first])
    _check_agreement(loaded, labels, set(columns[:n_first]))
    ordered = in_order(loaded, rows, columns, n_first)
    is_late = _late_rows(ordered, n_first)
    rows = [rows[k] for k in np.argsort(is_late, kind="stable")]
    ordered = in_order(ordered, rows, columns, n_first)
    if len(varying := np.flatnonzero(np.ptp([each.costs[:n_first] for each in ordered], axis=0))):
        ordered = with_cost_row(ordered, varying)
    model, entries, values = _merge(ordered, n_first, int((~is_late).sum()))
    factor = Discrete(_probabilities(probabilities, names), values, names)
    model = model.with_factors(entries, check_totals([factor], ["the models"], rescale))
    return TwoStageProblem._of(model, loaded[0].maximize, tuple(columns), tuple(rows))


def _matching(patterns: str | Iterable[str], names: Sequence[str]) -> np.ndarray:
    """Which names match. Brackets are part of many a name, so they mean only themselves."""
    chosen = np.zeros(len(names), dtype=bool)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not isinstance(pattern, str):
            raise TypeError(f"first_stage must hold names or patterns, not {pattern!r}")
        plain = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
        for regex in re.compile(plain), re.compile(plain + r"\[.*\]"):
            matches = np.array([regex.fullmatch(name) is not None for name in names], dtype=bool)
            if matches.any():
                break
        else:
            examples = ", ".join(map(repr, names[:_EXAMPLES]))
            raise ValueError(f"first_stage: no column matches {pattern!r}; some are {examples}")
        chosen |= matches
    if chosen.all() or not chosen.any():
        raise ValueError("each stage needs a column: first_stage must match some, but not all")
    return chosen


def _warn_of_absent_decisions(
    models: Sequence[LinearModel], labels: list[str], decisions: list[str]
) -> None:
    """A decision that is spelt another way in one scenario would be taken with foresight there."""
    for model, label in zip(models, labels, strict=True):
        if absent := set(decisions).difference(model.column_names):
            cause = f"{label} lacks the first-stage column {min(absent)!r}"
            warnings.warn(f"{cause}, which is taken to have no effect there", stacklevel=3)
            return


def _check_agreement(models: Sequence[LinearModel], labels: list[str], early: set[str]) -> None:
    """What is decided before the scenario is known cannot depend on it."""
    for model, label in zip(models, labels, strict=True):
        if model.maximize != models[0].maximize:
            raise ValueError(f"one of {labels[0]} and {label} maximises, and the other minimises")
    certain = {
        "the lower bound of the first-stage column": "lower",
        "the upper bound of the first-stage column": "upper",
        "the integrality of the column": "integer",
    }
    for what, field in certain.items():
        seen: dict[str, tuple[Any, str]] = {}
        for model, label in zip(models, labels, strict=True):
            for name, value in zip(model.column_names, getattr(model, field).tolist(), strict=True):
                if field != "integer" and name not in early:
                    continue
                first, owner = seen.setdefault(name, (value, label))
                if value != first:
                    raise ValueError(
                        f"{what} {name!r} cannot be random, but is "
                        f"{first} in {owner} and {value} in {label}"
                    )


def _late_rows(models: list[LinearModel], n_first: int) -> np.ndarray:
    first = models[0]
    is_late = np.zeros(len(first.row_lower), dtype=bool)
    is_late[first.matrix[:, n_first:].indices] = True
    for model in models:
        is_late[(model.matrix != first.matrix).nonzero()[0]] = True
        is_late |= (model.row_lower != first.row_lower) | (model.row_upper != first.row_upper)
    return is_late


def _merge(
    models: list[LinearModel], n_first: int, m_first: int
) -> tuple[Model, np.ndarray, np.ndarray]:
    """The first scenario's model, the entries that differ, and their values in each scenario."""
    matrices = [model.matrix.tocsr() for model in models]
    rows, columns, coefficients = differing_entries(matrices, matrices[0])
    entries, values = [np.c_[np.full(len(rows), Kind.MATRIX), rows, columns]], [coefficients]
    vectors = [_vectors(model) for model in models]
    for kind in vectors[0]:
        table = np.array([each[kind] for each in vectors])
        places = np.flatnonzero((table != table[0]).any(axis=0))
        found = np.zeros((len(places), 3), dtype=np.int64)
        found[:, 0] = kind
        found[:, 1 if kind == Kind.RHS else 2] = places
        entries.append(found)
        values.append(table[:, places])
    check_table_size(len(models), sum(map(len, entries)))
    model = Model(
        costs=models[0].costs,
        matrix=matrices[0],
        rhs=vectors[0][Kind.RHS],
        lower=vectors[0][Kind.LOWER],
        upper=vectors[0][Kind.UPPER],
        offset=models[0].offset,
        n_first=n_first,
        m_first=m_first,
        entries=as_table([]),
        integer=tuple(np.flatnonzero(models[0].integer).tolist()),
    )
    return model, np.vstack(entries), np.hstack(values)


def _vectors(model: LinearModel) -> dict[Kind, np.ndarray]:
    """The model's vectors, with each row's limits as a right-hand side and bounds on its slack."""
    lower, upper = model.row_lower, model.row_upper
    nearer = np.where(np.abs(lower) <= np.abs(upper), lower, upper)  # so that it is not rounded
    rhs = np.where(np.isfinite(nearer), nearer, 0.0)
    return {
        Kind.COST: model.costs,
        Kind.RHS: rhs,
        Kind.LOWER: np.r_[model.lower, lower - rhs],
        Kind.UPPER: np.r_[model.upper, upper - rhs],
        Kind.OFFSET: np.array([model.offset]),
    }


def _probabilities(given: Any, names: Sequence[str]) -> np.ndarray:
    if isinstance(given, Mapping):
        by_name = {str(name): value for name, value in given.items()}
        if wrong := sorted(by_name.keys() ^ set(names)):
            raise ValueError(f"probabilities must have exactly the models' names: see {wrong[0]!r}")
        given = [by_name[name] for name in names]
    return as_probabilities("probabilities", given, len(names), Axis("the models", names))
