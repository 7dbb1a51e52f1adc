"""The model of an MPS file, with what else the file said."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._io.text import TextFile
from .draft import first_reading
from .model import LinearModel
from .mps_sections import Sections


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MpsModel(LinearModel):
    """A `LinearModel` with what else its MPS file said. `read_mps` lists the fields."""

    name: str
    objective_name: str | None
    free_rows: Mapping[str, int]
    senses: np.ndarray
    rhs: np.ndarray
    ranges: np.ndarray
    set_names: Mapping[str, str]

    def row_bounds(self, rhs: np.ndarray, ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows' lower and upper bounds under other right-hand sides and ranges."""
        return _row_bounds(self.senses, rhs, ranges)


def read_mps(path: str | os.PathLike[str]) -> MpsModel:
    """Read an MPS file.

    Integer columns without any bound are binary, and a negative upper bound on a column with no
    lower bound removes the default one, unless PuLP wrote the file. Of several RHS, RANGES or
    BOUNDS sets the first counts. Without OBJSENSE, a comment ``*SENSE:Maximize`` gives the sense.
    PuLP 4 negates the costs under that comment, and they get their signs back.

    Returns
    -------
    LinearModel
        Its rows are the file's L, G and E rows in order. It has these further fields:

        - ``name``, and ``objective_name`` (None if there is no N row);
        - ``free_rows``: for each N row, the objective too, the number of constraints before it;
        - ``senses`` ("L", "G" or "E"), ``rhs`` and ``ranges`` (NaN for none), one for each row,
          from which ``row_bounds(rhs, ranges)`` gives ``row_lower`` and ``row_upper``;
        - ``set_names``: the set used in each of "RHS", "RANGES" and "BOUNDS", if it has a name.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    return parse_mps(TextFile(path))


def parse_mps(text: TextFile) -> MpsModel:
    """Try free columns, then fixed ones. The error is that of the form that got further."""
    return first_reading(_Reader(text, fixed) for fixed in (False, True))


def _row_bounds(
    senses: np.ndarray, rhs: np.ndarray, ranges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    width = np.where(np.isnan(ranges), np.where(senses == "E", 0.0, np.inf), np.abs(ranges))
    below = (senses == "L") | ((senses == "E") & (ranges < 0))
    with np.errstate(invalid="ignore"):
        lower = np.where(np.isinf(width), -np.inf, rhs - width)
        upper = np.where(np.isinf(width), np.inf, rhs + width)
    return np.where(below, lower, rhs), np.where(below, rhs, upper)


class _Reader(Sections):
    def read(self) -> MpsModel:
        self.read_lines()
        draft = self.draft
        senses = np.array(self.senses, dtype="U1")
        rhs = np.array([self.values["RHS"].get(row, 0.0) for row in draft.rows])
        ranges = np.array([self.values["RANGES"].get(row, np.nan) for row in draft.rows])
        return draft.finish(
            MpsModel,
            *_row_bounds(senses, rhs, ranges),
            name=self.name,
            objective_name=self.objective,
            free_rows=self.free_rows,
            senses=senses,
            rhs=rhs,
            ranges=ranges,
            set_names=self.set_names,
        )
