"""Models copied from PuLP, Pyomo and linopy."""

import subprocess
import sys

import numpy as np
import pytest
from numpy import inf

from pdcgm_core import read_model

pytestmark = pytest.mark.filterwarnings("ignore:Variable .ship. has absent slots")


def content(model):
    """Each column's cost, bounds and integrality, and each row's limits and entries, by name."""
    names, dense = model.column_names, model.matrix.toarray()
    columns = zip(model.costs, model.lower, model.upper, model.integer, strict=True)
    entries = [{names[k]: row[k] for k in np.flatnonzero(row)} for row in dense]
    rows = zip(model.row_lower, entries, model.row_upper, strict=True)
    return dict(zip(names, columns, strict=True)), dict(zip(model.row_names, rows, strict=True))


@pytest.fixture
def pulp():
    return pytest.importorskip("pulp")


@pytest.fixture
def pyomo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture
def linopy():
    return pytest.importorskip("linopy")


def pulp_shop(pulp):
    model = pulp.LpProblem("shop", pulp.LpMaximize)
    new = getattr(model, "add_variable", pulp.LpVariable)
    x, n, on = new("x", None, 4), new("n", 1, None, "Integer"), new("on", cat="Binary")
    model += 3 * x - on + 7.5
    model += x + 2 * n + 1 <= 9
    model += n - 5 * on == 0, "link"
    model += x - x + n >= 2
    return model, x, n


def test_pulp(pulp):
    given, _, n = pulp_shop(pulp)
    n.setInitialValue(5)
    n.fixValue()
    model = read_model(given)
    assert (model.offset, model.maximize) == (7.5, True)
    assert content(model) == (
        {"x": (3, -inf, 4, False), "n": (0, 5, 5, True), "on": (-1, 0, 1, True)},
        {
            "_C1": (-inf, {"x": 1, "n": 2}, 8),
            "link": (0, {"n": 1, "on": -5}, 0),
            "_C2": (2, {"n": 1}, inf),
        },
    )


def test_pulp_without_costs_after_it_was_written(pulp, tmp_path):
    given, *_ = pulp_shop(pulp)
    given.setObjective(pulp.lpSum([4]))
    given.writeLP(str(tmp_path / "shop.lp"))
    model = read_model(given)
    assert (sorted(model.column_names), model.offset, model.costs.any()) == (
        ["n", "on", "x"],
        4,
        False,
    )


def test_pulp_sets_are_refused(pulp):
    model, x, n = pulp_shop(pulp)
    if hasattr(model, "add_sos_group"):
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", {x: 1, n: 2})
    else:
        model.sos1["one"] = {x: 1, n: 2}
    with pytest.raises(ValueError, match="special ordered sets"):
        read_model(model)


def pyomo_shop(pyomo, m):
    m.price = pyomo.Param(initialize=3, mutable=True)
    m.x = pyomo.Var(["New York"], [1, 2], bounds=(None, 4))
    m.on, m.rate = pyomo.Var(domain=pyomo.Binary), pyomo.Var(domain=pyomo.NonNegativeIntegers)
    m.rate.fix(3)
    x, y = m.x.values()
    m.band = pyomo.Constraint(expr=(1, x + 2 * y + 1, 9))
    m.budget = pyomo.Constraint(expr=0.1 * m.rate <= 0.3)
    m.inner = pyomo.Block()
    m.inner.link = pyomo.Constraint(expr=m.rate * y - 5 * m.on == 0)
    m.idle = pyomo.Constraint(expr=x**2 <= 1)
    m.idle.deactivate()
    m.gain = pyomo.Objective(expr=m.price * (x + 2.5) - m.on, sense=pyomo.maximize)
    return m


