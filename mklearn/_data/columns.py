"""The columns of a pandas or polars frame or of an array, each as numbers, times or labels."""

import datetime
import numbers
from collections.abc import Iterator, Sequence
from decimal import Decimal
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse


class Column(NamedTuple):
    """One column, free of its library.

    Attributes
    ----------
    kind : str
        A "number", a "date" and a "duration" have floats as `values`, the last two in seconds.
        The others have codes into `levels`: "ordered" and "category" were declared so, and
        "objects" may be anything. A gap is NaN, or the code -1.
    """

    kind: Literal["number", "date", "duration", "ordered", "category", "objects"]
    values: np.ndarray
    levels: Sequence[Any] = ()

    def on(self, rows: np.ndarray) -> "Column":
        return self._replace(values=self.values[rows])


def is_frame(X: Any) -> bool:
    return _library(X) == "polars" or (hasattr(X, "iloc") and X.ndim == 2)


def like_frame(X: Any, values: np.ndarray, names: Sequence[str]) -> Any:
    """A matrix with a row for each of X's, as a frame of X's library if X is one."""
    if hasattr(X, "iloc"):
        return import_module("pandas").DataFrame(values, X.index, names)
    if _library(X) == "polars":
        return import_module("polars").DataFrame(values, names, orient="row")
    return values


def column_names(X: Any) -> list[Any]:
    return list(X.columns) if is_frame(X) else [f"x{j}" for j in range(X.shape[1])]


def read_columns(X: Any) -> Iterator[Column]:
    """The columns of a frame or of a 2-D array. An error names the one that cannot be used."""
    if hasattr(X, "iloc"):
        read, given = _from_pandas, (series for _, series in X.items())
    elif is_frame(X):
        read, given = _from_polars, X.iter_columns()
    else:
        read, given = _from_array, X.T
    for name, each in zip(column_names(X), given, strict=True):
        try:
            yield read(each)
        except (TypeError, ValueError) as error:
            raise ValueError(f"column {name!r} cannot be used: {error}") from None


def is_missing(value: Any) -> bool:
    """Whether it is None, or any library's NaN, NaT or NA."""
    if value is None or type(value).__name__ == "NAType":
        return True
    return isinstance(value, numbers.Number | np.generic | datetime.date) and value != value


def as_number(value: Any) -> float | None:
    """The number that a value is or spells, if any."""
    if not isinstance(value, numbers.Real | Decimal | str | np.bool_):
        return None
    try:
        return None if isinstance(value, str) and "_" in value else float(value)
    except (ValueError, OverflowError):
        return None


def first_not_numeric(X: Any, columns: Sequence[int] | None, names: Any) -> str | None:
    """What is wrong with the first of these columns that holds anything but finite numbers."""
    if sparse.issparse(X):
        return None
    X = X if is_frame(X) or isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if len(X.shape) != 2:
        return None
    names = column_names(X) if names is None else list(names)
    try:
        for j, column in enumerate(read_columns(X)):
            if (columns is None or j in columns) and (fault := _fault(column)):
                return f"column {names[j]!r} holds {fault}"
    except ValueError as error:
        return str(error)
    return None


def _fault(column: Column) -> str | None:
    if column.kind in ("date", "duration"):
        return f"{column.kind}s"
    for level in column.levels:
        if isinstance(level, datetime.date):
            return "dates"
        if as_number(level) is None:
            return f"text or other objects, such as {level!r}"
    values = column.values
    if column.kind != "number":
        values = np.array([*map(as_number, column.levels), np.nan])[values]
    if np.isnan(values).any():
        return "missing values (NaN)"
    return "infinity" if np.isinf(values).any() else None


def _library(X: Any) -> str:
    return type(X).__module__.partition(".")[0]


def _from_pandas(series: Any, /) -> Column:
    dtype = series.dtype
    if dtype.name == "category":
        levels = [_plain(level) for level in dtype.categories]
        codes = series.cat.codes.to_numpy(np.intp)
        return Column("ordered" if dtype.ordered else "category", codes, levels)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _from_array(series.to_numpy())
    if dtype.kind in "biuf":
        return Column("number", series.to_numpy(dtype=float, na_value=np.nan))
    if getattr(dtype, "tz", None) is not None:  # the local clock gives the hour and the weekday
        return _from_array(series.dt.tz_localize(None).to_numpy())
    if dtype.name.startswith("period"):
        return _from_array(series.dt.to_timestamp().to_numpy())
    return _from_objects(series.to_numpy(dtype=object))


def _from_polars(series: Any, /) -> Column:
    polars, dtype = import_module("polars"), series.dtype
    if dtype.is_numeric() or dtype == polars.Boolean:
        return Column("number", series.cast(polars.Float64).to_numpy())
    if dtype == polars.Datetime:
        return _from_array(series.dt.replace_time_zone(None).to_numpy())
    if dtype in (polars.Date, polars.Duration):
        return _from_array(series.to_numpy())
    column = _from_objects(series.to_list())
    return (
        column._replace(kind="category") if dtype in (polars.Categorical, polars.Enum) else column
    )


def _from_array(values: Any, /) -> Column:
    kind = values.dtype.kind
    if kind in "biuf":
        return Column("number", values.astype(float))
    if kind == "M":
        return Column("date", (values - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    if kind == "m":
        return Column("duration", values / np.timedelta64(1, "s"))
    if kind == "c":
        raise ValueError("Complex data not supported")
    return _from_objects(values.tolist())


def _from_objects(values: Any) -> Column:
    places: dict[Any, int] = {}
    try:
        codes = np.array([places.setdefault(value, len(places)) for value in values], dtype=np.intp)
    except TypeError:
        odd = next(each for each in values if getattr(each, "__hash__", None) is None)
        raise TypeError(_not_a_cell(odd)) from None
    found = [_plain(value) for value in places]
    present = np.array([not is_missing(value) for value in found])
    levels = [value for value, is_present in zip(found, present, strict=True) if is_present]
    for level in levels:
        has_no_name = type(level).__repr__ is object.__repr__
        if has_no_name or isinstance(level, complex | tuple | frozenset):
            raise TypeError(_not_a_cell(level))
    return Column("objects", np.where(present, present.cumsum() - 1, -1)[codes], levels)


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):
        return value.astype(f"{value.dtype.kind}8[us]").item()
    if isinstance(value, np.generic):
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _not_a_cell(value: Any) -> str:
    return f"it holds a {type(value).__name__}, but a cell must be one number, text, or time"
