"""The one way in which an option reaches HiGHS, which only returns a status if it refuses one."""

import math
import numbers
from typing import Any

import highspy

LARGEST_COUNT = 2**31 - 1  # HiGHS counts in 32 bits, and takes this for no limit


def set_highs_options(highs: highspy.Highs, **options: Any) -> None:
    """Set options of HiGHS. A number may be of any type, and a limit beyond its range is none.

    Raises
    ------
    ValueError
        If HiGHS has no such option, or refuses the value.

    Examples
    --------
    >>> highs = highspy.Highs()
    >>> set_highs_options(highs, mip_max_nodes=1e4)
    >>> highs.getOptionValue("mip_max_nodes")[1]
    10000
    """
    for name, value in options.items():
        if not any(_is_accepted(highs, name, each) for each in _readings(name, value)):
            raise ValueError(f"HiGHS refuses the option {name}={value!r}")


def _readings(name: str, value: Any) -> list[Any]:
    """The value in the types that HiGHS tells apart: a whole number may be a count."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return [value]
    if math.isnan(number := float(value)):  # which HiGHS would take
        return []
    if number > LARGEST_COUNT and ("limit" in name or "max" in name):
        return [number, LARGEST_COUNT]
    return [int(number) if number.is_integer() and abs(number) <= LARGEST_COUNT else number]


def _is_accepted(highs: highspy.Highs, name: str, value: Any) -> bool:
    try:
        return highs.setOptionValue(name, value) != highspy.HighsStatus.kError
    except TypeError:
        return False
