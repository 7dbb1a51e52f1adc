"""The dual pool: with W and q fixed, every recourse dual is valid in every scenario."""

import numpy as np

from .._recourse.cuts import Cutter, Duals

_PATIENCE = 8  # passes that a dual may go without being any scenario's best
_PRODUCT_SIZE = 2**16  # of scenarios by duals, so that it stays in the cache
_LEAST_STEP = 32  # scenarios in a product, below which its overhead dominates
_DECIMALS = 10  # beyond these a dual's entries are noise around zero


class Pool:
    """At most `capacity` distinct duals, the most recently useful ones."""

    def __init__(self, cutter: Cutter, capacity: int) -> None:
        self._cutter, self._capacity = cutter, capacity
        self.duals = cutter.none
        self._idle, self._keys = np.empty(0, dtype=int), np.empty(0, dtype=np.int64)

    def __len__(self) -> int:
        return len(self.duals)

    def add(self, duals: Duals) -> None:
        # Single precision hides the rounding errors by which copies of a dual differ.
        entries = np.hstack([duals.fixed, duals.gradients])
        rounded = entries.round(_DECIMALS).astype(np.float32) + 0.0
        keys = np.array([hash(row.tobytes()) for row in rounded], dtype=np.int64)
        distinct, first = np.unique(keys, return_index=True)
        new = np.sort(first[~np.isin(distinct, self._keys)])
        self.duals += duals[new]
        self._keys = np.r_[self._keys, keys[new]]
        self._idle = np.r_[self._idle, np.zeros(len(new), dtype=int)]
        if len(self) > self._capacity:
            self._keep(np.sort(np.argsort(-self._idle, kind="stable")[-self._capacity :]))

    def best(self, point: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each scenario's best dual, and the lower bound on its cost that this gives."""
        constants, slopes = self._cutter.at_point(self.duals, point)
        weights = np.vstack([slopes.T, constants])
        step = max(_PRODUCT_SIZE // len(self), _LEAST_STEP)
        labels, bounds = np.empty(len(values), dtype=np.intp), np.empty(len(values))
        features = np.ones((step, len(weights)))
        for start in range(0, len(values), step):
            size = min(step, len(values) - start)
            features[:size, :-1] = values[start : start + size]
            product = features[:size] @ weights
            labels[start : start + size] = best = product.argmax(axis=1)
            bounds[start : start + size] = product[np.arange(size), best]
        return labels, bounds

    def age(self, used: np.ndarray) -> None:
        """Note which duals a pass used, and forget those that have long been idle."""
        self._idle += 1
        self._idle[used] = 0
        self._keep(np.flatnonzero(self._idle <= _PATIENCE))

    def _keep(self, kept: np.ndarray) -> None:
        self.duals, self._idle, self._keys = self.duals[kept], self._idle[kept], self._keys[kept]
