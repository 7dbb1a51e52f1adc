"""A decomposition's master, and the way from its weights back to the model's own variables."""

from typing import NamedTuple

import numpy as np

from .._lp.model import LinearModel
from .._terms.columns import Columns
from .._terms.master import Master, Variables
from .._terms.solution import Solution
from .decompose import Decomposition
from .problem import BlockLP


class Solved(NamedTuple):
    """A master's solution with all that translates it back."""

    problem: BlockLP
    parts: Decomposition
    master: Master
    solution: Solution

    def values(
        self,
        columns: Columns,
        weights: np.ndarray,
        variable_values: np.ndarray | None,
        whole: bool = False,
    ) -> np.ndarray:
        """Identical blocks share their points evenly, or take one each to stay `whole`."""
        parts = self.parts
        copies = [np.zeros(places.shape) for places in parts.places]
        filled = [0] * len(copies)
        for column in np.flatnonzero(weights):
            owner, weight = columns.blocks[column], weights[column]
            for k, values in columns.payloads[column].items():
                is_whole = whole and parts.blocks[k].model.integer.any()
                if is_whole and owner < 0:
                    copies[k][0] += weight * values
                elif is_whole:
                    copies[k][filled[k] : filled[k] + round(weight)] += values
                    filled[k] += round(weight)
                elif owner < 0:
                    copies[k] += weight / len(copies[k]) * values
                else:
                    copies[k] += weight / self.master.multiplicity[owner] * values
        return self.assembled(variable_values, copies)

    def assembled(self, variable_values: np.ndarray | None, blocks: list[np.ndarray]) -> np.ndarray:
        """The model's columns, from the master's own and those of each kind of block."""
        model, parts = self.problem.model, self.parts
        x = np.zeros(len(model.costs))
        for places, values in zip(parts.places, blocks, strict=True):
            x[places] = values
        x[parts.master_places] = variable_values
        return np.clip(x, model.lower, model.upper)


def master_of(model: LinearModel, parts: Decomposition, aggregate: bool) -> Master:
    own = parts.master
    return Master(
        own.row_lower,
        own.row_upper,
        multiplicity=[1] if aggregate and parts.blocks else parts.multiplicity,
        variables=Variables(own.costs, own.matrix, own.lower, own.upper),
        maximize=model.maximize,
        offset=model.offset,
    )
