"""The distribution of most entropy on a die whose mean and variance are limited."""

import numpy as np
from scipy.special import softmax, xlogy

import pdcgm_core as core

faces = np.arange(1, 7)
moments = np.array([-faces, (faces - 4.5) ** 2])
limits = np.array([-4.5, 2.0])  # a mean of at least 4.5, and a spread about it of at most 2

result = core.solve_convex(
    objective=lambda p: xlogy(p, p).sum(),
    constraints=lambda p: moments @ p - limits,
    minimiser=lambda u: softmax(-u @ moments),  # over the probability simplex, in closed form
    x0=np.full(6, 1 / 6),
)
print(f"{result.status} after {result.n_iter} minimisations: entropy {-result.objective:.4f}")
print("probabilities", result.x.round(3), "multipliers", result.multipliers.round(3))
