"""The parameters that the three estimators share: their checks, and named kernels."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_scalar

from pdcgm_core import Options

from .._kernels.kernel import Kernel, as_kernel, is_named
from .._kernels.resolve import listed_kernels

_KERNEL_FIELDS = tuple(field.name for field in fields(Kernel) if field.name != "name")


class Parameters(BaseEstimator):
    # name: (least, most, which of the two are allowed)
    _ranges: ClassVar[dict[str, tuple[float, float, str]]] = {
        "C": (0, np.inf, "neither"),
        "epsilon": (0, np.inf, "left"),
        "nu": (0, 1, "right"),
        "norm": (1, np.inf, "both"),
        "kernel_memory": (0, np.inf, "both"),
    }
    _divisors: ClassVar[tuple[str | None, ...]] = ("variance", "trace", None)
    _losses: ClassVar[tuple[str, ...]] = ()  # the default first
    loss: str
    kernels: Any
    kernel_names: Any
    kernel_weights: Any
    norm: float
    normalize: str | None
    tol: float
    method: str
    curvature: bool
    max_iter: int | None
    time_limit: float | None
    kernel_memory: float
    warm_start: bool
    n_jobs: int | None
    verbose: bool

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if `deep`, also each named kernel and its own, as ``name__gamma``."""
        params = super().get_params(deep=deep)
        for name, given in self._named().items() if deep else ():
            params.setdefault(name, given)
            try:
                kernel = as_kernel(given)
            except ValueError:  # it is for `fit` to refuse
                continue
            params |= {f"{name}__{field}": getattr(kernel, field) for field in _KERNEL_FIELDS}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, named kernels or theirs. The list that was passed in is not changed."""
        if "kernels" in params:
            self.kernels = params.pop("kernels")
        named, own = self._named(), super().get_params(deep=False)
        reached = [key for key in params if key.partition("__")[0] in named and key not in own]
        for key in sorted(reached):  # a whole kernel comes before its parameters
            name, _, field = key.partition("__")
            value = params.pop(key)
            if field and field not in _KERNEL_FIELDS:
                raise ValueError(f"Invalid parameter {key!r}: a kernel has {_KERNEL_FIELDS}")
            named[name] = replace(as_kernel(named[name]), **{field: value}) if field else value
        if reached:
            self.kernels = [
                (entry[0], named[entry[0]]) if is_named(entry) else entry for entry in self.kernels
            ]
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.three_d_array = self._precomputed
        tags.input_tags.sparse = not self._precomputed
        return tags

    @property
    def _precomputed(self) -> bool:
        return isinstance(self.kernels, str) and self.kernels == "precomputed"

    @property
    def _mixed(self) -> bool:
        """Whether X may have columns that are not floats."""
        listed = listed_kernels(self.kernels) or []
        if any(callable(kernel.kind) for kernel in listed):
            return True
        return bool(listed) and all(kernel.columns is not None for kernel in listed)

    def _entries(self) -> list[Any]:
        is_list = isinstance(self.kernels, list | tuple)
        return [entry for entry in self.kernels if is_named(entry)] if is_list else []

    def _named(self) -> dict[str, Any]:
        return dict(self._entries())

    def _check_parameters(self) -> None:
        for name, (least, most, ends) in self._ranges.items():
            if hasattr(self, name):
                limits = {"min_val": least, "max_val": most, "include_boundaries": ends}
                if np.isnan(check_scalar(getattr(self, name), name, numbers.Real, **limits)):
                    raise ValueError(f"{name} is NaN")
        if self.normalize not in self._divisors:
            raise ValueError(f"normalize must be one of {self._divisors}, not {self.normalize!r}")
        if self._losses and self.loss not in self._losses:
            raise ValueError(f"loss must be one of {self._losses}, not {self.loss!r}")
        options = ("tol", "method", "max_iter", "time_limit", "n_jobs")
        Options(**{name: getattr(self, name) for name in options})
        names = [name for name, _ in self._entries()]
        for name in names:
            if names.count(name) > 1 or "__" in name or name in self._get_param_names():
                raise ValueError(
                    f"a kernel cannot be named {name!r}: names must differ from each other and "
                    "from the estimator's parameters, and have no '__'"
                )

    def _given_names(self, count: int) -> list[str] | None:
        if self.kernel_names is None:
            return None
        several = np.iterable(self.kernel_names) and not isinstance(self.kernel_names, str)
        names = [str(name) for name in self.kernel_names] if several else []
        if len(names) != count or len(set(names)) != count:
            raise ValueError(
                f"kernel_names must be {count} different names, not {self.kernel_names!r}"
            )
        return names

    def _fixed_weights(self, names: Sequence[str]) -> np.ndarray | None:
        given = self.kernel_weights
        if given is None:
            return None
        if hasattr(given, "iloc") and list(given.index) != list(range(len(given))):
            given = given.to_dict()  # a Series with labels is never read by position
        if isinstance(given, Mapping):
            if unknown := [name for name in given if name not in names]:
                raise ValueError(f"kernel_weights has {unknown[0]!r}, which names no kernel")
            given = [given.get(name, 0.0) for name in names]
        if np.shape(given) != (len(names),):
            raise ValueError(f"kernel_weights must be {len(names)} numbers, one for each kernel")
        weights = np.array(given, dtype=float)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
            raise ValueError("kernel_weights must be finite, not negative and not all zero")
        return weights
