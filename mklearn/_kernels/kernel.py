"""The description of a kernel, and grids of them."""

import itertools
import numbers
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

ALIASES = {"gaussian": "rbf", "polynomial": "poly"}
POLYNOMIALS = ("linear", "cosine", "poly")
PARAMETERS = {
    "linear": (),
    "cosine": (),
    "poly": ("degree", "gamma", "coef0"),
    "rbf": ("gamma",),
    "laplacian": ("gamma",),
    "chi2": ("gamma",),
}


@dataclass(frozen=True, repr=False)
class Kernel:
    """One candidate kernel, on all columns or on some.

    Parameters
    ----------
    kind : str or callable
        ``"linear"``: x·z. ``"poly"``: (γ x·z + coef0)^degree. ``"rbf"``: exp(-γ |x - z|²).
        ``"laplacian"``: exp(-γ |x - z|₁). ``"chi2"``: exp(-γ Σ (x - z)² / (x + z)).
        ``"cosine"``: x·z / |x| |z|. ``"gaussian"`` and ``"polynomial"`` are other spellings.
        A callable gets two 2-D arrays of the chosen columns, which need not be numeric, and
        returns the matrix between their rows.
    gamma : float, optional
        By default the reciprocal of the training data's spread in the kernel's own distance.
    degree : int, default=3
    coef0 : float, default=1
    columns : int, str, slice, sequence of int, str or bool, or callable, optional
        Positions, DataFrame column names, a mask, or a function of X that returns one of those,
        such as `sklearn.compose.make_column_selector`. None is all columns.
    view : str, optional
        The group under which `view_weights_` counts this kernel.
    name : str, optional
        Its entry in `kernel_names_`.

    Examples
    --------
    >>> Kernel("rbf", gamma=0.5, columns=["age", "bmi"])
    Kernel('rbf', gamma=0.5, columns=('age', 'bmi'))
    """

    __module__ = "mklearn"  # pickles name the public place, which never moves

    kind: str | Callable[[Any, Any], Any] = "rbf"
    _: KW_ONLY
    gamma: float | None = None
    degree: int = 3
    coef0: float = 1.0
    columns: Any = None
    view: str | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.kind):
            object.__setattr__(self, "kind", ALIASES.get(str(self.kind), self.kind))
            if not isinstance(self.kind, str) or self.kind not in PARAMETERS:
                known = ", ".join(PARAMETERS)
                raise ValueError(f"unknown kernel {self.kind!r}: use {known} or a callable")
        gamma = self.gamma
        if gamma is not None and not (isinstance(gamma, numbers.Real) and 0 < gamma < np.inf):
            raise ValueError(f"gamma must be a positive number or None, not {gamma!r}")
        if not isinstance(self.degree, numbers.Integral) or self.degree < 1:
            raise ValueError(f"degree must be a positive integer, not {self.degree!r}")
        if not 0 <= self.coef0 < np.inf:
            raise ValueError(f"coef0={self.coef0!r} gives no positive semidefinite kernel")
        object.__setattr__(self, "columns", _plain_columns(self.columns))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the numbers that this kind of kernel depends on."""
        return () if callable(self.kind) else PARAMETERS[self.kind]

    def __repr__(self) -> str:
        changed = (
            f", {name}={value!r}"
            for name, value in vars(self).items()
            if name != "kind" and value != getattr(Kernel, name)
        )
        return f"Kernel({self.kind!r}{''.join(changed)})"


def _plain_columns(columns: Any) -> Any:
    if columns is None or isinstance(columns, slice) or callable(columns):
        return columns
    is_mask = hasattr(columns, "iloc") and getattr(columns, "dtype", None) == np.dtype(bool)
    if is_mask and all(isinstance(label, str) for label in columns.index):
        columns = columns.index[columns]  # a Series means its labels, in whatever order
    listed = [columns] if np.isscalar(columns) else list(columns)
    return tuple(item.item() if isinstance(item, np.generic) else item for item in listed)


def is_named(entry: Any) -> bool:
    """Whether an entry of a list of kernels is a pair of a name and a kernel."""
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[0], str)


def as_kernel(given: Any) -> Kernel:
    return given if isinstance(given, Kernel) else Kernel(given)


def kernel_grid(
    kinds: Any = "rbf",
    *,
    gamma: Any = None,
    degree: Any = None,
    coef0: Any = None,
    columns: Any = None,
) -> list[Kernel]:
    """Every combination of kinds, their parameters and groups of columns.

    Parameters
    ----------
    kinds : str, callable, Kernel, or a list of them
    gamma, degree, coef0 : number or list of numbers, optional
        Each varies only for the kinds that have it.
    columns : list or dict, optional
        One entry a group, in any form that `Kernel` takes. A dict's keys name the views.

    Examples
    --------
    >>> kernel_grid(["linear", "rbf"], gamma=[0.1, 1])
    [Kernel('linear'), Kernel('rbf', gamma=0.1), Kernel('rbf', gamma=1)]
    >>> kernel_grid("rbf", columns={"size": [0, 1], "age": 2})
    [Kernel('rbf', columns=(0, 1), view='size'), Kernel('rbf', columns=(2,), view='age')]
    """
    if isinstance(columns, Mapping):
        groups = [{"view": view, "columns": group} for view, group in columns.items()]
    elif columns is None:
        groups = [{}]
    else:
        groups = [{"columns": group} for group in _several(columns)]
    values = {"gamma": gamma, "degree": degree, "coef0": coef0}
    grid = []
    for group, kernel in itertools.product(groups, map(as_kernel, _several(kinds))):
        varied = [name for name in kernel.parameters if values[name] is not None]
        for choice in itertools.product(*(_several(values[name]) for name in varied)):
            grid.append(replace(kernel, **group, **dict(zip(varied, choice, strict=True))))
    return grid


def _several(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]
