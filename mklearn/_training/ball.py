"""The set of the weights: nonnegative, and of unit p-norm."""

import numpy as np


class Ball:
    def __init__(self, p: float) -> None:
        self.p = p

    def project(self, weights: np.ndarray) -> np.ndarray:
        """Scale weights onto the sphere."""
        return (weights > 0) * 1.0 if self.p == np.inf else weights / _norm(weights, self.p)

    def support(self, squares: np.ndarray) -> float:
        """The most that ``weights @ squares`` can be."""
        p = self.p
        return _norm(squares, np.inf if p == 1 else 1.0 if p == np.inf else p / (p - 1))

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
        near = np.abs(distance) <= 1e-6 * weights + 1e-12
        secant = (normal - weights ** (p - 1)) / np.where(near, 1.0, distance)
        tangent = (p - 1) * np.maximum(weights, 1e-12) ** (p - 2)
        return price * np.maximum(np.where(near, tangent, secant), 0.0)


def _norm(values: np.ndarray, p: float) -> float:
    largest = values.max()
    return float(largest * np.linalg.norm(values / largest, p)) if largest else 0.0
