"""Random models with awkward names, through the files that modelling tools really write."""

import warnings

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal

from pdcgm_core import LinearModel, build_highs, read_model

KEYWORDS = """end End END bin Bin binary Binaries gen general Generals integer semi sos SOS st s.t.
    bound bounds Bounds free min max Maximize subject to RHS RANGES BOUNDS ENDATA ROWS NAME MARKER
    BND N UP obj c1 c2 r1 x e e5 E12 d2""".split()  # noqa: SIM905
FORBIDDEN = r"""inf Infinity nan inflow 2nd 1e 3x .a a:b a: a*b a^2 a=b a<b a\b $a * a-b a+b x[1,2]
    x(1,'a') a/b größe a#1""".split()  # noqa: SIM905
LONG = ["long" * 19, "wide" * 22]  # these make the writers break their lines
BOUNDS = [(0, inf), (0, inf), (0, 1), (0, 7), (-inf, inf), (-inf, -2), (-3, inf), (2, 2), (-4, 9)]


def random_model(seed):
    """Column j costs j + 1 in size, by which it is known whatever a tool makes of its name."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 6), rng.integers(2, 12)
    matrix = rng.choice([0, 0, 1, 1, -1, 2.5, -3e-7, 4e9], (m, n))
    matrix[:, 0] = np.arange(m) + 1  # and row i is known by its first entry
    limits = rng.choice([0, 1, -2.5, 1e9], m)
    sense = rng.choice(list("<>="), m)
    lower, upper = np.transpose(rng.choice(BOUNDS, n))
    pool = KEYWORDS + LONG + FORBIDDEN * (seed % 2)
    return LinearModel(
        (np.arange(n) + 1) * rng.choice([-1, 1], n),
        matrix,
        np.where(sense == "<", -inf, limits),
        np.where(sense == ">", inf, limits),
        lower,
        upper,
        rng.random(n) < 0.6,
        maximize=bool(rng.integers(2)),
        row_names=distinct_names(rng, pool, m),
        column_names=distinct_names(rng, pool, n),
    )


def distinct_names(rng, pool, size):
    """Names that stay apart when a tool writes underscores for signs."""
    by_shape = {
        "".join(c if c.isalnum() else "_" for c in name): str(name)
        for name in rng.permutation(pool)
    }
    return list(by_shape.values())[:size]


def columns_of(model):
    bounds = model.lower.tolist(), model.upper.tolist(), model.integer.tolist()
    return zip(model.column_names, *bounds, strict=True)


def rows_of(model, x):
    """The name, left side, relation and right side of each row."""
    limits = model.row_lower.tolist(), model.row_upper.tolist()
    for name, row, low, high in zip(model.row_names, model.matrix.toarray(), *limits, strict=True):
        relation = {-inf: "<=", high: "="}.get(low, ">=")
        yield name, dot(row, x), relation, high if relation == "<=" else low


def dot(row, x):
    first, *rest = [a * each for a, each in zip(row.tolist(), x, strict=True) if a]
    return sum(rest, first)


def related(left, relation, right):
    return {"<=": left.__le__, ">=": left.__ge__, "=": left.__eq__}[relation](right)


def finite(bound):
    return bound if np.isfinite(bound) else None


def by_pulp(model, path, option):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("plan", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    x = [
        problem.add_variable(name, finite(low), finite(high), "Integer" if whole else "Continuous")
        for name, low, high, whole in columns_of(model)
    ]
    problem += dot(model.costs, x)
    for name, *row in rows_of(model, x):
        problem += related(*row), name
    if path.suffix == ".lp":
        problem.writeLP(str(path))
    else:
        problem.writeMPS(str(path), with_objsense=option)
    return [each.name for each in x]


def by_pyomo(model, path, option):
    pyomo = pytest.importorskip("pyomo.environ")
    problem, x = pyomo.ConcreteModel(), []
    for name, low, high, whole in columns_of(model):
        domain = pyomo.Integers if whole else pyomo.Reals
        x.append(pyomo.Var(bounds=(finite(low), finite(high)), domain=domain))
        problem.add_component(name, x[-1])
    sense = pyomo.maximize if model.maximize else pyomo.minimize
    problem.cost = pyomo.Objective(expr=dot(model.costs, x), sense=sense)
    for name, *row in rows_of(model, x):
        problem.add_component(f"{name} row", pyomo.Constraint(expr=related(*row)))
    problem.write(str(path), io_options={"symbolic_solver_labels": option})


def by_linopy(model, path, option):
    linopy = pytest.importorskip("linopy")
    problem = linopy.Model()
    x = [
        problem.add_variables(low, high, name=name, integer=whole)
        for name, low, high, whole in columns_of(model)
    ]
    for name, *row in rows_of(model, x):
        problem.add_constraints(*row, name=name)
    problem.add_objective(dot(model.costs, x), sense="max" if model.maximize else "min")
    problem.to_file(path, explicit_coordinate_names=option, progress=False)


def by_highs(model, path, option):
    highs = build_highs(model)
    for column, name in enumerate(model.column_names):
        highs.passColName(column, name)
    for row, name in enumerate(model.row_names if option else ()):
        highs.passRowName(row, name)
    highs.writeModel(str(path))


def written(write, model, path, option):
    with warnings.catch_warnings(action="ignore"):
        return write(model, path, option)


def assert_round_trip(write, path, seed):
    model = random_model(seed)
    names = written(write, model, path, seed % 4 < 3)
    with warnings.catch_warnings(action="ignore"):  # of names such as 3x beside x
        found = read_model(path)
    columns = np.argsort(abs(found.costs))
    matrix = found.matrix.toarray()[:, columns]
    rows = np.argsort(matrix[:, 0])
    assert found.maximize == model.maximize
    assert found.offset == 0
    assert_allclose(matrix[rows], model.matrix.toarray(), rtol=1e-12)
    for field in ("costs", "lower", "upper", "integer"):
        assert_array_equal(getattr(found, field)[columns], getattr(model, field), field)
    for field in ("row_lower", "row_upper"):
        assert_array_equal(getattr(found, field)[rows], getattr(model, field), field)
    if names:
        assert [found.column_names[j] for j in columns] == names


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    ("write", "seeds"), [(by_pulp, 200), (by_pyomo, 24), (by_highs, 160), (by_linopy, 4)]
)
def test_a_written_model_is_read_back(tmp_path, write, seeds, ending):
    for seed in range(seeds):
        assert_round_trip(write, tmp_path / f"{seed}.{ending}", seed)


def test_a_column_with_a_colon_after_a_rows_name_that_fills_its_line(tmp_path):
    assert_round_trip(by_pulp, tmp_path / "plan.lp", 3113)
