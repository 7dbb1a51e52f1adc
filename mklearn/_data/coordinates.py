"""A column's coordinates: numbers whose differences say how unlike two of its cells are."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .cells import Reader, labels, level_key, quantities, reader_for
from .columns import Column

Coordinate = dict[str, Any]  # plain data, with a "part" that says what it is taken from
LEVEL_DISTANCE = 1.5  # between two categories: a little more than between two typical numbers
_LEVEL_SPACING = 2 * LEVEL_DISTANCE  # so that rounding never brings two levels nearer than that
_SOFT_CLIP = 3.0  # standard deviations, which no z-score passes
_LONGEST_STEP = 2.0  # between neighbouring values, or a rare one would dwarf all other columns
_N_SEGMENTS = 64  # of the broken line from a number to its coordinate
_LEAST_COUNT = 2  # a level of one row teaches nothing, so a column of identifiers is constant
_LARGEST = 1e300  # differences and infinity's stand-in do not overflow
_DAY = 86_400.0
# The cycles of a date, in seconds. Each counts if the column spans two of them.
_CYCLES = {"time of day": _DAY, "weekday": 7 * _DAY, "time of year": 365.2425 * _DAY}
_FIRST_MONDAY = 4 * _DAY
_UNKNOWN, _GAP = 0, 1  # the codes before those of the levels


def fit_column(column: Column) -> tuple[Reader, list[Coordinate]]:
    """How to read a column, and those of its coordinates that vary on these rows."""
    reader = reader_for(column)
    found = []
    if reader["kind"] == "category" or reader.get("has_text"):
        found.append(_fit_levels(*labels(reader, column)))
    if reader["kind"] != "category":
        values = quantities(reader, column)
        values = values[~np.isnan(values)]
        found.append(_fit_line("value", values))
        for part, period in _CYCLES.items() if reader["kind"] == "date" and len(values) else ():
            if np.ptp(values) >= 2 * period:
                found.append(_fit_line(part, _PARTS[part](values)))
    return reader, [each for each in found if each is not None]


def encode_column(
    reader: Reader, coordinates: list[Coordinate], column: Column
) -> tuple[list[np.ndarray], np.ndarray | None]:
    """Each coordinate's values, and where the column's quantity is missing if it has one."""
    values = None if reader["kind"] == "category" else quantities(reader, column)
    encoded = []
    for each in coordinates:
        if each["part"] == "level":
            encoded.append(_LEVEL_SPACING * _level_codes(each, *labels(reader, column)))
        else:
            found = np.interp(_PARTS[each["part"]](values), each["knots"], each["positions"])
            encoded.append(np.where(np.isnan(found), each["median"], found))
    return encoded, None if values is None else np.isnan(values)


def _fit_levels(levels: list[Any], codes: np.ndarray) -> Coordinate | None:
    counts: dict[str, int] = {}
    for level, count in zip(levels, np.bincount(codes + 1)[1:], strict=False):
        counts[level_key(level)] = counts.get(level_key(level), 0) + int(count)
    kept = sorted(key for key, count in counts.items() if count >= _LEAST_COUNT)
    fitted = {"part": "level", "levels": kept, "has_gaps": bool((codes < 0).sum() >= _LEAST_COUNT)}
    return fitted if np.ptp(_level_codes(fitted, levels, codes)) else None


def _level_codes(fitted: Coordinate, levels: list[Any], codes: np.ndarray) -> np.ndarray:
    known = {key: code for code, key in enumerate(fitted["levels"], start=_GAP + 1)}
    own = [known.get(level_key(level), _UNKNOWN) for level in levels]
    return np.array([*own, _GAP if fitted["has_gaps"] else _UNKNOWN])[codes]


def _fit_line(part: str, values: np.ndarray) -> Coordinate | None:
    """The mean of the soft-clipped z-score and the rank, each with unit variance."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 2:
        return None
    finite = distinct[np.abs(distinct) <= _LARGEST]
    beyond = 2 * np.abs(finite).max(initial=0.0) or 1.0
    distinct, shares = distinct.clip(-beyond, beyond), counts / len(values)

    def standardised(x: np.ndarray) -> np.ndarray:
        x = x - shares @ x
        return x / (np.sqrt(shares @ x**2) or 1.0)

    z, ranks = standardised(distinct / beyond), shares.cumsum() - shares / 2
    positions = (standardised(z / np.hypot(1, z / _SOFT_CLIP)) + standardised(ranks)) / 2
    positions = np.append(0.0, np.minimum(np.diff(positions), _LONGEST_STEP).cumsum())
    median = float(np.interp(0.5, ranks, positions))
    if len(distinct) > 2 * _N_SEGMENTS:
        after = positions.searchsorted(np.linspace(0, positions[-1], _N_SEGMENTS + 1)[1:])
        kept = np.unique([0, 1, *(after - 1), *after])
        distinct, positions = distinct[kept], positions[kept]
    return {"part": part, "knots": distinct, "positions": positions, "median": median}


_PARTS: dict[str, Callable[[Any], np.ndarray]] = {
    "value": lambda values: values,
    "time of day": lambda seconds: seconds % _DAY,
    "weekday": lambda seconds: (seconds - _FIRST_MONDAY) % _CYCLES["weekday"] // _DAY,
    "time of year": lambda seconds: seconds % _CYCLES["time of year"],
}
