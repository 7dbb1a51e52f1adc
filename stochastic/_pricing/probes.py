"""Which scenarios of a family are solved to teach its pool."""

import numpy as np

_LEAST_SAMPLE = 12  # fewer say too little about the pool's error


class Probes:
    """Deals out the members in one random order, round and round.

    So each is solved in its turn, and a closer look at a point solves only new ones.
    """

    def __init__(self, n_members: int) -> None:
        self._order = np.random.default_rng(0).permutation(n_members)
        self._next = 0
        self._point = np.empty(0)
        self._n_solved = 0

    def draw(self, point: np.ndarray, n_probes: int) -> tuple[np.ndarray, float]:
        """The members that bring those solved at `point` to `n_probes`, and their weight.

        The weight is how many members each stands for, of those that were not solved there.
        """
        if not np.array_equal(point, self._point):
            self._point, self._n_solved = point.copy(), 0
        count = max(n_probes - self._n_solved, min(n_probes, _LEAST_SAMPLE))
        sample = self._order.take(self._next + np.arange(count), mode="wrap")
        weight = max(len(self._order) - self._n_solved, 0) / count
        self._next = (self._next + count) % len(self._order)
        self._n_solved += count
        return sample, weight
