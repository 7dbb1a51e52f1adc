"""How an arc's travel time grows with its flow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .values import Floats, Owners


@dataclass(frozen=True, eq=False)
class BPR:
    """The Bureau of Public Roads' delay, ``free_flow_time * b * (flow / capacity) ** power``.

    `equilibrium` adds it to each arc's cost.

    Parameters
    ----------
    b : float or array-like of shape (n_arcs,), default=0.15
    power : float or array-like of shape (n_arcs,), default=4
    free_flow_time : float or array-like of shape (n_arcs,), optional
        By default the arc's cost. Give it where costs also hold tolls, or differ by commodity.
    """

    b: Any = 0.15
    power: Any = 4.0
    free_flow_time: Any = None


def spelt_out(curve: BPR, arcs: Owners, costs: Floats) -> BPR:
    """The curve with a checked array in each field."""
    if not isinstance(curve, BPR):
        raise TypeError(f"congestion must be a netflow.BPR, not {type(curve).__name__}")
    times = curve.free_flow_time
    if times is None and np.ndim(costs) > 1:
        raise ValueError("with costs by commodity, BPR needs each arc's free_flow_time")
    return BPR(
        arcs.values(curve.b, "BPR factor b"),
        arcs.values(curve.power, "BPR power"),
        arcs.values(costs if times is None else times, "free-flow time"),
    )
