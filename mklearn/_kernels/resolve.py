"""From the `kernels` parameter to kernels with positions, widths and names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.table import Table, take, variances
from .families import distances
from .kernel import ALIASES, PARAMETERS, Kernel, as_kernel, is_named

BANKS = ("auto", "simplemkl", "precomputed")
_SIMPLEMKL_WIDTHS = (0.5, 1, 2, 5, 7, 10, 12, 15, 17, 20)
_AUTO_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
_NARROW_FACTORS = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)  # for a tight one-class boundary
_MAX_SINGLE_FEATURES = 100  # with more, a kernel for each mostly fits noise
_GAMMA_SAMPLE = 300  # rows, whose mean distance is close enough for a default width


def listed_kernels(kernels: Any) -> list[Kernel] | None:
    """The kernels that the user listed, or None for a named bank."""
    if isinstance(kernels, str) and kernels in BANKS:
        return None
    if isinstance(kernels, str) and kernels not in (*PARAMETERS, *ALIASES):
        raise ValueError(f"kernels must be one of {BANKS} or a list of kernels, not {kernels!r}")
    several = np.iterable(kernels) and not isinstance(kernels, str)
    listed = [_listed(entry) for entry in (kernels if several else [kernels])]
    if not listed:
        raise ValueError("kernels is empty")
    return listed


def _listed(entry: Any) -> Kernel:
    if not is_named(entry):
        return as_kernel(entry)
    name, kernel = entry[0], as_kernel(entry[1])
    return replace(kernel, name=name, view=name if kernel.view is None else kernel.view)


def resolve(
    kernels: Any,
    X: Table,
    given: Any,
    feature_names: Sequence[str] | None,
    *,
    labelled: bool,
    narrow: bool,
) -> list[Kernel]:
    """`given` is X as the user passed it, for selectors of columns. `narrow` is for "auto"."""
    n_features = X.shape[1]
    names = feature_labels(feature_names, n_features)
    if (listed := listed_kernels(kernels)) is None:
        return _bank(kernels, X, names, labelled, narrow)
    places = None if feature_names is None else {name: j for j, name in enumerate(names)}
    resolved = []
    for kernel in listed:
        if callable(kernel.columns):
            kernel = replace(kernel, columns=kernel.columns(given))
        kernel = _placed(kernel, positions(kernel.columns, n_features, places), kernel.name)
        if kernel.gamma is None and "gamma" in kernel.parameters:
            vars(kernel)["gamma"] = _default_gamma(kernel, X)
        resolved.append(kernel)
    labels = distinct([k.name or _formula(k) + _place(k, names) for k in resolved])
    return [_placed(k, k.columns, label) for k, label in zip(resolved, labels, strict=True)]


def feature_labels(names: Sequence[str] | None, count: int) -> list[str]:
    return [f"x{j}" for j in range(count)] if names is None else list(names)


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with a number after each repeat."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def _bank(bank: str, X: Table, names: list[str], labelled: bool, narrow: bool) -> list[Kernel]:
    singles: list[Kernel]
    if bank == "simplemkl":
        group = [Kernel("rbf", gamma=0.5 / width**2) for width in _SIMPLEMKL_WIDTHS]
        group += [Kernel("linear"), *(Kernel("poly", gamma=1.0, degree=d) for d in (2, 3))]
        formulas = [(kernel, _formula(kernel)) for kernel in group]
        singles = [
            _placed(kernel, (j,), f"{formula} on {name}")
            for j, name in enumerate(names)
            for kernel, formula in formulas
        ]
    else:
        spreads = variances(take(X, None))
        factors = _NARROW_FACTORS if narrow else _AUTO_FACTORS
        group = [Kernel("rbf", gamma=f / (spreads.sum() or 1.0)) for f in factors]
        # Without labels nothing tells which features matter, and a half-space encloses nothing.
        group += [Kernel("linear")] * labelled
        few = labelled and 1 < len(names) <= _MAX_SINGLE_FEATURES
        widths = [Kernel("rbf", gamma=0.5 / (v or 1.0)) for v in spreads] if few else []
        singles = [_placed(k, (j,), f"{_formula(k)} on {names[j]}") for j, k in enumerate(widths)]
    return [_placed(kernel, None, _formula(kernel)) for kernel in group] + singles


def _placed(kernel: Kernel, columns: tuple[int, ...] | None, name: str | None) -> Kernel:
    """As `replace`, without checking a bank's hundreds of kernels again."""
    placed = object.__new__(Kernel)
    vars(placed).update(vars(kernel), columns=columns, name=name)
    return placed


def positions(columns: Any, count: int, places: dict[str, int] | None) -> tuple[int, ...] | None:
    if columns is None:
        return None
    if isinstance(columns, slice):
        start, stop = columns.start, columns.stop
        if isinstance(start, str):
            start = _position(start, count, places)
        if isinstance(stop, str):  # included, as in pandas and ColumnTransformer
            stop = _position(stop, count, places) + 1
        columns = range(count)[start : stop : columns.step]
    elif columns and all(isinstance(column, bool) for column in columns):
        if len(columns) != count:
            raise ValueError(f"a mask of {len(columns)} columns does not fit X's {count}")
        columns = np.flatnonzero(columns).tolist()
    if not columns:
        raise ValueError("a kernel or view has no columns")
    return tuple(_position(column, count, places) for column in columns)


def _position(column: Any, count: int, places: dict[str, int] | None) -> int:
    if isinstance(column, int) and -count <= column < count:
        return column % count
    if not isinstance(column, str):
        raise ValueError(f"unknown column {column!r}: X has {count} columns")
    if places is None:
        raise ValueError(
            f"unknown column {column!r}: X has no column names. Pass a DataFrame; in a Pipeline, "
            'call set_output(transform="pandas")'
        )
    if column not in places:
        raise ValueError(f"unknown column {column!r}: X has {', '.join(list(places)[:20])}")
    return places[column]


def _default_gamma(kernel: Kernel, X: Table) -> float:
    """For squared distances, one over the total variance; else over the mean distance."""
    if kernel.kind in ("rbf", "poly"):
        return 1 / float(variances(take(X, kernel.columns)).sum() or 1.0)
    sample = take(X[:: max(1, X.shape[0] // _GAMMA_SAMPLE)], kernel.columns)
    if kernel.kind == "chi2" and sample.min() < 0:
        return 1.0  # refused when the kernel is built
    return 1 / float(distances(str(kernel.kind), sample, sample).mean() or 1.0)


def _formula(kernel: Kernel) -> str:
    if callable(kernel.kind):
        return getattr(kernel.kind, "__name__", type(kernel.kind).__name__)
    values = ", ".join(f"{name}={getattr(kernel, name):.3g}" for name in kernel.parameters)
    return f"{kernel.kind}({values})" if values else kernel.kind


def _place(kernel: Kernel, names: list[str]) -> str:
    if kernel.view is not None:
        return f" on {kernel.view}"
    if kernel.columns is None:
        return ""
    chosen = [names[j] for j in kernel.columns]
    return " on " + ", ".join(chosen if len(chosen) <= 4 else [*chosen[:2], "...", chosen[-1]])
