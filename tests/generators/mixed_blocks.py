"""Seeded block models whose numbers range from 1e-6 to 1e9, judged in exact arithmetic."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from pdcgm_core import BlockLP, LinearModel, solve_block_lp
from tests.generators.block_lps import in_binary
from tests.generators.exact import mixed_model, mixed_sizes, solve_exactly, wrong_claim

TOL = 1e-5
SECONDS = 20  # for one solve; one that needs more counts as stalled
MOST_NODES = 300  # of the referee's branch and bound
MOST_PIECES = 12  # of the blocks' hulls in all, for the referee to compute the Dantzig-Wolfe bound
SETTLED = "optimal", "infeasible", "unbounded"


def generate(seed, integer=False):
    """Up to three blocks, perhaps with twins, master columns and a column that links blocks."""
    rng = np.random.default_rng([seed, integer])
    share = rng.choice([0.0, 0.1, 0.2, 0.35])
    heights, widths = rng.integers(1, [[3], [4]], (2, rng.integers(1, 4)))
    rows = np.r_[np.full(rng.integers(1, 4), -1), np.repeat(range(len(heights)), heights)]
    columns = np.r_[np.repeat(range(len(widths)), widths), np.full(rng.integers(3), -1)]
    may_meet = (rows[:, None] == columns) | (rows[:, None] < 0)
    if rng.random() < 0.15:
        may_meet[:, 0] = True
    whole_share = rng.choice([0.4, 0.7, 1.0]) * integer
    parts = mixed_model(rng, len(rows), len(columns), share, 0.75 * may_meet, whole_share)
    model = LinearModel(**parts)
    if integer:
        model = _with_integers(rng, model, columns)
    if rng.random() < 0.5:
        model = _with_costs_that_hold(model)
    if rng.random() < 0.2:
        model, rows = _with_twin(model, rows, columns)
    return BlockLP(in_binary(model), rows)


def _with_integers(rng, model, columns):
    """At least one integer column; most have few values, and some switch a big-M term."""
    integer, matrix = model.integer.copy(), model.matrix.toarray()
    integer[rng.integers(np.count_nonzero(columns >= 0))] = True
    is_narrow = integer & (rng.random(len(integer)) < 0.7)
    point = np.clip(0, model.lower, model.upper)
    lower = np.where(is_narrow, point, model.lower)
    upper = np.where(is_narrow, np.minimum(point + rng.integers(1, 5), model.upper), model.upper)
    is_switch = is_narrow & (matrix != 0) & (rng.random(matrix.shape) < 0.1)
    matrix[is_switch] *= mixed_sizes(rng, is_switch.sum(), 1.0, exponents=(4, 8))
    matrix = np.clip(matrix, -1e9, 1e9)
    # The limits move with the bounds, so that most models stay feasible.
    before, after = (
        np.clip(rng.integers(-2, 5, len(point)), low, np.floor(high))
        for low, high in ((model.lower, model.upper), (lower, upper))
    )
    nearest = np.clip(model.matrix @ before, model.row_lower, model.row_upper)
    limits = {
        name: np.round(getattr(model, name) - nearest, 6) + matrix @ after
        for name in ("row_lower", "row_upper")
    }
    return replace(model, matrix=matrix, lower=lower, upper=upper, integer=integer, **limits)


def _with_costs_that_hold(model):
    """No column gains from going where it has no bound, as in most models that people write."""
    sizes = np.abs(model.costs) * (-1 if model.maximize else 1)
    costs = np.where(model.upper >= 1e9, sizes, model.costs)
    return replace(model, costs=costs)


def _with_twin(model, rows, columns):
    """A second copy of the last block, which may stay at zero in the linking rows."""
    last, matrix = rows.max(), model.matrix.toarray()
    own_rows, own = np.flatnonzero(rows == last), np.flatnonzero(columns == last)
    wider = sparse.block_array(
        [[matrix, matrix[:, own] * (rows < 0)[:, None]], [None, matrix[np.ix_(own_rows, own)]]]
    )
    longer = {"row_lower": own_rows, "row_upper": own_rows}
    longer |= dict.fromkeys(("costs", "lower", "upper", "integer"), own)
    fields = {
        name: np.r_[getattr(model, name), getattr(model, name)[at]] for name, at in longer.items()
    }
    return replace(model, matrix=wider, **fields), np.r_[rows, np.full(len(own_rows), last + 1)]


def hull_model(problem):
    """The LP whose optimum is the Dantzig-Wolfe bound, or None if it is large or not at hand.

    Each choice of a block's integer values gets a weight and its own copy of the block's columns
    and rows, all scaled by that weight (Balas's formulation). No number is computed, so none is
    rounded.
    """
    model, matrix, labels = problem.model, problem.model.matrix.toarray(), problem.row_blocks
    owned = {k: np.flatnonzero(matrix[labels == k].any(axis=0)) for k in set(labels) - {-1}}
    in_blocks = np.concatenate([np.zeros(0, int), *owned.values()])
    if len(set(in_blocks)) < len(in_blocks):
        return None
    counts = np.where(model.integer, np.floor(model.upper) - np.ceil(model.lower) + 1, 1)
    if sum(counts[own].prod() for own in owned.values()) > MOST_PIECES:
        return None
    rows = [
        (dict(enumerate(row)), *ends)
        for row, *ends in zip(matrix, model.row_lower, model.row_upper, strict=True)
    ]
    lower, upper = list(model.lower), list(model.upper)
    for k, own in owned.items():
        if not model.integer[own].any():
            continue
        sums, weights = {j: {j: -1.0} for j in own}, {}
        for box in itertools.product(*(_ranges(model, j) for j in own)):
            weight, *copies = range(len(lower), len(lower) + 1 + len(own))
            lower += [0.0] + [-math.inf] * len(own)
            upper += [math.inf] * (1 + len(own))
            weights[weight] = 1.0
            for j, copy, ends in zip(own, copies, box, strict=True):
                sums[j][copy] = 1.0
                rows += _scaled({copy: 1.0}, weight, *ends)
            for i in np.flatnonzero(labels == k):
                entries = dict(zip(copies, matrix[i, own], strict=True))
                rows += _scaled(entries, weight, model.row_lower[i], model.row_upper[i])
        rows += [(weights, 1.0, 1.0), *((each, 0.0, 0.0) for each in sums.values())]
    entries, row_lower, row_upper = zip(*rows, strict=True)
    wide = [[row.get(j, 0.0) for j in range(len(lower))] for row in entries]
    costs = np.pad(model.costs, (0, len(lower) - len(model.costs)))
    return LinearModel(
        costs,
        wide,
        row_lower,
        row_upper,
        lower,
        upper,
        offset=model.offset,
        maximize=model.maximize,
    )


def _ranges(model, column):
    lower, upper = model.lower[column], model.upper[column]
    if not model.integer[column]:
        return [(lower, upper)]
    return [(value, value) for value in range(math.ceil(lower), math.floor(upper) + 1)]


def _scaled(entries, weight, lower, upper):
    """The rows ``lower * weight <= entries @ x <= upper * weight``."""
    if lower == upper:
        return [(entries | {weight: -lower}, 0.0, 0.0)]
    sides = (lower, 0.0, math.inf), (upper, -math.inf, 0.0)
    return [(entries | {weight: -limit}, *ends) for limit, *ends in sides if math.isfinite(limit)]


def _options(seed):
    method = "simplex" if seed % 5 == 0 else "pdcgm"
    return {"tol": TOL, "time_limit": SECONDS, "aggregate": seed % 7 == 0, "method": method}


def lp_verdict(seed):
    """Whether a block LP's answer is "right", "stalled", "wrong: ..." or a "crash: ..."."""
    problem = generate(seed)
    try:
        result = solve_block_lp(problem, **_options(seed))
    except Exception as error:
        return f"crash: {error!r}"
    if fault := wrong_claim(problem.model, result, result.x, TOL):
        return f"wrong: {fault}"
    return "right" if result.status in SETTLED else "stalled"


def mip_verdict(seed):
    """The same for a block MIP: first its Dantzig-Wolfe bound, then its integer answer."""
    problem = generate(seed, integer=True)
    try:
        relaxed = whole = solve_block_lp(problem, **_options(seed))
        if relaxed.status not in ("infeasible", "unbounded"):
            whole = relaxed.solve_integer(tol=TOL, time_limit=SECONDS)
    except Exception as error:
        return f"crash: {error!r}"
    model, truth = problem.model, solve_exactly(problem.model, MOST_NODES)
    if fault := wrong_relaxation(problem, relaxed, truth):
        return f"wrong: Dantzig-Wolfe: {fault}"
    if whole is not relaxed and (fault := wrong_claim(model, whole, whole.x, TOL, truth)):
        return f"wrong: {fault}"
    return "right" if relaxed.status in SETTLED and whole.status in SETTLED else "stalled"


def wrong_relaxation(problem, result, truth=None):
    """Against the hull where the referee has it, and else between the LP and the integer model."""
    linear = replace(problem.model, integer=False)
    if (hull := hull_model(problem)) is not None:
        status, optimum, x = solve_exactly(hull)
        truth = status, optimum, x and x[: len(linear.costs)]
        return wrong_claim(linear, result, result.x, TOL, truth)
    if result.status == "unbounded":
        return wrong_claim(linear, result, None, TOL)
    if result.status == "optimal":
        result = replace(result, status="stalled")  # which claims the point and the bound alone
    truth = truth or solve_exactly(problem.model, MOST_NODES)
    return wrong_claim(linear, result, result.x, TOL, truth)
