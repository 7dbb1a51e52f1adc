"""Putting a scenario's W into HiGHS: entry by entry, or as a new model if many entries change."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pdcgm_core import LinearModel

from .second_stage import Part

# Passing a model takes as long as changing this many entries, and this share of its size.
_MODEL_COST, _MODEL_SHARE = 100, 0.05
_FORM = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0  # and no offset


class Coefficients:
    """The `random` entries of `lp`, which `highs` holds and which is zero there."""

    def __init__(self, highs: Any, lp: LinearModel, random: Part) -> None:
        self._highs, self._lp, self._random = highs, lp, random
        self._values = np.zeros(len(random))
        self._most_changes = _MODEL_COST + _MODEL_SHARE * (lp.matrix.nnz + sum(lp.matrix.shape))
        fixed = sparse.coo_array(lp.matrix)
        rows, columns = np.r_[random.rows, fixed.row], np.r_[random.columns, fixed.col]
        self._fixed, self._order = fixed.data, np.lexsort((rows, columns))
        starts = np.searchsorted(columns[self._order], np.arange(len(lp.costs)))
        self._pattern = starts.astype(np.int32), rows[self._order].astype(np.int32)

    def load(self, values: np.ndarray) -> bool:
        """Returns whether that has put the costs, limits and bounds back to those of `lp`."""
        changed = np.flatnonzero(values != self._values)
        self._values = values
        if len(changed) > self._most_changes:
            self._pass_model()
            return True
        entries = self._random.rows, self._random.columns, values
        for entry in zip(*(each[changed].tolist() for each in entries), strict=True):
            self._highs.changeCoeff(*entry)
        return False

    def _pass_model(self) -> None:
        highs, lp = self._highs, self._lp
        data = np.concatenate([self._values, self._fixed])[self._order]
        sizes = len(lp.costs), len(lp.row_lower), len(data)
        vectors = lp.costs, lp.lower, lp.upper, lp.row_lower, lp.row_upper
        basis = highs.getBasis()
        highs.passModel(*sizes, *_FORM, *vectors, *self._pattern, data, lp.integer.astype(np.int32))
        if basis.valid:
            highs.setBasis(basis)
