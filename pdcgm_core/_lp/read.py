"""A model from a file of either format, or from another library."""

import os
from typing import Any

import highspy

from .._io.text import TextFile
from .libraries import from_library
from .lp_format import is_lp_format, parse_lp
from .model import LinearModel
from .mps import parse_mps


def read_model(path: Any) -> LinearModel:
    """Read an MPS or CPLEX LP file, told apart by content, or copy another library's model.

    Parameters
    ----------
    path : path-like or model
        A file, a `pulp.LpProblem`, a concrete Pyomo model or block, a `linopy.Model` or a
        `highspy.Highs`. A `LinearModel` is returned as it is.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    ValueError
        With the part of a model that is not linear.
    """
    if isinstance(path, str | bytes | os.PathLike):
        text = TextFile(os.fsdecode(path))
        return parse_lp(text) if is_lp_format(text) else parse_mps(text)
    if isinstance(path, highspy.Highs):
        return LinearModel.from_highs(path)
    model = path if isinstance(path, LinearModel) else from_library(path)
    if model is None:
        raise TypeError(
            "a model must be an LP or MPS file, a PuLP, Pyomo or linopy model, a highspy.Highs "
            f"or a LinearModel, not {type(path).__name__}"
        )
    return model
