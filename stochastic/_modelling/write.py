"""Writing an LP in free MPS format."""

import math
import os
import re
from collections.abc import Iterator, Sequence

from pdcgm_core import LinearModel, write_atomically


def write_mps(
    path: str | os.PathLike[str],
    lp: LinearModel,
    columns: Sequence[str],
    rows: Sequence[str],
    maximize: bool,
) -> None:
    objective, *rows = _distinct_words(["OBJ", *rows])
    columns = _distinct_words(columns)
    sides = list(zip(rows, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True))
    with write_atomically(path) as file:
        file.write("NAME equivalent\n" + "OBJSENSE\n    MAX\n" * maximize)
        file.write(f"ROWS\n N {objective}\n")
        file.writelines(f" {_sense(lower, upper)} {row}\n" for row, lower, upper in sides)
        file.write("COLUMNS\n")
        file.writelines(_column_lines(lp, objective, columns, rows))
        file.write("RHS\n" + f" RHS {objective} {-lp.offset!r}\n" * bool(lp.offset))
        for row, lower, upper in sides:
            if (rhs := lower if math.isfinite(lower) else upper) not in (0, math.inf):
                file.write(f" RHS {row} {rhs!r}\n")
        file.write("RANGES\n")
        for row, lower, upper in sides:
            if 0 < upper - lower < math.inf:
                file.write(f" RNG {row} {upper - lower!r}\n")
        file.write("BOUNDS\n")
        file.writelines(_bound_lines(lp, columns))
        file.write("ENDATA\n")


def _distinct_words(names: Sequence[str]) -> list[str]:
    """Names without what the format reserves, numbered if they would otherwise repeat."""
    words = [re.sub(r"\s|^[$*]|^$", "_", name) for name in names]
    return words if len(set(words)) == len(words) else [f"{w}_{k}" for k, w in enumerate(words)]


def _sense(lower: float, upper: float) -> str:
    if math.isfinite(lower):
        return "E" if lower == upper else "G"
    return "L" if math.isfinite(upper) else "N"


def _column_lines(
    lp: LinearModel, objective: str, columns: Sequence[str], rows: Sequence[str]
) -> Iterator[str]:
    starts, indices, values = lp.matrix.indptr, lp.matrix.indices.tolist(), lp.matrix.data.tolist()
    for index, (column, cost) in enumerate(zip(columns, lp.costs.tolist(), strict=True)):
        if lp.integer[index]:
            yield " MARKER 'MARKER' 'INTORG'\n"
        yield f" {column} {objective} {cost!r}\n"
        for place in range(starts[index], starts[index + 1]):
            yield f" {column} {rows[indices[place]]} {values[place]!r}\n"
        if lp.integer[index]:
            yield " MARKER 'MARKER' 'INTEND'\n"


def _bound_lines(lp: LinearModel, columns: Sequence[str]) -> Iterator[str]:
    sides = lp.lower.tolist(), lp.upper.tolist()
    for column, lower, upper, is_integer in zip(columns, *sides, lp.integer, strict=True):
        if lower == -math.inf:
            yield f" {'FR' if upper == math.inf else 'MI'} BND {column}\n"
        elif lower or upper < 0:
            yield f" LO BND {column} {lower!r}\n"
        if upper < math.inf:
            yield f" UP BND {column} {upper!r}\n"
        elif is_integer and lower > -math.inf:  # some readers take it for binary otherwise
            yield f" PL BND {column}\n"
