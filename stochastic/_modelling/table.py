"""Scenarios as arrays with the scenario axis first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pdcgm_core import Axis

from .arrays import as_floats, as_index, as_matrix, as_vector, check_finite
from .factors import Discrete
from .model import Entry
from .scenario import Part, check_table_size

_Changes = tuple[list[tuple[int, ...]], np.ndarray]  # indices, and a column of values for each


@dataclass(frozen=True, kw_only=True, eq=False)
class ScenarioTable:
    """Many scenarios at once, as arrays whose first axis is the scenario.

    Parameters
    ----------
    h, q, y_lower, y_upper : array_like or dict, optional
        A row for each scenario; or, by index, one entry's values, as in ``{2: demands}``.
    T, W : array_like, list of sparse arrays or dict, optional
        A matrix for each scenario; or, by row and column, one entry's values.
    probabilities : array_like, optional
        Equal by default.
    names : list of str, optional
        What messages call the scenarios. Pandas objects that have these labels go by them.

    Examples
    --------
    >>> from stochastic import ScenarioTable, TwoStageProblem
    >>> TwoStageProblem(
    ...     c=[1], q=[-3], T=[[-1], [0]], W=[[1], [1]], h=[0, 0], second_sense="<=",
    ...     scenarios=ScenarioTable(h={1: [40, 70, 100]}),
    ... ).n_scenarios
    3
    """

    h: Any = None
    T: Any = None
    W: Any = None
    q: Any = None
    y_lower: Any = None
    y_upper: Any = None
    probabilities: Any = None
    names: Sequence[str] | None = None


def table_outcomes(
    label: str, table: ScenarioTable, parts: Mapping[str, Part]
) -> tuple[list[Entry], Discrete]:
    """The entries that the table changes, and the factor that gives their values."""
    is_listed = table.names is not None and Axis.index_of(table.names) is None
    scenarios = Axis("the scenarios", names=table.names if is_listed else None)
    entries: list[Entry] = []
    columns: dict[str, np.ndarray] = {}
    for field, part in parts.items():
        if (given := getattr(table, field)) is not None:
            name = f"{label}.{field}"
            indices, columns[name] = _changes(name, given, part, scenarios)
            check_finite(name, columns[name], part.infinity)
            entries += map(part.entry, indices)
    if not columns:
        raise ValueError(f"{label} needs one of {', '.join(parts)}")
    first, *others = columns
    count = len(columns[first])
    for name in others:
        if len(columns[name]) != count:
            raise ValueError(f"{name} has {len(columns[name])} scenarios, but {first} has {count}")
    check_table_size(count, len(entries))
    probabilities = as_probabilities(
        f"{label}.probabilities", table.probabilities, count, scenarios
    )
    names = () if table.names is None else scenarios.align(f"{label}.names", table.names)
    if len(names) not in (0, count):
        raise ValueError(f"{label}.names must be {count} names, not {len(names)}")
    values = np.hstack(list(columns.values()))
    return entries, Discrete(probabilities, values, tuple(map(str, names)))


def as_probabilities(name: str, given: Any, count: int, scenarios: Axis) -> np.ndarray:
    given = np.ones(count) / count if given is None else scenarios.align(name, given)
    probabilities = as_vector(name, given, count)
    if (probabilities < 0).any():
        raise ValueError(f"{name} must not hold {probabilities.min()}")
    if not probabilities.any():
        raise ValueError(f"{name} needs an outcome of positive probability")
    return probabilities


def _changes(name: str, given: Any, part: Part, scenarios: Axis) -> _Changes:
    shape = part.base.shape
    if isinstance(given, Mapping) and not sparse.issparse(given):
        vectors = [as_floats(name, scenarios.align(name, each)) for each in given.values()]
        if len({vector.shape for vector in vectors}) != 1 or vectors[0].ndim != 1:
            raise ValueError(f"{name} must map indices to vectors with a value for each scenario")
        return [as_index(name, index, shape) for index in given], np.column_stack(vectors)
    given = scenarios.align(name, given, *part.axes)
    if isinstance(given, list | tuple) and len(shape) == 2 and any(map(sparse.issparse, given)):
        return _sparse_changes([as_matrix(name, each, shape) for each in given], part.base)
    if sparse.issparse(given):
        given = given.toarray()
    array = as_floats(name, given)
    if array.shape[1:] != shape:
        expected = ", ".join(map(str, ("n_scenarios", *shape)))
        raise ValueError(f"{name} must have shape ({expected}), not {array.shape}")
    base = part.base.toarray() if sparse.issparse(part.base) else part.base
    differs = (array != base).any(axis=0)
    return list(map(tuple, np.argwhere(differs).tolist())), array[:, differs]


def _sparse_changes(matrices: list[sparse.csr_array], base: sparse.csr_array) -> _Changes:
    rows, columns, values = differing_entries(matrices, base)
    return list(zip(rows.tolist(), columns.tolist(), strict=True)), values


def differing_entries(
    matrices: Sequence[sparse.csr_array], base: sparse.csr_array
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns at which any matrix differs from `base`, and each one's values there."""
    differs = sparse.csr_array(base.shape, dtype=bool)
    for matrix in matrices:
        differs += matrix != base
    rows, columns = differs.nonzero()
    check_table_size(len(matrices), len(rows))
    if not len(rows):
        return rows, columns, np.empty((len(matrices), 0))
    return rows, columns, np.array([matrix[rows, columns] for matrix in matrices])
