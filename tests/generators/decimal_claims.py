"""The models of `decimals` through every public solver.

Each verdict is "right", "stalled", or a text that starts with "wrong".
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import numpy as np

import netflow
import pdcgm_core as core
import stochastic
from tests.generators.decimals import UNIT, box_points, decimals, fractions, generate
from tests.generators.exact import ROW_TOLERANCE, solve_exactly, wrong_claim, wrong_value

TOL = 1e-5
ROUNDING = 1e-9  # of a value that has no gap, or of one if that is more
METHODS = ("pdcgm", "pdcgm", "simplex", "level", "accpm")


def judged(typed, result, x, maximize=False, tol=TOL, truth=None):
    sign, truth = -1 if maximize else 1, truth or typed.truth()
    x = None if x is None else x * typed.factors
    claim = SimpleNamespace(
        status=result.status, objective=sign * result.objective, bound=sign * result.bound
    )
    if x is not None and typed.integer.all() and not typed.meets(np.round(x)).all():
        return f"wrong: {x} misses a row"
    if truth[0] == "infeasible" and result.status not in ("infeasible", "stalled"):
        return f"wrong: {result.status}, but it is infeasible"
    if fault := wrong_claim(typed.exact(), claim, x, tol, truth):
        return f"wrong: {fault}"
    return "right" if result.status == truth[0] else "stalled"


def worst(*verdicts):
    return max(verdicts)  # as it happens, "right" < "stalled" < "wrong"


def mixed(seed):
    typed, maximize = generate(seed), seed % 3 == 0
    verdict = core.solve_mixed(typed.model(maximize))
    return judged(typed, verdict, verdict.x, maximize, 1e-6)


def linear(seed):
    typed, maximize = generate(seed).relaxed(), seed % 3 == 0
    verdict = core.solve_linear(typed.model(maximize))
    return judged(typed, verdict, verdict.x, maximize, 1e-9)


def _block_problem(typed, seed):
    rng = np.random.default_rng([seed, 1])
    return core.BlockLP(typed.model(seed % 3 == 0), rng.integers(-1, 2, len(typed.limits)))


def relaxed_blocks(seed):
    typed = replace(generate(seed), has_decimal_bounds=False)
    problem = _block_problem(typed, seed)
    result = core.solve_block_lp(problem, relax=True, method=METHODS[seed % len(METHODS)])
    return judged(typed.relaxed(), result, result.x, problem.model.maximize)


def integer_blocks(seed):
    """The Dantzig-Wolfe bound may not pass the integer optimum, which the search must then find."""
    typed = generate(seed)
    problem, truth = _block_problem(typed, seed), typed.truth()
    maximize = problem.model.maximize
    result = core.solve_block_lp(problem)
    if result.status == "infeasible" or not typed.integer.any():
        return judged(typed, result, result.x, maximize, truth=truth)
    only_bound = replace(result, status=core.Status.STALLED)
    if (verdict := judged(typed, only_bound, None, maximize, truth=truth)) != "stalled":
        return verdict
    plan = result.solve_integer()
    verdict = judged(typed, plan, plan.x, maximize, truth=truth)
    return worst(verdict, "right" if result.success else "stalled")


def _boxes(typed):
    """A master of all rows, and two blocks: the whole points in each stage's bounds."""
    model, stages = typed.model(), np.split(np.arange(len(typed.costs)), [typed.n_first])
    blocks = []
    for stage in stages:
        own = box_points(typed.lower[stage], typed.upper[stage])
        points = np.zeros((len(own), len(typed.costs)), dtype=int)
        points[:, stage] = own
        blocks.append((points @ typed.costs / UNIT, points @ typed.matrix.T / UNIT, points))
    return core.Master(model.row_lower, model.row_upper, multiplicity=[1, 1]), blocks


def _best_column(block, duals):
    costs, entries, points = block
    best = np.argmin(costs - entries @ duals)
    return core.Column(costs[best], entries[best], payload=points[best])


def _oracle(blocks, duals):
    return [replace(_best_column(block, duals), block=k) for k, block in enumerate(blocks)]


def _mixture(solution):
    if solution.weights is None:
        return None
    return solution.weights @ np.array(list(solution.columns.payloads))


def _judged_master(typed, solution):
    """A mixture's rounding is that of its columns, however much they cancel."""
    x = _mixture(solution)
    if x is None:
        return judged(typed, solution, None)
    sizes = np.maximum(np.abs(typed.lower), np.abs(typed.upper))
    model = replace(typed, has_decimal_bounds=False).model()
    rows, slack = model.matrix @ x, float(ROW_TOLERANCE) * (abs(model.matrix) @ sizes)
    if ((rows < model.row_lower - slack) | (rows > model.row_upper + slack)).any():
        return f"wrong: {x} misses a row"
    if abs(model.costs @ x - solution.objective) > ROUNDING * (1 + np.abs(model.costs) @ sizes):
        return f"wrong: {x} does not cost {solution.objective}"
    return _judged_value(typed.exact(), solution, typed.truth(), solution.columns.costs)


def _judged_value(model, result, truth, costs=None):
    if result.status not in (truth[0], "stalled"):
        return f"wrong: {result.status}, but it is {truth[0]}"
    if fault := wrong_value(model, result, TOL, truth, costs=costs):
        return f"wrong: {fault}"
    return "right" if result.status == truth[0] else "stalled"


def own_oracle(seed):
    typed = generate(seed).relaxed()
    master, blocks = _boxes(typed)
    method = METHODS[seed % len(METHODS)]
    return _judged_master(typed, core.solve(master, partial(_oracle, blocks), method=method))


