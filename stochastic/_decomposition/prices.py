"""The whole model's duals, put together from the duals behind the cuts."""

import numpy as np

from .._pricing.answer import Answer, Ray
from .cut_model import CutModel


def assemble_prices(cuts: CutModel) -> np.ndarray:
    """The dual of every row of the first stage and then of each scenario, in the user's terms.

    One scenario's duals at the optimal x are seldom unique, and only the blend that the cut
    model's duals make of them also prices x. The answers must have recorded their sources.
    """
    blocks, model = cuts.blocks, cuts.blocks.scaling.model
    first, weights = np.split(cuts.duals, [model.m_first])
    table = np.zeros((model.count_scenarios(), len(model.rhs) - model.m_first))
    origins = np.concatenate([batch.payloads for batch in cuts.batches])
    owners = np.concatenate([batch.blocks for batch in cuts.batches])
    shares: dict[Answer, np.ndarray] = {}
    for k in np.flatnonzero(weights > 0):
        if isinstance(origins[k], Ray):
            table[origins[k].scenario] += weights[k] * origins[k].rows
        else:
            shares.setdefault(origins[k], np.zeros(len(blocks)))[owners[k]] += weights[k]
    for answer, share in shares.items():
        by_row = share.reshape(blocks.n_groups, -1)[:, blocks.slots.row_parts]
        for source in answer.sources:
            rows = source.weights[:, None] * source.rows[source.labels]
            table[source.numbers] += by_row[blocks.group_of(source.groups)] * rows
    units = abs(blocks.scaling.cost) * blocks.scaling.rows
    return np.r_[first * units[: model.m_first], (table * units[model.m_first :]).ravel()]
