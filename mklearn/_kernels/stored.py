"""A fitted model's kernels as plain data, and their evaluation."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from .evaluate import Evaluator, row_blocks
from .kernel import Kernel
from .table import Table

FORMAT_VERSION = 1
Stored = dict[str, Any]


def store(
    kernels: list[Kernel], coefficients: np.ndarray, X: Table, support: np.ndarray, mixed: bool
) -> Stored:
    """The used kernels, with the support vectors on the columns that those use."""
    stored: Stored = {"format_version": FORMAT_VERSION, "precomputed": X.ndim == 3, "mixed": mixed}
    if X.ndim == 3:
        return stored | {"coefficients": coefficients}
    used = [kernels[k] for k in np.flatnonzero(coefficients)]
    specs = [{f.name: getattr(kernel, f.name) for f in fields(kernel)} for kernel in used]
    columns = None
    if all(kernel.columns is not None for kernel in used):
        columns = sorted({j for kernel in used for j in kernel.columns})
        places = {j: place for place, j in enumerate(columns)}
        for spec in specs:
            spec["columns"] = tuple(places[j] for j in spec["columns"])
    return stored | {
        "coefficients": coefficients[coefficients != 0],
        "kernels": specs,
        "columns": columns,
        "support_vectors": own_columns({"columns": columns}, X[support]),
    }


def own_columns(stored: Stored, X: Table) -> Table:
    return X if stored["columns"] is None else X[:, stored["columns"]]


def kernel_blocks(stored: Stored, X: Table, Z: Table) -> Iterator[np.ndarray]:
    """The combined kernel between the rows of X and Z, a block of X's rows at a time."""
    if not Z.shape[0]:
        yield np.zeros((X.shape[0], 0))
        return
    evaluator = Evaluator([Kernel(**spec) for spec in stored["kernels"]], Z)
    for rows in row_blocks(X.shape[0], Z.shape[0]):
        total = np.zeros((rows.stop - rows.start, Z.shape[0]))
        for k, matrix in evaluator.matrices(X[rows]):
            matrix *= stored["coefficients"][k]
            total += matrix
        yield total
