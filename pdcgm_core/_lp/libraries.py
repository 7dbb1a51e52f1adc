"""The models of PuLP, Pyomo and linopy. A library is imported only once its model is at hand."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from .model import LinearModel

_PULP_PLACEHOLDER = "__dummy"  # fixed at zero; PuLP adds it to an objective without variables
# Any other active component of a Pyomo model would be a constraint that is not read.
_PYOMO_COMPONENTS = {
    *("Block", "Var", "BooleanVar", "Constraint", "Objective", "Expression", "Param", "Suffix"),
    *("Set", "SetOf", "RangeSet", "ContinuousSet", "BuildAction", "BuildCheck", "Port"),
    "ExternalFunction",
}
_MASKED = -1  # linopy's label for a variable or a constraint that is left out


@dataclass
class _Parts:
    """A model as it is collected. Rows and columns begin with a name and the two limits."""

    columns: list[tuple[str, float, float, bool]] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    entries: list[tuple[int, int, float]] = field(default_factory=list)
    costs: list[tuple[int, float]] = field(default_factory=list)
    offset: float = 0.0
    maximize: bool = False

    def add_column(self, name: str, lower: Any, upper: Any, integer: bool) -> int:
        self.columns.append((name, *_limits(f"the variable {name!r}", lower, upper), integer))
        return len(self.columns) - 1

    def add_row(self, name: str, lower: Any, upper: Any, terms: Iterable[tuple[int, Any]]) -> None:
        self.entries += [(len(self.rows), column, float(value)) for column, value in terms]
        self.rows.append((name, *_limits(f"the constraint {name!r}", lower, upper)))

    def model(self) -> LinearModel:
        if not self.columns:
            raise ValueError("the model has no variables")
        names, lower, upper, integer = zip(*self.columns, strict=True)
        row_names, row_lower, row_upper = ([row[k] for row in self.rows] for k in range(3))
        if len(set(names)) < len(names):
            raise ValueError(f"two variables are named {Counter(names).most_common(1)[0][0]!r}")
        rows, columns, values = np.array(self.entries, dtype=float).reshape(-1, 3).T
        places = rows.astype(np.intp), columns.astype(np.intp)
        for k in np.flatnonzero(~np.isfinite(values)):
            where = f"{names[places[1][k]]!r} in the constraint {row_names[places[0][k]]!r}"
            raise ValueError(f"the coefficient of {where} is {values[k]}")
        costs = np.zeros(len(names))
        for column, cost in self.costs:
            if not math.isfinite(cost):
                raise ValueError(f"the cost of {names[column]!r} is {cost}")
            costs[column] += float(cost)
        matrix = sparse.coo_array((values, places), shape=(len(row_names), len(names)))
        limits = row_lower, row_upper, lower, upper
        return LinearModel(
            costs, matrix, *limits, integer, self.offset, self.maximize, row_names, names
        )


def _limits(what: str, lower: Any, upper: Any) -> tuple[float, float]:
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not (lower < math.inf and upper > -math.inf):
        raise ValueError(f"{what} cannot have the limits {lower} and {upper}")
    return float(lower), float(upper)


def from_library(model: Any) -> LinearModel | None:
    """A copy of a PuLP, Pyomo or linopy model, or None if `model` is none of those."""
    for kind in type(model).__mro__:
        if read := _READERS.get((kind.__module__.partition(".")[0], kind.__name__.lstrip("_"))):
            return read(model).model()
    return None


def _from_pulp(model: Any) -> _Parts:
    if model.has_sos() if hasattr(model, "has_sos") else model.sos1 or model.sos2:
        raise ValueError("special ordered sets are not supported")
    parts = _Parts(maximize=model.sense == -1)
    places = {
        each.name: parts.add_column(
            each.name, each.lowBound, each.upBound, each.cat != "Continuous"
        )
        for each in model.variables()
        if each.name != _PULP_PLACEHOLDER
    }

    def terms(expression: Any) -> list[tuple[int, float]]:
        pairs = ((variable.name, value) for variable, value in expression.items())
        return [(places[name], value) for name, value in pairs if name != _PULP_PLACEHOLDER]

    if model.objective is not None:
        parts.costs, parts.offset = terms(model.objective), model.objective.constant
    for name, row in _pulp_rows(model.constraints):
        parts.add_row(name, row.getLb(), row.getUb(), terms(row))
    return parts


def _pulp_rows(constraints: Any) -> Iterable[tuple[str, Any]]:
    """They are a dict up to PuLP 3.3.0, and later a method that lists them."""
    if not callable(constraints):
        return constraints.items()
    numbers = itertools.count(1)
    return ((row.name or f"_C{next(numbers)}", row) for row in constraints())


def _from_pyomo(model: Any) -> _Parts:
    from pyomo.core import Constraint, Objective, Var, maximize

    _check_pyomo(model)
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = " and ".join(repr(each.name) for each in objectives[:2])
        raise ValueError(f"the objectives {names} are both active")
    rows = list(model.component_data_objects(Constraint, active=True))
    variables = list(model.component_data_objects(Var, active=True))
    expressions = {f"the constraint {row.name!r}": row.body for row in rows}
    expressions |= {f"the objective {each.name!r}": each.expr for each in objectives}
    forms = _linear_forms(expressions, [each for each in variables if each.fixed])
    variables += [each for form in forms for each in form.linear_vars]  # of inactive blocks too
    parts, places = _Parts(), {}
    for each in variables:
        if id(each) not in places:
            places[id(each)] = parts.add_column(_pyomo_name(each, model), *_pyomo_domain(each))

    def terms(form: Any) -> list[tuple[int, float]]:
        return list(zip((places[id(v)] for v in form.linear_vars), form.linear_coefs, strict=True))

    for row, form in zip(rows, forms, strict=False):
        lower, upper = (None if side is None else side - form.constant for side in (row.lb, row.ub))
        parts.add_row(_pyomo_name(row, model), lower, upper, terms(form))
    if objectives:
        parts.costs, parts.offset = terms(forms[-1]), forms[-1].constant
        parts.maximize = objectives[0].sense == maximize
    return parts


def _check_pyomo(model: Any) -> None:
    if not model.parent_component().is_constructed():
        raise ValueError("the Pyomo model is abstract: pass what create_instance returns")
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ not in _PYOMO_COMPONENTS:
            for each in model.component_data_objects(kind, active=True):
                raise ValueError(f"the {kind.__name__} {each.name!r} is not supported")


def _linear_forms(expressions: Mapping[str, Any], fixed: Sequence[Any]) -> list[Any]:
    """A fixed variable stays a column, unless only its value makes the expression linear.

    Folded into a constant, its term would be rounded, and 0.1 * 3 would exceed 0.3.
    """
    from pyomo.repn import generate_standard_repn

    with _unfixed(fixed):
        forms = [generate_standard_repn(each, quadratic=False) for each in expressions.values()]
    for place, (what, expression) in enumerate(expressions.items()):
        if not forms[place].is_linear():
            forms[place] = generate_standard_repn(expression, quadratic=False)
        if not forms[place].is_linear():
            raise ValueError(f"{what} is not linear")
    return forms


@contextmanager
def _unfixed(variables: Sequence[Any]) -> Iterator[None]:
    try:
        for each in variables:
            each.fixed = False
        yield
    finally:
        for each in variables:
            each.fixed = True


def _pyomo_name(component: Any, model: Any) -> str:
    """Within a block that is read as a model, names leave out the block's own."""
    owner = component.parent_block()
    while owner is not None and owner is not model:
        owner = owner.parent_block()
    if owner is None:  # the constraints on it would be lost
        raise ValueError(f"the variable {component.name!r} lies outside the model {model.name!r}")
    name = component.name
    return name if model.parent_block() is None else name.removeprefix(f"{model.name}.")


