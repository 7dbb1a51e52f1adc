"""Small networks with negative costs, solved by decomposition and held against the exact arc LP."""

import math

import numpy as np

import netflow
from tests.generators import mixed_flows

_METHODS = "pdcgm", "pdcgm", "pdcgm", "simplex", "level", "accpm"


def negative_problem(seed):
    """A problem in everyday numbers, its unmet costs, and the options of its solve."""
    rng = np.random.default_rng([seed, 22])
    n, k = rng.integers(2, 7), rng.integers(1, 4)
    ring = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
    arcs = np.vstack([ring, rng.integers(n, size=(rng.integers(1, 2 * n + 3), 2))])
    m = len(arcs)
    costs = rng.integers(rng.choice([-1, -3, -7]), 8, (k, m) if rng.random() < 0.2 else m)
    costs.flat[rng.integers(costs.size)] = -rng.integers(1, 4)
    capacities = rng.choice([0, 3, 7.5, 20, math.inf], m, p=[0.02, 0.3, 0.3, 0.3, 0.08])
    own = rng.choice([2, 5, math.inf, math.inf], (k, m)) if rng.random() < 0.15 else None
    problem = netflow.FlowProblem(
        arcs,
        costs / rng.choice([1, 1, 10]),
        capacities,
        [_commodity(rng, n) for _ in range(k)],
        rng.choice([0.5, 1, 1, 2, 4], k),
        nodes=range(n),
        commodity_capacities=own,
    )
    unmet = rng.integers(30, size=k) * 1.0 if rng.random() < 0.2 else np.full(k, math.inf)
    return problem, unmet, {"strategy": "decompose", "method": str(rng.choice(_METHODS))}


def _commodity(rng, n):
    if rng.random() < 0.4:
        return tuple(rng.choice(n, 2, replace=False).tolist())
    nodes = rng.permutation(n)[: rng.integers(2, 5)].tolist()
    supplies = rng.integers(-2, 3, len(nodes) - 1).tolist()
    return dict(zip(nodes, [*supplies, -sum(supplies)], strict=True))


def verdict(seed):
    """One of "right", "stalled", or a text that starts with "wrong" or "crash"."""
    return mixed_flows.verdict(seed, negative_problem)
