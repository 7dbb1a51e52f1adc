"""The set of the weights: nonnegative, and of unit p-norm."""

import numpy as np

_NEAR = 1e-6  # of a weight: over a shorter step the secant is rounding
_LEAST_WEIGHT = 1e-12  # below this, a weight's curvature would overflow


class Ball:
    def __init__(self, p: float) -> None:
        self.p = p

    def project(self, weights: np.ndarray) -> np.ndarray:
        """Scale weights onto the sphere."""
        return (weights > 0) * 1.0 if self.p == np.inf else weights / _norm(weights, self.p)

    def support(self, squares: np.ndarray) -> float:
        """The most that ``weights @ squares`` can be."""
        if self.p == 1:
            return _norm(squares, np.inf)
        if self.p == np.inf:
            return _norm(squares, 1.0)
        return _norm(squares, self.p / (self.p - 1))

    def tangents(self, weights: np.ndarray, squares: np.ndarray) -> list[np.ndarray]:
        """Vectors a for which ``a @ weights <= 1`` holds on the whole ball."""
        if self.p == 1:
            return [np.ones(len(weights))]
        normals = [weights ** (self.p - 1), squares]
        return [normal / self.support(normal) for normal in normals if normal.any()]

    def bend(self, weights: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """The sphere's curvature in each weight, as a secant to the best weights for `squares`.

        The second derivative at the weights themselves is useless where they are near zero.
        """
        p, price = self.p, self.support(squares)
        if p in (1, np.inf) or not price:
            return np.zeros(len(weights))
        normal = squares / price
        distance = normal ** (1 / (p - 1)) - weights
        near = np.abs(distance) <= _NEAR * weights + _LEAST_WEIGHT
        secant = (normal - weights ** (p - 1)) / np.where(near, 1.0, distance)
        tangent = (p - 1) * np.maximum(weights, _LEAST_WEIGHT) ** (p - 2)
        return price * np.maximum(np.where(near, tangent, secant), 0.0)


def _norm(values: np.ndarray, p: float) -> float:
    largest = values.max()
    return float(largest * np.linalg.norm(values / largest, p)) if largest else 0.0
