"""Automatic Dantzig-Wolfe: factories with their own machines share two raw materials."""

import numpy as np
from scipy import sparse

import pdcgm_core as core

rng = np.random.default_rng(0)
factories, products, machines = 8, 12, 4
hours = sparse.block_diag([rng.uniform(1, 4, (machines, products)) for _ in range(factories)])
materials = sparse.csr_array(rng.uniform(1, 3, (2, factories * products)))

model = core.LinearModel(
    costs=rng.uniform(5, 10, factories * products),
    matrix=sparse.vstack([materials, hours]),
    row_upper=np.r_[400, 450, np.full(factories * machines, 100)],
    maximize=True,
)
problem = core.BlockLP(model, row_blocks=np.r_[-1, -1, np.repeat(range(factories), machines)])
result = core.solve_block_lp(problem, n_jobs=2)
print(f"{result.status}: a profit of {result.objective:.2f} after {result.n_iter} rounds")
print("output by factory:", result.x.reshape(factories, products).sum(axis=1).round(1))
print("prices of the materials:", result.duals.round(2))
