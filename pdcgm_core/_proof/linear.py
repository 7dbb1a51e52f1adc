"""A linear model solved so that every claim has been checked."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._lp.model import LinearModel
from .._terms.result import Status
from .attempts import candidates
from .exact import solve_exactly, within_rounding
from .findings import Findings
from .rational import solve_rationally
from .tolerances import EXACT_WORK
from .verdict import Verdict

_MOST_WORK = 50 * EXACT_WORK  # as a last resort, exact arithmetic may take a minute


def solve_linear(
    model: LinearModel, *, tol: float = 1e-9, deadline: float = math.inf, **highs_options: Any
) -> Verdict:
    """Solve a model's LP relaxation with HiGHS, and judge the answer on the model's own numbers.

    An answer that fails is corrected, or sought in other ways. A small model is then solved in
    exact arithmetic, and a large one ends ``stalled``, with what is true.

    Raises
    ------
    TimeoutError
        At `deadline`, a value of `time.monotonic`.

    Examples
    --------
    >>> verdict = solve_linear(LinearModel([1, 2], [[1, 1]], row_lower=3))
    >>> print(verdict.status, verdict.x, verdict.duals)
    optimal [3. 0.] [1.]
    """
    if model.integer.any():
        model = replace(model, integer=False)
    if (model.lower > model.upper).any() or (model.row_lower > model.row_upper).any():
        return Verdict.infeasible(model, np.zeros(model.matrix.shape[0]))
    work = min(model.matrix.shape) * model.matrix.nnz
    if not work:
        return solve_rationally(model, None, deadline)
    findings, is_first_miss = Findings(model, tol, deadline), True
    exact: Verdict | None = None
    for found in candidates(model, deadline, highs_options):
        if found is not None:
            findings.consider(*found)
        if work <= EXACT_WORK and not findings.is_beyond_doubt:
            if exact is None:
                exact = solve_exactly(model, found[0] if found else None, deadline)
                if not findings.rests_on_last_digits(exact):
                    return exact
        elif findings.is_settled:
            return findings.verdict(Status.OPTIMAL, f"the gap is within {tol:g}")
        elif found is None and is_first_miss:
            is_first_miss = False
            if (verdict := findings.without_optimum()) is not None:
                return verdict
    if exact is not None:
        if (verdict := findings.without_optimum(beyond_doubt=True)) is not None:
            return verdict
    elif not findings.is_closed:
        if is_first_miss and (verdict := findings.without_optimum()) is not None:
            return verdict
        if work <= _MOST_WORK:
            exact = solve_exactly(model, findings.x, deadline)
    if exact is not None and not (findings.refutes(exact) and findings.is_closed):
        if not findings.rests_on_last_digits(exact):
            return exact
        verdict = within_rounding(model, exact, findings.x, deadline)
        if verdict is not None and not findings.refutes(verdict):
            return verdict
    if findings.is_closed:
        return findings.verdict(Status.OPTIMAL, f"the gap is within {tol:g}")
    return findings.verdict(Status.STALLED, f"double precision cannot settle it: {blame(model)}")


def blame(model: LinearModel) -> str:
    """Words for the kind of number that spreads most in a model, and where its extremes are."""
    entries = model.matrix.tocoo()
    m, n = entries.shape
    rows, columns = np.tile(np.arange(m), 2), np.tile(np.arange(n), 2)

    def row(index: int) -> str:
        return f"row {model.row_names[index] if model.row_names else index}"

    def column(index: int) -> str:
        return f"column {model.column_names[index] if model.column_names else index}"

    kinds = [
        ("costs", model.costs, column),
        ("entries", entries.data, lambda k: f"{row(entries.row[k])}, {column(entries.col[k])}"),
        ("limits", np.append(model.row_lower, model.row_upper), lambda k: row(rows[k])),
        ("bounds", np.append(model.lower, model.upper), lambda k: column(columns[k])),
    ]
    widest, words = -1.0, "the model has no numbers but zeros"
    for kind, values, place in kinds:
        real = np.flatnonzero(np.isfinite(values) & (values != 0))
        if not len(real):
            continue
        least, most = real[np.argsort(np.abs(values[real]))[[0, -1]]].tolist()
        spread = max(abs(values[most]), 1.0) / min(abs(values[least]), 1.0)
        if spread > widest:
            ends = (f"{values[k]:.3g} ({place(k)})" for k in (least, most))
            widest, words = spread, f"the {kind} range from {' to '.join(ends)}"
    return words
