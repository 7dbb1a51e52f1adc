"""Matching the scenarios' models by name, and working out what is random."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pdcgm_core import Axis, LinearModel

from .._modelling.factors import Discrete, check_totals
from .._modelling.model import Kind, Model, as_table
from .._modelling.problem import TwoStageProblem
from .._modelling.scenario import check_table_size
from .._modelling.table import as_probabilities, differing_entries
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

    Parameters
    ----------
    models : list, dict by scenario name, or folder
        LP or MPS files, `highspy.Highs` or `pdcgm_core.LinearModel` objects. A folder's files are
        taken in natural order. Rows and columns without names are ``r0, r1, ...`` and ``c0, ...``.
    first_stage : str or list of str
        The names of the first-stage columns. ``*`` stands for any text and ``?`` for a character.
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
    is_early = _matching(first_stage, loaded[0].column_names)
    columns = [loaded[0].column_names[k] for k in np.argsort(~is_early, kind="stable")]
    n_first = int(is_early.sum())
    ordered = _in_order(loaded, labels, loaded[0].row_names, columns)
    _check_agreement(ordered, labels, n_first)
    is_late = _late_rows(ordered, n_first)
    rows = [loaded[0].row_names[k] for k in np.argsort(is_late, kind="stable")]
    model, entries, values = _merge(
        _in_order(ordered, labels, rows, columns), n_first, int((~is_late).sum())
    )
    factor = Discrete(_probabilities(probabilities, names), values, names)
    model = model.with_factors(entries, check_totals([factor], ["the models"], rescale))
    return TwoStageProblem._of(model, loaded[0].maximize, tuple(columns), tuple(rows))


def _matching(patterns: str | Iterable[str], names: Sequence[str]) -> np.ndarray:
    """Which names match. Brackets are part of many a name, so they mean only themselves."""
    chosen = np.zeros(len(names), dtype=bool)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not isinstance(pattern, str):
            raise TypeError(f"first_stage must hold names or patterns, not {pattern!r}")
        regex = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."))
        matches = np.array([regex.fullmatch(name) is not None for name in names], dtype=bool)
        if not matches.any():
            examples = ", ".join(map(repr, names[:_EXAMPLES]))
            raise ValueError(f"first_stage: no column matches {pattern!r}; some are {examples}")
        chosen |= matches
    if chosen.all() or not chosen.any():
        raise ValueError("each stage needs a column: first_stage must match some, but not all")
    return chosen


def _in_order(
    models: Sequence[LinearModel], labels: list[str], rows: Sequence[str], columns: Sequence[str]
) -> list[LinearModel]:
    ordered = []
    for model, label in zip(models, labels, strict=True):
        across = _places("column", columns, model.column_names, labels[0], label)
        down = _places("row", rows, model.row_names, labels[0], label)
        ordered.append(
            LinearModel(
                costs=model.costs[across],
                matrix=model.matrix[:, across][down],
                row_lower=model.row_lower[down],
                row_upper=model.row_upper[down],
                lower=model.lower[across],
                upper=model.upper[across],
                integer=model.integer[across],
                offset=model.offset,
                maximize=model.maximize,
                row_names=rows,
                column_names=columns,
            )
        )
    return ordered


def _places(
    what: str, wanted: Sequence[str], names: Sequence[str], first: str, label: str
) -> np.ndarray:
    places = {name: place for place, name in enumerate(names)}
    if len(places) < len(names):
        raise ValueError(f"{label} has two {what}s named {Counter(names).most_common(1)[0][0]!r}")
    faults = []
    if missing := [name for name in wanted if name not in places]:
        faults.append(f"lacks the {what} {missing[0]!r} of {first}")
    if extra := places.keys() - set(wanted):
        faults.append(f"has the {what} {min(extra)!r}, which {first} lacks")
    if faults:
        raise ValueError(f"{label} {' and '.join(faults)}")
    return np.array([places[name] for name in wanted], dtype=np.intp)


def _check_agreement(models: list[LinearModel], labels: list[str], n_first: int) -> None:
    """What is decided before the scenario is known cannot depend on it."""
    first = models[0]
    certain = {
        "the cost of the first-stage column": ("costs", n_first),
        "the lower bound of the first-stage column": ("lower", n_first),
        "the upper bound of the first-stage column": ("upper", n_first),
        "the integrality of the column": ("integer", None),
    }
    for model, label in zip(models, labels, strict=True):
        if model.maximize != first.maximize:
            raise ValueError(f"one of {labels[0]} and {label} maximises, and the other minimises")
        for what, (field, end) in certain.items():
            ours, theirs = getattr(first, field)[:end], getattr(model, field)[:end]
            for column in np.flatnonzero(ours != theirs).tolist():
                raise ValueError(
                    f"{what} {first.column_names[column]!r} cannot be random, but is "
                    f"{ours[column]} in {labels[0]} and {theirs[column]} in {label}"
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
