"""The integer blocks' hulls as one LP, for when mixing their points loses too many digits.

A mixture of points at 1e9 cannot meet a row of size one. Here a piece of a block is all its points
with the same integer values. The piece has a weight, and its own copy of the block's columns and
rows, scaled by that weight (Balas's formulation). So the LP holds no number that was computed.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._lp.model import LinearModel
from .decompose import Block, Decomposition


class Hull:
    """The master over the pieces that are known. Its first rows are the linking rows."""

    def __init__(self, parts: Decomposition) -> None:
        self._parts = parts
        self._pieces: list[dict[bytes, np.ndarray]] = [{} for _ in parts.blocks]

    def add(self, number: int, point: np.ndarray) -> bool:
        """Take in the piece of a block's point. Returns whether it is new."""
        key = (point[self._parts.blocks[number].model.integer] + 0.0).tobytes()
        is_new = key not in self._pieces[number]
        self._pieces[number].setdefault(key, point)
        return is_new

    def model(self, sign: float) -> LinearModel:
        """The LP, with the costs times `sign` and no offset."""
        own, blocks = self._parts.master, self._parts.blocks
        inner = self._block_models()
        linking = [own.matrix]
        for block, each in zip(blocks, inner, strict=True):
            linking.append(block.linking.copy())
            linking[-1].resize(block.linking.shape[0], len(each.costs))
        beside_master = sparse.csc_array((0, len(own.costs)))
        below = sparse.block_diag([beside_master, *(each.matrix for each in inner)])

        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(each, name) for each in (own, *inner)])

        return LinearModel(
            sign * joined("costs"),
            sparse.vstack([sparse.hstack(linking), below]),
            joined("row_lower"),
            joined("row_upper"),
            joined("lower"),
            joined("upper"),
        )

    def split(self, x: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The master's columns at a point of the LP, and the mean of each kind of block."""
        widths = [len(each.costs) for each in (self._parts.master, *self._block_models())]
        own, *spans = np.split(x, np.cumsum(widths)[:-1])
        pairs = zip(self._parts.blocks, spans, strict=True)
        return own, [span[: len(block.model.costs)] / block.multiplicity for block, span in pairs]

    def _block_models(self) -> list[LinearModel]:
        pairs = zip(self._parts.blocks, self._pieces, strict=True)
        return [_hull_of(block, list(pieces.values())) for block, pieces in pairs]


def _hull_of(block: Block, points: list[np.ndarray]) -> LinearModel:
    """The columns are the sum of the identical blocks, and then those of the pieces."""
    model, n = block.model, len(block.model.costs)
    # Each piece adds `shares @ its columns` to the sum and, in the last row, to the weights.
    shares, cones = [-sparse.eye_array(n + 1, n)], [LinearModel(0, np.zeros((0, n)), lower=-np.inf)]
    for point in points:
        if model.integer.all():
            shares.append(sparse.coo_array(np.append(point, 1.0)[:, None]))
            cones.append(LinearModel(0, np.zeros((0, 1))))
        else:
            lower = np.where(model.integer, point, model.lower)
            upper = np.where(model.integer, point, model.upper)
            shares.append(sparse.eye_array(n + 1))
            cones.append(_cone(replace(model, lower=lower, upper=upper), most_weight=np.inf))
    if np.isinf(model.upper - model.lower)[model.integer].any():
        # The hull has the rays of the block's relaxation.
        shares.append(sparse.eye_array(n + 1))
        cones.append(_cone(model, most_weight=0.0))
    totals = np.append(np.zeros(n), block.multiplicity)
    matrix = sparse.vstack([sparse.hstack(shares), sparse.block_diag([c.matrix for c in cones])])
    return LinearModel(
        np.pad(model.costs, (0, matrix.shape[1] - n)),
        matrix,
        np.concatenate([totals, *(cone.row_lower for cone in cones)]),
        np.concatenate([totals, *(cone.row_upper for cone in cones)]),
        np.concatenate([cone.lower for cone in cones]),
        np.concatenate([cone.upper for cone in cones]),
    )


def _cone(model: LinearModel, most_weight: float) -> LinearModel:
    """The model's points times a weight, which is a further column."""
    n = len(model.costs)
    rows = sparse.vstack([model.matrix, sparse.eye_array(n)], format="csr")
    lower, upper = np.r_[model.row_lower, model.lower], np.r_[model.row_upper, model.upper]
    above = np.flatnonzero(np.isfinite(lower))
    below = np.flatnonzero(np.isfinite(upper) & (lower < upper))
    limits = sparse.coo_array(np.r_[lower[above], upper[below]][:, None])
    return LinearModel(
        0,
        sparse.hstack([rows[np.r_[above, below]], -limits]),
        np.r_[np.zeros(len(above)), np.full(len(below), -np.inf)],
        np.r_[np.where(lower[above] < upper[above], np.inf, 0.0), np.zeros(len(below))],
        np.append(np.full(n, -np.inf), 0.0),
        np.append(np.full(n, np.inf), most_weight),
    )
