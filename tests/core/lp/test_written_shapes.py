"""Models of awkward shapes, through the files that modelling tools really write."""

import warnings

import highspy
import numpy as np
import pytest
from numpy import inf
from scipy.optimize import Bounds, LinearConstraint, milp

from pdcgm_core import InputError, LinearModel, build_highs, read_model

pytestmark = pytest.mark.parametrize("ending", ["lp", "mps"])


def optimum(model):
    sign = -1 if model.maximize else 1
    rows = LinearConstraint(model.matrix.toarray(), model.row_lower, model.row_upper)
    bounds = Bounds(model.lower, model.upper)
    found = milp(sign * model.costs, integrality=model.integer, bounds=bounds, constraints=rows)
    return {0: lambda: sign * found.fun + model.offset, 2: lambda: "infeasible"}[found.status]()


@pytest.fixture
def path(tmp_path, ending):
    with warnings.catch_warnings(action="ignore"):
        yield tmp_path / f"model.{ending}"


@pytest.mark.parametrize("name", ["plan", "my plan", "", "Größe*\\"])
@pytest.mark.parametrize(
    ("shape", "expected"),
    [("plain", 9), ("no objective", 0), ("empty row", 9), ("false row", "infeasible")],
)
def test_pulp(path, name, shape, expected):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem(name, pulp.LpMaximize)
    end = problem.add_variable("end", cat="Integer")
    flag = problem.add_variable("2nd", cat="Binary")
    if shape != "no objective":
        problem += 2 * end + 3 * flag + 0 * problem.add_variable("idle", 1, 2)
    problem += 2 * end + flag <= 7.5
    problem += end - end + flag >= 0
    if shape.endswith("row"):
        problem += pulp.lpSum([]) >= (1 if shape == "false row" else -1)
    {".lp": problem.writeLP, ".mps": problem.writeMPS}[path.suffix](str(path))
    assert optimum(read_model(path)) == expected


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize(("weight", "expected"), [(1, 20.5), (0, 10)])
def test_pyomo_with_constants_ranges_and_indices(path, labels, weight, expected):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel("my\\ plan")
    model.x = pyomo.Var([("New York", -1.5), ("a:b", 2)], domain=pyomo.Integers)
    model.flag, model.fixed = pyomo.Var(domain=pyomo.Binary), pyomo.Var()
    model.fixed.fix(1.5)
    x, y = model.x.values()
    gain = weight * (x - y + 2 * model.flag + model.fixed)
    model.gain = pyomo.Objective(expr=10 + gain, sense=pyomo.maximize)
    model.rows = pyomo.ConstraintList()
    for row in ((-2, x + model.fixed, 6), (-3.5, y, 4), model.fixed <= 2):
        model.rows.add(row)
    model.write(str(path), io_options={"symbolic_solver_labels": labels})
    assert optimum(read_model(path)) == expected


@pytest.mark.parametrize("names", [False, True])
def test_linopy_with_coordinates(path, names):
    linopy = pytest.importorskip("linopy")
    pd = pytest.importorskip("pandas")
    model = linopy.Model()
    towns = pd.Index(["New York", "a:b", "x-1"], name="town")
    days = pd.date_range("2030-01-01", periods=2, name="day")
    x = model.add_variables(-1, coords=[towns, days], name="sent out", integer=True)
    flag = model.add_variables(coords=[towns], name="bin", binary=True)
    model.add_variables(name="idle")
    model.add_constraints(x.sum("day") - 2.5 * flag <= 1, name="end")
    model.add_objective(x.sum() - 0.5 * flag.sum(), sense="max")
    model.to_file(path, explicit_coordinate_names=names, progress=False)
    assert optimum(read_model(path)) == 7.5


@pytest.mark.parametrize("names", [(), ("a b", "end", "", "2"), ("a", "a", "b", "-")])
@pytest.mark.parametrize(("weight", "expected"), [(1, 14.5), (0, 10.5)])
def test_highs_with_a_constant_and_ranged_free_and_empty_rows(path, names, weight, expected):
    model = LinearModel(
        weight * np.array([1, -1, 0, 0]),
        [[2, 0, 0, 0], [0, 1, 0, 0], [1, 1, 0, 0], [0, 0, 0, 0]],
        [1, -2.5, -inf, -1],
        [5, 3, inf, 1],
        [0, -inf, 0, 0],
        integer=[True, True, True, False],
        offset=10.5,
        maximize=True,
        row_names=names,
        column_names=names,
    )
    highs = build_highs(model)
    for place, name in enumerate(names):
        highs.passColName(place, name)
        highs.passRowName(place, name)
    highs.writeModel(str(path))
    assert optimum(read_model(path)) == expected


def test_what_is_not_linear_is_refused(path):
    highs = build_highs(LinearModel([1, 1], [[1, 1]], 1, lower=1, upper=5))
    highs.changeColIntegrality(0, highspy.HighsVarType.kSemiContinuous)
    highs.writeModel(str(path))
    with pytest.raises(InputError, match="supported"):
        read_model(path)
