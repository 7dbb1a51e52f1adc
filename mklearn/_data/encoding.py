"""A table as coordinates, with the map from the user's columns to them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .cells import labels, level_key, quantities
from .columns import Column
from .coordinates import LEVEL_DISTANCE, encode_column, fit_column

NO_CAP = 1e30  # the cap of a number's differences: finite in single precision, and never reached


class Ranked(str):
    """The name of an ordered category's level."""

    rank: int

    def __new__(cls, name: str, rank: int = 0) -> Self:
        ranked = super().__new__(cls, name)
        ranked.rank = rank
        return ranked


class Encoding:
    """Learned from the training rows. Its attributes are plain data, and `vars` stores it.

    The coordinates are ordered by view. A view has those of its columns, and then an indicator for
    each pattern of gaps, which the columns that are missing together share.

    Attributes
    ----------
    readers, coordinates : list
        For each column, as `fit_column` gives them.
    views : list of list of int
        Each view's columns.
    gaps : list of list of list of int
        For each view, the columns of each indicator.
    """

    def __init__(
        self, readers: list[Any], coordinates: list[Any], views: list[list[int]], gaps: list[Any]
    ) -> None:
        self.readers, self.coordinates, self.views, self.gaps = readers, coordinates, views, gaps

    @classmethod
    def fit(cls, columns: Sequence[Column], views: list[list[int]]) -> Self:
        readers, coordinates = map(list, zip(*map(fit_column, columns), strict=True))
        gaps = []
        for view in views:
            patterns: dict[bytes, list[int]] = {}
            for j in view:
                missing = encode_column(readers[j], [], columns[j])[1]
                if missing is not None and missing.any() and not missing.all():
                    patterns.setdefault(missing.tobytes(), []).append(j)
            gaps.append(list(patterns.values()))
        return cls(readers, coordinates, views, gaps)

    def transform(self, columns: Sequence[Column], names: Sequence[Any]) -> np.ndarray:
        """A matrix with a row for each coordinate, and a column for each of the table's rows."""
        used = {j for view in self.gaps for sharers in view for j in sharers}
        encoded: dict[int, Any] = {}
        for j, (reader, own) in enumerate(zip(self.readers, self.coordinates, strict=True)):
            try:
                is_used = own or j in used
                encoded[j] = encode_column(reader, own, columns[j]) if is_used else ([], None)
            except ValueError as error:
                raise ValueError(f"column {names[j]!r} cannot be used: {error}") from None
        rows = []
        for view, gaps in zip(self.views, self.gaps, strict=True):
            rows += [values for j in view for values in encoded[j][0]]
            rows += [LEVEL_DISTANCE * np.mean([encoded[j][1] for j in each], 0) for each in gaps]
        return np.array(rows, dtype=float).reshape(len(rows), len(columns[0].values))

    def layout(self) -> tuple[np.ndarray, np.ndarray, list[tuple[int, ...]]]:
        """Where each view's coordinates begin; and each one's cap, and the columns that own it."""
        edges, caps, owners = [0], [], list[tuple[int, ...]]()
        for view, gaps in zip(self.views, self.gaps, strict=True):
            parts = [(j, each["part"]) for j in view for each in self.coordinates[j]]
            caps += [LEVEL_DISTANCE if part == "level" else NO_CAP for _, part in parts]
            caps += [NO_CAP] * len(gaps)
            owners += [(j,) for j, _ in parts] + [tuple(sharers) for sharers in gaps]
            edges.append(len(caps))
        return np.array(edges), np.array(caps), owners

    def shown(self, j: int, column: Column) -> np.ndarray:
        """A column for a plot: floats, dates or the names of its categories. A gap is NaN."""
        reader = self.readers[j]
        if reader["kind"] in ("category", "ordered"):
            levels, codes = labels(reader, column)
            names = [str(each) for each in levels]
            if reader["kind"] == "ordered":
                ranks = {key: rank for rank, key in enumerate(reader["levels"])}
                names = [
                    Ranked(str(each), ranks.get(level_key(each), len(ranks))) for each in levels
                ]
            return np.array([*names, np.nan], dtype=object)[codes]
        values = quantities(reader, column)
        if reader["kind"] == "date":
            return (1e3 * values).astype("timedelta64[ms]") + np.datetime64(0, "ms")
        return values
