"""The forms in which a scenario's model may come."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pdcgm_core import Axis, InputError, LinearModel, read_model

_ENDINGS = (".lp", ".mps", ".lp.gz", ".mps.gz")
# Pyomo and PuLP write a column of these names, fixed at a value, only into models that need one.
_CONSTANTS = ("ONE_VAR_CONSTANT", "__dummy")
_FIXING_ROW = "c_e_ONE_VAR_CONSTANT"  # by which Pyomo may hold its column at one


def load_models(models: Any) -> list[tuple[str, LinearModel]]:
    """Each scenario's name, which may be empty, and its model with every row and column named."""
    if isinstance(models, str | os.PathLike):
        models = _files_in(Path(models))
    index = Axis.index_of(models)
    if isinstance(models, Mapping) or (index is not None and list(index) != [*range(len(index))]):
        named = [(str(name), model) for name, model in models.items()]
    elif isinstance(models, Iterable) and not hasattr(models, "component_objects"):  # Pyomo
        named = [(_name_of(model), model) for model in models]
    else:
        raise TypeError("models must be a list with a model for each scenario, not one model")
    if not named:
        raise ValueError("models must not be empty")
    loaded, axes = [], (Axis("the rows"), Axis("the columns"))
    for place, (name, model) in enumerate(named):
        label = name or f"models[{place}]"
        loaded.append((name, _without_constants(_with_names(_load(model, label), label, *axes))))
    return loaded


def _name_of(model: Any) -> str:
    return Path(model).name if isinstance(model, str | os.PathLike) else ""


def _files_in(folder: Path) -> list[Path]:
    """The folder's models in natural order, in which 2 comes before 10."""
    if not folder.is_dir():
        raise InputError("expected a folder with an LP or MPS file for each scenario", folder)
    files = [
        file
        for file in folder.iterdir()
        if file.name.lower().endswith(_ENDINGS) and not file.name.startswith(".")
    ]
    if not files:
        raise InputError(f"there is no model ({', '.join(_ENDINGS)}) in this folder", folder)
    return sorted(files, key=_natural_key)


def _natural_key(file: Path) -> tuple[list[Any], str]:
    pieces = re.split(r"(\d+)", file.name)
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], file.name


def _load(model: Any, label: str) -> LinearModel:
    try:
        return read_model(model)
    except InputError:
        raise  # it names its file
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from error


def _with_names(model: LinearModel, label: str, rows: Axis, columns: Axis) -> LinearModel:
    m, n = model.matrix.shape
    fields = {name: getattr(model, name) for name in LinearModel.__dataclass_fields__}
    for name, prefix, size, axis, labels in (
        ("row_names", "r", m, rows, model.row_labels),
        ("column_names", "c", n, columns, model.column_labels),
    ):
        # What has no name is called by its position, as HiGHS calls it. If it has a label from
        # pandas, that is the label's position in the first model.
        positions = np.arange(size)
        if labels and not fields[name]:
            positions[axis.order(label, labels)] = np.arange(size)
        given = [*fields[name], *[""] * (size - len(fields[name]))]
        fields[name] = [own or f"{prefix}{k}" for own, k in zip(given, positions, strict=True)]
    return LinearModel(**fields)


def _without_constants(model: LinearModel) -> LinearModel:
    """Move a column that only stands for a constant into the offset and the rows' limits."""
    is_named = np.isin(model.column_names, _CONSTANTS)
    is_fixing = np.isin(model.row_names, _FIXING_ROW)
    is_constant = is_named & ((model.lower == model.upper) | is_fixing.any())
    if not is_constant.any():
        return model
    values = np.where(is_constant, 1.0 if is_fixing.any() else model.lower, 0.0)
    kept, rows = np.flatnonzero(~is_constant), np.flatnonzero(~is_fixing)
    shift = model.matrix @ values
    return replace(
        model,
        costs=model.costs[kept],
        matrix=model.matrix[:, kept][rows],
        row_lower=(model.row_lower - shift)[rows],
        row_upper=(model.row_upper - shift)[rows],
        lower=model.lower[kept],
        upper=model.upper[kept],
        integer=model.integer[kept],
        offset=model.offset + model.costs @ values,
        row_names=[model.row_names[row] for row in rows.tolist()],
        column_names=[model.column_names[column] for column in kept.tolist()],
    )