@pytest.mark.parametrize("as_block", [False, True])
def test_pyomo(pyomo, as_block):
    given = whole = pyomo.ConcreteModel()
    if as_block:
        whole.years = pyomo.Block([2030])
        given = whole.years[2030]
    model, (x, y) = read_model(pyomo_shop(pyomo, given)), (f"x[New York,{k}]" for k in (1, 2))
    assert (model.offset, model.maximize, given.rate.fixed) == (7.5, True, True)
    assert content(model) == (
        {
            x: (3, -inf, 4, False),
            y: (0, -inf, 4, False),
            "on": (-1, 0, 1, True),
            "rate": (0, 3, 3, True),
        },
        {
            "band": (0, {x: 1, y: 2}, 8),
            "budget": (-inf, {"rate": 0.1}, 0.3),
            "inner.link": (0, {y: 3, "on": -5}, 0),
        },
    )


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda p, m: p.Constraint(expr=m.on * m.x["New York", 1] <= 1), "'extra' is not linear"),
        (lambda p, m: p.Constraint(expr=abs(m.on) <= 1), "'extra' is not linear"),
        (
            lambda p, m: p.Constraint(expr=m.on * np.nan <= 1),
            "'on' in the constraint 'extra' is nan",
        ),
        (lambda p, m: p.Objective(expr=m.on), "'gain' and 'extra' are both active"),
        (lambda p, m: p.SOSConstraint(var=m.x, sos=1), "SOSConstraint 'extra'"),
        (lambda p, m: p.LogicalConstraint(expr=p.land(True, False)), "LogicalConstraint 'extra'"),
        (lambda p, m: p.Var(domain=p.RangeSet(0, 10, 5)), "domain of 'extra'"),
    ],
)
def test_what_pyomo_has_beyond_linear_models_is_refused(pyomo, extra, message):
    m = pyomo_shop(pyomo, pyomo.ConcreteModel())
    m.extra = extra(pyomo, m)
    with pytest.raises(ValueError, match=message):
        read_model(m)
    assert m.rate.fixed


def test_pyomo_disjunctions_are_read_once_they_are_transformed(pyomo):
    from pyomo.gdp import Disjunction

    m = pyomo.ConcreteModel()
    m.x = pyomo.Var(bounds=(0, 9))
    m.either = Disjunction(expr=[[m.x <= 1], [m.x >= 8]])
    with pytest.raises(ValueError, match="the Disjunct"):
        read_model(m)
    pyomo.TransformationFactory("gdp.bigm").apply_to(m)
    assert read_model(m).integer.tolist() == [False, True, True]


def test_pyomo_models_must_be_whole(pyomo):
    with pytest.raises(ValueError, match="abstract"):
        read_model(pyomo.AbstractModel())
    m = pyomo_shop(pyomo, pyomo.ConcreteModel())
    with pytest.raises(ValueError, match="lies outside the model 'inner'"):
        read_model(m.inner)


def linopy_shop(linopy):
    import pandas as pd

    model, towns = linopy.Model(), pd.Index(["Rome", "Oslo"], name="town")
    is_open = pd.DataFrame([[True, True], [True, False]], towns, pd.Index([1, 2], name="day"))
    ship = model.add_variables(0, 4 * is_open, name="ship", mask=is_open)
    on, n = (
        model.add_variables(name="on", binary=True),
        model.add_variables(1, name="n", integer=True),
    )
    model.add_constraints(ship.sum("day") + 1 <= pd.Series([9, 5], towns), name="stock")
    model.add_constraints(n + n - 5 * on == 0, name="link")
    model.add_constraints(ship.sel(day=2, drop=True) >= 1, name="late")
    model.add_objective(3 * ship.sum() - on - on, sense="max")
    return model


def test_linopy(linopy):
    model, ship = read_model(linopy_shop(linopy)), (3, 0, 4, False)
    early, late, north = "ship[Rome,1]", "ship[Rome,2]", "ship[Oslo,1]"
    assert (model.offset, model.maximize) == (0, True)
    assert content(model) == (
        {early: ship, late: ship, north: ship, "on": (-2, 0, 1, True), "n": (0, 1, inf, True)},
        {
            "stock[Rome]": (-inf, {early: 1, late: 1}, 8),
            "stock[Oslo]": (-inf, {north: 1}, 4),
            "link": (0, {"n": 2, "on": -5}, 0),
            "late[Rome]": (1, {late: 1}, inf),
        },
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m, v: m.add_objective(v["n"] * v["n"], overwrite=True), "objective is not linear"),
        (lambda m, v: m.add_sos_constraints(v["ship"], 1, "day"), "special ordered set 'ship'"),
        (lambda m, v: m.add_variables(1, 2, name="s", semi_continuous=True), "semi-continuous"),
        (lambda m, v: m.add_indicator_constraints(v["on"], 1, v["n"] <= 2), "indicator constraint"),
    ],
)
def test_what_linopy_has_beyond_linear_models_is_refused(linopy, change, message):
    model = linopy_shop(linopy)
    try:
        change(model, model.variables)
    except (AttributeError, TypeError):
        pytest.skip("this linopy has no such thing")
    with pytest.raises(ValueError, match=message):
        read_model(model)


def test_anything_else_is_refused():
    with pytest.raises(TypeError, match=r"PuLP, Pyomo or linopy model.*not dict"):
        read_model({})


def test_no_library_is_imported_unasked():
    code = "import stochastic, sys; print({'pulp', 'pyomo', 'linopy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
