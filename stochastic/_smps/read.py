"""The SMPS format: a core, a time and a stoch file."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdcgm_core import InputError, TextFile, read_mps

from .._modelling.factors import Discrete, Factor, check_totals
from .._modelling.model import Entry, Kind, Model, as_table
from .._modelling.problem import TwoStageProblem
from .._modelling.scenario import tabulate
from .entries import CoreNames
from .paths import PathLike, find_files
from .periods import Stages, read_time
from .stoch import Source, StochReader


def read_smps(
    core: PathLike,
    time: PathLike | None = None,
    stoch: PathLike | None = None,
    *,
    relax: bool = False,
    maximize: bool | None = None,
    rescale: bool = False,
) -> TwoStageProblem:
    """Read a two-stage problem in SMPS format.

    Parameters
    ----------
    core, time, stoch : path
        The three files. One of them, their common stem or their folder is enough when the
        others are unambiguous. So is a ``.smps`` file that lists them.
    relax : bool, default=False
        Treat integer columns as continuous.
    maximize : bool, optional
        Overrides the core file's sense.
    rescale : bool, default=False
        Make each distribution's probabilities sum to one. Otherwise they are used as written,
        with a warning if they are off.

    Raises
    ------
    InputError
        With the file, the line and the cause.
    """
    core, time, stoch = find_files(core, time, stoch)
    lp = read_mps(core)
    stages = read_time(TextFile(time), lp)
    rows = np.argsort(stages.late_rows, kind="stable").tolist()
    columns = np.argsort(stages.late_columns, kind="stable").tolist()
    names = CoreNames(TextFile(stoch), lp, _core_model(lp, stages, rows, columns), rows, columns)
    model = _random_model(names, StochReader(names, stages.periods).read(), rescale)
    if not 0 < model.n_first < len(columns):
        raise InputError("each of the two stages needs a column", time)
    if relax:
        model = model.relaxed()
    maximize = lp.maximize if maximize is None else maximize
    return TwoStageProblem._of(model, maximize, tuple(names.columns), tuple(names.rows))


def _core_model(lp: Any, stages: Stages, rows: list[int], columns: list[int]) -> Model:
    below, above = lp.row_bounds(np.zeros(len(rows)), lp.ranges)
    unlimited = np.isinf(lp.rhs)
    return Model(
        costs=lp.costs[columns],
        matrix=lp.matrix[:, columns].tocsr()[rows],
        rhs=np.where(unlimited, 0.0, lp.rhs)[rows],
        lower=np.r_[lp.lower[columns], np.where(unlimited, -np.inf, below)[rows]],
        upper=np.r_[lp.upper[columns], np.where(unlimited, np.inf, above)[rows]],
        offset=lp.offset,
        n_first=int((~stages.late_columns).sum()),
        m_first=int((~stages.late_rows).sum()),
        entries=as_table([]),
        integer=tuple(np.flatnonzero(lp.integer[columns]).tolist()),
    )


def _random_model(names: CoreNames, sources: list[Source], rescale: bool) -> Model:
    owners: dict[Entry, Source] = {}
    early: dict[Entry, float] = {}
    factors = []
    for source in sources:
        for entry, line in source.lines.items():
            if (other := owners.setdefault(entry, source)) is not source:
                cause = f"{names.describe(entry)} is already random, on line {other.lines[entry]}"
                raise names.text.error(cause, line)
        factors.append(_second_stage_factor(names, source, early))
    model = names.model.with_values(as_table(list(early)), np.array(list(early.values())))
    factors = check_totals(factors, [source.label for source in sources], rescale)
    return model.with_factors([entry for entry in owners if entry not in early], factors)


def _second_stage_factor(names: CoreNames, source: Source, early: dict[Entry, float]) -> Factor:
    """The source as a factor. First-stage entries, which must be certain, go to `early`."""
    entries = list(source.lines)
    factor = source.continuous or _discrete(names, source)
    late = np.array([not _is_first_stage(names.model, entry) for entry in entries], dtype=bool)
    for index in np.flatnonzero(~late):
        if not isinstance(factor, Discrete) or len(set(factor.values[:, index])) > 1:
            cause = f"{names.describe(entries[index])} is in the first stage and cannot be random"
            raise names.text.error(cause, source.lines[entries[index]])
        early[entries[index]] = factor.values[0, index]
    return (
        replace(factor, values=factor.values[:, late]) if isinstance(factor, Discrete) else factor
    )


def _discrete(names: CoreNames, source: Source) -> Discrete:
    if not any(source.probabilities):
        raise names.text.error(f"the probabilities of {source.label} are all zero", source.line)
    try:
        _, values = tabulate(names.model, source.changes, source.parents)
    except ValueError as error:
        raise names.text.error(str(error), source.line) from None
    return Discrete(np.array(source.probabilities), values, tuple(source.names))


def _is_first_stage(model: Model, entry: Entry) -> bool:
    kind, row, column = entry
    if kind in (Kind.RHS, Kind.MATRIX):
        return row < model.m_first
    return kind != Kind.OFFSET and (
        column < model.n_first or 0 <= column - len(model.costs) < model.m_first
    )
