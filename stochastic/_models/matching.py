"""Giving the scenarios' models the same rows and columns, in the same order."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pdcgm_core import LinearModel


def all_names(what: str, names: Sequence[Sequence[str]], labels: Sequence[str]) -> list[str]:
    """The names of the rows, or of the columns, that any model has."""
    for own, label in zip(names, labels, strict=True):
        if len(set(own)) < len(own):
            raise ValueError(f"{label} has two {what}s named {Counter(own).most_common(1)[0][0]!r}")
    return list(dict.fromkeys(name for own in names for name in own))


def in_order(
    models: Sequence[LinearModel], rows: Sequence[str], columns: Sequence[str], n_first: int
) -> list[LinearModel]:
    """The models over these rows and columns, with zeros for whatever one lacks.

    An absent row keeps its sense, and an absent column its integrality. One of the first stage
    keeps its bounds too, and one of the second is fixed at zero.
    """
    downs = _places(rows, [model.row_names for model in models])
    acrosses = _places(columns, [model.column_names for model in models])

    def of_first_owner(field: str, places: list[np.ndarray], size: int) -> np.ndarray:
        values = np.zeros(size)
        for model, own in zip(models[::-1], places[::-1], strict=True):
            values[own] = getattr(model, field)
        return values

    absent = {"costs": np.zeros(len(columns))}
    for field in ("lower", "upper", "integer"):
        absent[field] = of_first_owner(field, acrosses, len(columns))
    absent["lower"][n_first:] = absent["upper"][n_first:] = 0.0
    for field in ("row_lower", "row_upper"):
        limits = of_first_owner(field, downs, len(rows))
        absent[field] = np.where(np.isinf(limits), limits, 0.0)

    ordered = []
    for model, down, across in zip(models, downs, acrosses, strict=True):
        vectors = {field: values.copy() for field, values in absent.items()}
        for field, values in vectors.items():
            values[down if field.startswith("row") else across] = getattr(model, field)
        entries = model.matrix.tocoo()
        places = down[entries.row], across[entries.col]
        ordered.append(
            LinearModel(
                matrix=sparse.coo_array((entries.data, places), (len(rows), len(columns))),
                offset=model.offset,
                maximize=model.maximize,
                row_names=rows,
                column_names=columns,
                **vectors,
            )
        )
    return ordered


def _places(order: Sequence[str], names: Sequence[Sequence[str]]) -> list[np.ndarray]:
    places = {name: place for place, name in enumerate(order)}
    return [np.array([places[name] for name in own], dtype=np.intp) for own in names]


def with_cost_row(models: Sequence[LinearModel], varying: np.ndarray) -> list[LinearModel]:
    """The models with the costs of the `varying` first-stage columns moved to the second stage.

    A last column, free and of unit cost, is tied to those costs by a last row. So they count in
    each scenario's own total, as a risk measure needs, and only T becomes random.
    """
    extended = []
    for model in models:
        moved = np.zeros(len(model.costs))
        moved[varying] = model.costs[varying]
        blocks = [[model.matrix, None], [sparse.csr_array([moved]), sparse.csr_array([[-1.0]])]]
        extended.append(
            LinearModel(
                costs=np.r_[model.costs - moved, 1.0],
                matrix=sparse.block_array(blocks),
                row_lower=np.r_[model.row_lower, 0.0],
                row_upper=np.r_[model.row_upper, 0.0],
                lower=np.r_[model.lower, -np.inf],
                upper=np.r_[model.upper, np.inf],
                integer=np.r_[model.integer, False],
                offset=model.offset,
                maximize=model.maximize,
            )
        )
    return extended
