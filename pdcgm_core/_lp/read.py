"""A model file of either format."""

import os

from .._io.text import TextFile
from .lp_format import is_lp_format, parse_lp
from .model import LinearModel
from .mps import parse_mps


def read_model(path: str | os.PathLike[str]) -> LinearModel:
    """Read an MPS or CPLEX LP file, told apart by content.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    text = TextFile(path)
    return parse_lp(text) if is_lp_format(text) else parse_mps(text)
