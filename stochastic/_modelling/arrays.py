"""Checks and conversions of the arrays that users give."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

INFINITE = 1e20  # HiGHS and the file formats take a bound of this size for none

_SLACK_BOUNDS = {"<=": (-np.inf, 0.0), ">=": (0.0, np.inf), "=": (0.0, 0.0), "==": (0.0, 0.0)}


def as_vector(name: str, values: Any, size: int | None = None) -> np.ndarray:
    vector = as_floats(name, values)
    if vector.ndim != 1 or size not in (None, len(vector)):
        expected = "a vector" if size is None else f"a vector of length {size}"
        raise ValueError(f"{name} must be {expected}, not of shape {vector.shape}")
    check_finite(name, vector)
    return vector


def as_matrix(name: str, values: Any, shape: tuple[int, ...]) -> sparse.csr_array:
    given = values if sparse.issparse(values) else as_floats(name, values)
    if given.shape != shape and (0 not in shape or 0 not in given.shape):
        raise ValueError(f"{name} must have shape {shape}, not {given.shape}")
    matrix = sparse.csr_array(shape if 0 in shape else given, dtype=float, copy=True)
    matrix.sum_duplicates()
    check_finite(name, matrix.data)
    return matrix


def slack_bounds(name: str, senses: str | Sequence[str], size: int) -> np.ndarray:
    """The lower and upper bounds on each row's left side minus its right side."""
    listed = [senses] * size if isinstance(senses, str) else list(senses)
    if len(listed) != size or not set(listed) <= set(_SLACK_BOUNDS):
        raise ValueError(f"{name} must be '<=', '>=' or '=', or a list of {size} of them")
    return np.array([_SLACK_BOUNDS[sense] for sense in listed]).reshape(size, 2).T


def as_flags(name: str, flags: Any, size: int) -> np.ndarray:
    """One truth value for all, or one for each. A list of indices must not pass for that."""
    given = np.asarray(flags)
    if given.shape not in ((), (size,)) or not np.isin(given, (0, 1)).all():
        raise ValueError(f"{name} must be True, False or a vector of {size} of them")
    return np.broadcast_to(given, size).astype(bool)


def as_names(name: str, names: Sequence[str] | None, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{name[0]}{index}" for index in range(size))
    listed = tuple(map(str, names))
    if len(listed) != size or len(set(listed)) != size:
        raise ValueError(f"{name} must be {size} different names")
    return listed


def differences(name: str, change: Any, base: Any, infinity: float | None) -> dict[Any, float]:
    """The new values by index, from such a mapping or from a whole array like `base`."""
    if isinstance(change, Mapping) and not sparse.issparse(change):
        values = as_floats(name, list(change.values()))
        indices = [as_index(name, index, base.shape) for index in change]
    elif sparse.issparse(base):
        matrix = as_matrix(name, change, base.shape)
        rows, columns = (matrix != base).nonzero()
        values = matrix[rows, columns] if len(rows) else np.empty(0)
        indices = list(zip(rows.tolist(), columns.tolist(), strict=True))
    else:
        vector = as_floats(name, change)
        if vector.shape != base.shape:
            raise ValueError(f"{name} must have shape {base.shape}, not {vector.shape}")
        changed = np.flatnonzero(vector != base)
        values, indices = vector[changed], [(index,) for index in changed.tolist()]
    if values.ndim != 1:
        raise ValueError(f"{name} must map each index to one number")
    check_finite(name, values, infinity)
    return dict(zip(indices, values.tolist(), strict=True))


def check_finite(name: str, values: np.ndarray, allowed: float | None = None) -> None:
    """Refuse NaN and infinities but the `allowed` one, to which huge values are rounded."""
    if allowed is not None:
        values[np.sign(allowed) * values >= INFINITE] = allowed
    wrong = ~(np.abs(values) < INFINITE) & (values != allowed)
    if wrong.any():
        raise ValueError(f"{name} must not hold {values[wrong][0]}")


def check_count(name: str, count: Any, least: int = 1) -> None:
    if not isinstance(count, int | np.integer) or count < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {count!r}")


def as_index(name: str, index: Any, shape: tuple[int, ...]) -> tuple[int, ...]:
    parts = index if isinstance(index, tuple) else (index,)
    if len(parts) != len(shape) or not all(
        isinstance(part, int | np.integer) and 0 <= part < size
        for part, size in zip(parts, shape, strict=True)
    ):
        raise ValueError(f"{name} has shape {shape}, and no entry {index!r}")
    return tuple(map(int, parts))


def as_floats(name: str, values: Any) -> np.ndarray:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
