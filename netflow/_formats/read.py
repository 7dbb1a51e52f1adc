"""Telling the file formats apart."""

import math
import numbers
import os
import re
from collections.abc import Hashable, Iterable

from pdcgm_core import TextFile

from .._modelling.problem import FlowProblem
from .._modelling.spelling import folded
from . import larsson_yuan, mnetgen, sndlib, tables, tntp
from .draft import Draft

_NUMBERS = re.compile(r"[-+.\d\s][-+.\deEdD\s]*")


def read(
    path: str | os.PathLike[str],
    demands: str | os.PathLike[str] | None = None,
    demand_scale: float = 1.0,
    *,
    toll_weight: float = 0.0,
    distance_weight: float = 0.0,
    nodes: str | os.PathLike[str] | None = None,
) -> FlowProblem:
    """Read a network in the Larsson-Yuan, TNTP, SNDlib native, mnetgen or CSV format.

    The content tells the format, not the file's name. For mnetgen, give any of the four files.

    Parameters
    ----------
    path : path-like
    demands : path-like, optional
        A TNTP trips file or a CSV table. TNTP and CSV networks need one; for the other
        formats it replaces the file's own demands.
    demand_scale : float, default=1
        Multiplies every demand.
    toll_weight, distance_weight : float, default=0
        Add each arc's toll and length, times these, to its cost. For TNTP and CSV.
    nodes : path-like, optional
        A TNTP node file, whose coordinates plots use.

    Raises
    ------
    pdcgm_core.InputError
        With the file, the line and the cause.
    """
    weights = {"toll": toll_weight, "distance": distance_weight}
    for name, weight in weights.items():
        if not (isinstance(weight, numbers.Real) and 0 <= weight < math.inf):
            raise ValueError(f"{name}_weight must be finite and not negative, not {weight!r}")
    file = TextFile(path)
    if _is_numbers(file) and mnetgen.matches(file):
        if toll_weight or distance_weight:
            raise file.error("mnetgen files have no tolls or distances to weigh")
        problem = mnetgen.read_problem(file, demands)
    else:
        draft = _read_network(file, weights)
        if demands is not None:
            draft.commodities, draft.demands = [], []
            table = TextFile(demands)
            (tntp if _is_tntp(table) else tables).read_demands(table, draft)
        elif draft.needs_demands:
            raise file.error("this format holds only the network: give the file of demands as well")
        problem = draft.problem(file, weights)
    if nodes is not None:
        problem.positions = read_positions(nodes, problem.nodes)
    return problem.scaled(demand_scale)


def read_positions(
    path: str | os.PathLike[str], nodes: Iterable[Hashable]
) -> dict[Hashable, tuple[float, float]]:
    """The coordinates that a TNTP node file gives these nodes."""
    file = TextFile(path)
    known, positions = tntp.read_positions(file), {}
    for node in nodes:
        if folded(node) not in known:
            raise file.error(f"the node {node!r} has no coordinates", file.lines[-1][0])
        positions[node] = known[folded(node)]
    return positions


def _read_network(file: TextFile, weights: dict[str, float]) -> Draft:
    if _is_tntp(file):
        return tntp.read_network(file, weights)
    if sndlib.matches(file):
        return sndlib.read_network(file)
    if _is_numbers(file):
        return larsson_yuan.read_network(file)
    return tables.read_network(file, weights)


def _is_numbers(file: TextFile) -> bool:
    return bool(_NUMBERS.fullmatch(file.lines[0][1])) and not tables.has_arc_header(file)


def _is_tntp(file: TextFile) -> bool:
    lines = (line.lstrip() for _, line in file.lines)
    first = next((line for line in lines if not line.startswith("~")), "")
    return bool(re.match(r"<[\w\s]+>(?!\s*<)|origin\s+\d+$", first, re.I))
