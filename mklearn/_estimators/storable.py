"""What all estimators do when they are pickled and opened."""

from typing import Any

from sklearn.base import BaseEstimator

from .._kernels.stored import FORMAT_VERSION, Stored


class Storable(BaseEstimator):
    """A fitted model is its public attributes and `_stored`, which holds plain data."""

    _stored: Stored

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_stored")

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "view_weights_" in state:  # skops cannot store the key None
            state["view_weights_"] = list(state["view_weights_"].items())
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.get("_stored", {}).get("format_version", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise ValueError(f"this model has format version {version}: upgrade pdcgm to open it")
        if "view_weights_" in state:
            state = state | {"view_weights_": dict(state["view_weights_"])}
        super().__setstate__(state)