def own_blocks(seed):
    typed = generate(seed).relaxed()
    master, blocks = _boxes(typed)
    return _judged_master(typed, core.solve_blocks(master, _best_column, blocks))


def own_integer(seed):
    """A heuristic may leave a gap, so an answer whose claims all hold is right."""
    typed = generate(seed)
    typed = replace(typed, integer=np.ones_like(typed.integer))
    master, blocks = _boxes(typed)
    oracle = partial(_oracle, blocks)
    plan = core.solve(master, oracle)
    if plan.status != "infeasible":
        is_whole = not (typed.costs % UNIT).any()
        plan = core.solve_integer(master, plan, oracle=oracle, integral_costs=is_whole)
    return judged(typed, plan, _mixture(plan)).replace("stalled", "right")


def two_stage(seed, strategy):
    """Integer recourse is always solved whole, so decomposition gets a continuous one."""
    typed, maximize = generate(seed), seed % 3 == 0
    if strategy == "decompose":
        is_first = np.arange(len(typed.costs)) < typed.n_first
        typed = replace(typed, integer=typed.integer & is_first)
    result = stochastic.solve(typed.two_stage().problem(maximize), strategy=strategy)
    x = None if result.x is None else np.r_[result.x, result.recourse().ravel()]
    return judged(typed, result, x, maximize)


def evaluate(seed):
    """Each scenario's cost after the best decision."""
    typed = generate(seed)
    data, n, best = typed.two_stage(), typed.n_first, typed.truth()[2]
    if best is None:
        return two_stage(seed, "whole")
    terms = fractions(typed.costs) * best
    recourse = terms[n:].reshape(len(data.p), -1).sum(axis=1) * 10 / typed.tenths.astype(object)
    expected = (terms[:n].sum() + recourse).astype(float)
    found = stochastic.evaluate(data.problem(), np.array(best[:n], dtype=float) / typed.factors[:n])
    if np.allclose(found, expected, rtol=ROUNDING, atol=ROUNDING):
        return "right"
    return f"wrong: {found} instead of {expected}"


def flow(seed, strategy):
    """Up to 8 flows of a commodity on an arc, with capacities that planted paths fill."""
    rng = np.random.default_rng([seed, 23])
    n_goods, n_nodes, places = rng.integers([1, 2, 1], [3, 5, 3])
    arcs = [tuple(rng.choice(n_nodes, 2, replace=False).tolist()) for _ in range(8 // n_goods)]
    arcs = arcs[: rng.integers(2, len(arcs) + 1)]
    tails, heads = np.array(arcs).T
    incidence = (tails == np.arange(n_nodes)[:, None]) * 1 - (heads == np.arange(n_nodes)[:, None])
    planted = np.abs(decimals(rng, (n_goods, len(arcs)), places))
    pairs = [arcs[k] for k in rng.integers(len(arcs), size=n_goods)]
    if has_pairs := rng.random() < 0.5:
        planted *= np.array([[arc == pair for arc in arcs] for pair in pairs])
    supplies = planted @ incidence.T
    spare = np.abs(decimals(rng, len(arcs), places)) * (rng.random(len(arcs)) < 0.4)
    capacities = np.maximum(planted.sum(axis=0) + spare - (rng.random(len(arcs)) < 0.03), 0)
    costs = decimals(rng, len(arcs), places) * (rng.random(len(arcs)) < rng.choice([0.3, 0.9]))
    costs = costs if rng.random() < 0.2 else np.abs(costs)
    if not supplies.any(axis=1).all():
        return flow(seed + 2**32, strategy)

    goods = [dict(enumerate(each)) for each in (supplies / UNIT).tolist()]
    demands = planted.sum(axis=1) / UNIT if has_pairs else 1
    network = arcs, costs / UNIT, capacities / UNIT, pairs if has_pairs else goods, demands
    result = netflow.solve(netflow.FlowProblem(*network, nodes=range(n_nodes)), strategy=strategy)
    size, balance = planted.size, fractions(supplies).ravel()
    shared = np.tile(np.eye(len(arcs)), n_goods)
    model = SimpleNamespace(
        costs=np.tile(fractions(costs), n_goods),
        matrix=np.vstack([np.kron(np.eye(n_goods), incidence), shared]),
        row_lower=[*balance, *[-math.inf] * len(arcs)],
        row_upper=[*balance, *fractions(capacities)],
        lower=np.zeros(size),
        upper=np.full(size, math.inf),
        integer=np.zeros(size, dtype=bool),
        offset=Fraction(0),
        maximize=False,
    )
    if (loads := result.arc_flows) is not None:
        misses = incidence @ loads - supplies.sum(axis=0) / UNIT
        excess = max(np.abs(misses).max(), (loads - capacities / UNIT).max())
        if max(excess, abs(costs @ loads / UNIT - result.objective)) > 1e-8 * planted.sum():
            return f"wrong: the flows {loads} miss a row, or their cost"
    return _judged_value(model, result, solve_exactly(model))


SOLVERS = {
    "solve_mixed": mixed,
    "solve_linear": linear,
    "block_relaxed": relaxed_blocks,
    "block_integer": integer_blocks,
    "solve": own_oracle,
    "solve_blocks": own_blocks,
    "solve_integer": own_integer,
    "two_stage_whole": partial(two_stage, strategy="whole"),
    "two_stage_decompose": partial(two_stage, strategy="decompose"),
    "evaluate": evaluate,
    "flow_whole": partial(flow, strategy="whole"),
    "flow_decompose": partial(flow, strategy="decompose"),
}
