"""Telling the file formats apart."""

import os
import re

from pdcgm_core import TextFile

from .._modelling.problem import FlowProblem
from . import larsson_yuan, sndlib, tables, tntp
from .draft import Draft

_NUMBERS = re.compile(r"[-+.\d\s][-+.\deEdD\s]*")


def read(
    path: str | os.PathLike[str],
    demands: str | os.PathLike[str] | None = None,
    demand_scale: float = 1.0,
) -> FlowProblem:
    """Read a network in the Larsson-Yuan, TNTP, SNDlib native or CSV format.

    The content tells the format, not the file's name.

    Parameters
    ----------
    path : path-like
    demands : path-like, optional
        A TNTP trips file or a CSV table. TNTP and CSV networks need one; for the other
        formats it replaces the file's own demands.
    demand_scale : float, default=1
        Multiplies every demand.

    Raises
    ------
    pdcgm_core.InputError
        With the file, the line and the cause.
    """
    file = TextFile(path)
    draft = _read_network(file)
    if demands is not None:
        draft.commodities, draft.demands = [], []
        table = TextFile(demands)
        (tntp if _is_tntp(table) else tables).read_demands(table, draft)
    elif draft.needs_demands:
        raise file.error("this format holds only the network: give the file of demands as well")
    return draft.problem().scaled(demand_scale)


def _read_network(file: TextFile) -> Draft:
    if _is_tntp(file):
        return tntp.read_network(file)
    if sndlib.matches(file):
        return sndlib.read_network(file)
    if not _NUMBERS.fullmatch(file.lines[0][1]) or tables.has_arc_header(file):
        return tables.read_network(file)
    if _is_mnetgen(file):
        raise file.error(
            "this is an mnetgen file: per-commodity costs and capacities are not supported",
            file.lines[0][0],
        )
    return larsson_yuan.read_network(file)


def _is_tntp(file: TextFile) -> bool:
    lines = (line.lstrip() for _, line in file.lines)
    first = next((line for line in lines if not line.startswith("~")), "")
    return bool(re.match(r"<[\w\s]+>(?!\s*<)|origin\s+\d+$", first, re.I))


def _is_mnetgen(file: TextFile) -> bool:
    """Its arc file has seven columns and its node file four counts; the others have no header."""
    widths = [len(line.split()) for _, line in file.lines[:5]]
    if set(widths) == {7} or (sum(widths) == 4 and len(widths) in (1, 4)):
        return True
    return set(widths) in ({2}, {3}) and file.path.lower().endswith((".mut", ".sup"))
