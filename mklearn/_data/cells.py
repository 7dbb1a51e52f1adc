"""What a column's cells mean: a quantity, a category, or some of each."""

import datetime
import numbers
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .columns import Column, as_number

Reader = dict[str, Any]  # plain data: the column's "kind", and the "levels" that were declared
_MOSTLY = 0.9  # of a column's distinct values must be quantities for it to count as one
_CODE = re.compile(r"0\d+")  # a number with leading zeros names something, as a postcode does
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
_EPOCH = datetime.datetime(1970, 1, 1)


def reader_for(column: Column) -> Reader:
    """How to read this column from now on."""
    if column.kind == "ordered":
        return {"kind": "ordered", "levels": [level_key(level) for level in column.levels]}
    if column.kind != "objects":
        return {"kind": column.kind, "has_text": False}
    present = [column.levels[code] for code in np.unique(column.values) if code >= 0]
    if present and not any(isinstance(each, str) and _CODE.fullmatch(each) for each in present):
        for kind, parse in _PARSERS.items():
            share = np.mean([parse(level) is not None for level in present])
            if share >= _MOSTLY:
                return {"kind": kind, "has_text": bool(share < 1)}
    return {"kind": "category"}


def quantities(reader: Reader, column: Column) -> np.ndarray:
    """The cells as numbers, with NaN for a gap or for text."""
    kind = reader["kind"]
    if kind == "ordered":
        places = {key: place for place, key in enumerate(reader["levels"])}
        levels, codes = labels(reader, column)
        return np.array([*(places.get(level_key(each), np.nan) for each in levels), np.nan])[codes]
    if column.kind in _PARSERS:
        if column.kind != kind and not np.isnan(column.values).all():
            raise ValueError(f"it held {kind}s when the model was fitted, and now {column.kind}s")
        return column.values
    parsed = [_PARSERS[kind](level) for level in column.levels]
    for code in () if reader["has_text"] else np.unique(column.values):
        if code >= 0 and parsed[code] is None and str(level := column.levels[code]).strip():
            raise ValueError(f"it held {kind}s when the model was fitted, and now {level!r}")
    return np.array([*parsed, None], dtype=float)[column.values]


def labels(reader: Reader, column: Column) -> tuple[list[Any], np.ndarray]:
    """The cells as codes into levels, with -1 for a gap. Among quantities, only text counts."""
    parse = _PARSERS.get(reader["kind"])
    if column.kind not in _PARSERS:
        is_label = [not parse or parse(level) is None for level in column.levels]
        return list(column.levels), np.where(
            np.array([*is_label, False])[column.values], column.values, -1
        )
    levels, codes = np.unique(column.values, return_inverse=True)
    return levels.tolist(), np.where(np.isnan(column.values) | bool(parse), -1, codes)


def level_key(level: Any) -> str:
    """Text that is the same for 1, 1.0 and "1", since a gap changes a column's type."""
    if isinstance(level, numbers.Integral) or (isinstance(level, float) and level.is_integer()):
        return str(int(level))
    return str(level)


def _as_date(value: Any) -> float | None:
    if isinstance(value, str):
        try:
            value = _ISO_DATE.fullmatch(value) and datetime.datetime.fromisoformat(value)
        except ValueError:
            return None
    if hasattr(value, "to_timestamp"):  # a pandas period
        value = value.to_timestamp()
    if isinstance(value, datetime.datetime):
        return (value.replace(tzinfo=None) - _EPOCH).total_seconds()
    return (value - _EPOCH.date()).total_seconds() if isinstance(value, datetime.date) else None


def _as_duration(value: Any) -> float | None:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_EPOCH, value, None) - _EPOCH
    return value.total_seconds() if isinstance(value, datetime.timedelta) else None


_PARSERS: dict[str, Callable[[Any], float | None]] = {
    "number": as_number,
    "date": _as_date,
    "duration": _as_duration,
}