def _pyomo_domain(variable: Any) -> tuple[Any, Any, bool]:
    if variable.fixed:
        if (value := variable.value) is None:
            raise ValueError(f"the variable {variable.name!r} is fixed, but has no value")
        return value, value, variable.is_integer() and value % 1 == 0
    if not (variable.is_continuous() or variable.is_integer()):
        raise ValueError(f"the domain of {variable.name!r} is neither an interval nor its integers")
    return variable.lb, variable.ub, variable.is_integer()


def _from_linopy(model: Any) -> _Parts:
    """It reads the labelled arrays, since `model.matrices` may be in the solver's units."""
    _check_linopy(model)
    parts, places = _Parts(maximize=model.objective.sense == "max"), {}
    for name, variable in model.variables.items():
        is_integer = bool(variable.attrs.get("binary") or variable.attrs.get("integer"))
        for full_name, label, lower, upper in _cells(name, variable.data, "lower", "upper"):
            places[label] = parts.add_column(full_name, lower, upper, is_integer)

    def terms(labels: Iterable[int], values: Iterable[float]) -> list[tuple[int, float]]:
        pairs = zip(labels, values, strict=True)
        return [(places[label], value) for label, value in pairs if label != _MASKED]

    for name, rows in model.constraints.items():
        for full_name, _, sign, rhs, *left in _cells(
            name, rows.data, "sign", "rhs", "vars", "coeffs"
        ):
            if found := terms(*left):  # linopy drops a row whose variables are all masked
                lower, upper = (None if sign == free else rhs for free in ("<=", ">="))
                parts.add_row(full_name, lower, upper, found)
    objective = model.objective.expression
    parts.costs = terms(objective.vars.values.ravel(), objective.coeffs.values.ravel())
    parts.offset = float(objective.const.sum())
    return parts


def _check_linopy(model: Any) -> None:
    if model.objective.is_quadratic:
        raise ValueError("the objective is not linear")
    for owner, attribute, kind in (
        (model.variables, "sos", "special ordered set"),
        (model.variables, "semi_continuous", "semi-continuous variable"),
        (model.constraints, "indicator", "indicator constraint"),
    ):
        for name in getattr(owner, attribute, ()):  # older versions have none of them
            raise ValueError(f"the {kind} {name!r} is not supported")


def _cells(name: str, data: Any, *fields: str) -> Iterator[tuple[Any, ...]]:
    """Of each entry that is not masked: a name such as 'ship[Rome,3]', its label and fields."""
    labels = data["labels"]
    coordinates = itertools.product(*(labels.get_index(dim) for dim in labels.dims))
    names = (f"{name}[{_joined(cell)}]" if cell else name for cell in coordinates)
    columns = [labels.values.ravel().tolist()]
    for each in fields:
        array = data[each].broadcast_like(labels).transpose(*labels.dims, ...).values
        columns.append(array.reshape(labels.size, *array.shape[labels.ndim :]).tolist())
    return (cell for cell in zip(names, *columns, strict=True) if cell[1] != _MASKED)


def _joined(cell: Any) -> str:
    return ",".join(map(_joined, cell)) if isinstance(cell, tuple) else str(cell)


_READERS: dict[tuple[str, str], Callable[[Any], _Parts]] = {
    ("pulp", "LpProblem"): _from_pulp,
    ("pyomo", "BlockData"): _from_pyomo,
    ("linopy", "Model"): _from_linopy,
}
