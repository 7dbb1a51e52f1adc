"""Which column of a DataFrame, or level of an index, holds which end of an arc or of a trip."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

from pdcgm_core import Axis

from .vocabulary import ROLES, key, words

ENDS = ("from", "to")
# Letters name the ends only in pairs, since "d" alone may as well be the demand.
_LETTERS = ("od", "uv", "st", "ij", "ab")


def rows_by_role(given: Any, roles: Sequence[str], what: str) -> Any:
    """The rows of a DataFrame or a MultiIndex, with their entries in the order of `roles`.

    Anything else is returned as it is.
    """
    if hasattr(given, "columns"):
        names = list(given.columns)
        if len(set(names)) < len(names):
            raise ValueError(f"{what} has two columns of one name: {names}")
        return list(zip(*(given[names[k]] for k in _order(names, roles, what)), strict=True))
    if getattr(given, "nlevels", 1) == len(roles):
        return list(given.reorder_levels(_order(given.names, roles, what)))
    return given


def row_by_role(row: Any, roles: Sequence[str], what: str) -> Any:
    """A Series that is one row of such a frame, and anything else as it is."""
    index = Axis.index_of(row)
    return row if index is None else tuple(row.iloc[_order(list(index), roles, what)])


def origin_first(index: Any) -> Any:
    """The index, with its two levels swapped if their names put the destination first."""
    is_reversed = getattr(index, "nlevels", 1) == 2 and _places(index.names, ENDS)[0] == [1, 0]
    return index.swaplevel() if is_reversed else index


def _order(names: Sequence[Hashable], roles: Sequence[str], what: str) -> list[int]:
    if len(names) != len(roles):
        wanted = ", ".join(map(repr, roles))
        raise ValueError(f"{what} must have just the columns {wanted}, not {list(names)}")
    order, is_certain = _places(names, roles)
    if not is_certain and list(names) not in (list(range(len(names))), [None] * len(names)):
        taken = ", ".join(f"{names[k]!r} as {role!r}" for k, role in zip(order, roles, strict=True))
        warnings.warn(
            f"{what} is read with {taken}: give the columns those names if that is meant",
            stacklevel=5,
        )
    return order


def _places(names: Sequence[Hashable], roles: Sequence[str]) -> tuple[list[int], bool]:
    """Each role's column, and whether the names leave no choice. The unnamed go by position."""
    keys = [key(name) for name in names]
    found = [_role(name, roles) for name in names]
    for pair in _LETTERS:
        if set(pair) <= set(keys) and set(ENDS).isdisjoint(found):
            found[keys.index(pair[0])], found[keys.index(pair[1])] = ENDS
    named = {role: found.index(role) for role in roles if found.count(role) == 1}
    others = [place for place in range(len(names)) if place not in named.values()]
    is_certain = len(others) <= 1
    return [named[role] if role in named else others.pop(0) for role in roles], is_certain


def _role(name: Hashable, roles: Sequence[str]) -> str | None:
    """The role that a name or just one of its words has, as in 'origin_city'."""
    found = {ROLES.get(word) for word in (key(name), *words(name)) if len(word) > 1} & set(roles)
    return found.pop() if len(found) == 1 else None
