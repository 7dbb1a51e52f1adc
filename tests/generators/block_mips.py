"""Classic integer models in their compact form, with their blocks."""

import numpy as np
from scipy import sparse

from pdcgm_core import BlockLP, LinearModel


def _with_blocks(costs, linking, limits, blocks, block_limits, **columns):
    """`linking` holds each block's entries in the linking rows, and `blocks` its own rows."""
    heights = [len(block) for block in blocks]
    lower, upper = (
        np.r_[np.broadcast_to(shared, len(linking[0])), np.broadcast_to(own, sum(heights))]
        for shared, own in zip(limits, block_limits, strict=True)
    )
    top = sparse.hstack([sparse.coo_array(each) for each in linking])
    matrix = sparse.vstack([top, sparse.block_diag(blocks)])
    model = LinearModel(np.ravel(costs), matrix, lower, upper, **columns)
    return BlockLP(model, np.r_[np.full(top.shape[0], -1), np.repeat(range(len(blocks)), heights)])


def packing(sizes, demands, capacity, n_bins):
    """Exactly the demands in the fewest bins. A bin's last column says whether it is open."""
    n = len(sizes)
    return _with_blocks(
        np.tile(np.r_[np.zeros(n), 1], n_bins),
        [np.eye(n, n + 1)] * n_bins,
        (demands, demands),
        [np.r_[sizes, -capacity][None]] * n_bins,
        (-np.inf, 0),
        upper=np.tile(np.r_[np.broadcast_to(demands, n), 1], n_bins),
        integer=True,
    )


def assignment(seed, n_agents, n_jobs):
    """Each job to one agent, within the agents' capacities."""
    rng = np.random.default_rng(seed)
    loads = rng.integers(5, 26, (n_agents, n_jobs))
    costs = rng.integers(10, 51, (n_agents, n_jobs))
    capacities = np.floor(0.8 * loads.sum(axis=1) / n_agents)
    linking = [np.eye(n_jobs)] * n_agents
    return _with_blocks(
        costs, linking, (1, 1), loads[:, None], (-np.inf, capacities), upper=1, integer=True
    )


def lot_sizing(seed, n_items, n_periods, big_m=1e9):
    """An item's columns are its lots, stocks and set-ups. All share one machine."""
    rng = np.random.default_rng(seed)
    demands = rng.integers(20, 181, (n_items, n_periods))
    one, none = np.eye(n_periods), np.zeros((n_periods, n_periods))
    own = np.block([[one, np.eye(n_periods, k=-1) - one, none], [one, none, -big_m * one]])
    costs = np.c_[np.zeros(n_items), rng.uniform(1, 5, n_items), rng.uniform(200, 1000, n_items)]
    is_setup = np.tile(np.repeat([False, False, True], n_periods), n_items)
    return _with_blocks(
        np.repeat(costs, n_periods, axis=1),
        [np.hstack([one, none, 30 * one])] * n_items,
        (-np.inf, demands.sum(axis=0).max() + 30 * n_items),
        [own] * n_items,
        (
            np.c_[demands, np.full(demands.shape, -np.inf)].ravel(),
            np.c_[demands, 0 * demands].ravel(),
        ),
        upper=np.where(is_setup, 1, np.inf),
        integer=is_setup,
    )
