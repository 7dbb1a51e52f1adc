"""Birge and Louveaux's farmer, from what modelling tools write."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pdcgm_core import LinearModel, build_highs
from stochastic import CVaR, from_models, solve
from stochastic._command import main

CROPS, SHARES = ["wheat", "corn", "beets"], (1.2, 1.0, 0.8)
PLANTING, YIELDS, NEEDS = [150, 230, 260], [2.5, 3.0, 20.0], [200, 240, 0]
BUYING, SELLING, QUOTAS = [238, 210, 1000], [170, 150, 36], [1e4, 1e4, 6000]


def by_pulp(share, path=None):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("farmer")
    plant, buy, sell = (
        [model.add_variable(f"{name}_{crop}", 0) for crop in CROPS]
        for name in ("plant", "buy", "sell")
    )
    model += pulp.lpDot(PLANTING, plant) + pulp.lpDot(BUYING, buy) - pulp.lpDot(SELLING, sell)
    model += pulp.lpSum(plant) <= 500
    for k in range(3):
        model += share * YIELDS[k] * plant[k] + buy[k] - sell[k] >= NEEDS[k]
        sell[k].upBound = QUOTAS[k]
    if path:
        (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path))
    return model


def by_pyomo(share, path=None):
    pyomo = pytest.importorskip("pyomo.environ")
    m, crops = pyomo.ConcreteModel(), range(3)
    m.plant, m.buy = pyomo.Var(crops, bounds=(0, None)), pyomo.Var(crops, bounds=(0, None))
    m.sell = pyomo.Var(crops, bounds=lambda _, k: (0, QUOTAS[k]))
    m.land = pyomo.Constraint(expr=sum(m.plant.values()) <= 500)
    m.feed = pyomo.Constraint(
        crops, rule=lambda m, k: share * YIELDS[k] * m.plant[k] + m.buy[k] - m.sell[k] >= NEEDS[k]
    )
    terms = (
        PLANTING[k] * m.plant[k] + BUYING[k] * m.buy[k] - SELLING[k] * m.sell[k] for k in crops
    )
    m.cost = pyomo.Objective(expr=sum(terms) + 100 * (share - 1))  # a constant whose mean is zero
    if path:
        m.write(str(path), io_options={"symbolic_solver_labels": True})
    return m


def by_linopy(share, path=None):
    linopy, pandas = pytest.importorskip("linopy"), pytest.importorskip("pandas")
    model, crops = linopy.Model(), pandas.Index(CROPS, name="crop")
    planting, yields, needs, buying, selling, quotas = (
        pandas.Series(each, crops) for each in (PLANTING, YIELDS, NEEDS, BUYING, SELLING, QUOTAS)
    )
    plant, buy = (model.add_variables(0, coords=[crops], name=name) for name in ("plant", "buy"))
    sell = model.add_variables(0, quotas, name="sell")
    model.add_constraints(plant.sum() <= 500, name="land")
    model.add_constraints(plant * (share * yields) + buy - sell >= needs, name="feed")
    model.add_objective((plant * planting + buy * buying - sell * selling).sum())
    if path:
        model.to_file(path, explicit_coordinate_names=True, progress=False)
    return model


def linear(share):
    one = np.eye(3)
    return LinearModel(
        costs=[*BUYING, *-np.array(SELLING), *PLANTING],
        matrix=np.block([[one, -one, share * np.diag(YIELDS)], [np.zeros(6), np.ones(3)]]),
        row_lower=[*NEEDS, -np.inf],
        row_upper=[np.inf] * 3 + [500],
        upper=[np.inf] * 3 + QUOTAS + [np.inf] * 3,
        row_names=[*CROPS, "land"],
        column_names=[f"{name}[{crop}]" for name in ("buy", "sell", "plant") for crop in CROPS],
    )


def reversed_order(model):
    vectors = {
        name: getattr(model, name)[::-1]
        for name in ("costs", "upper", "row_lower", "row_upper", "row_names", "column_names")
    }
    return LinearModel(matrix=model.matrix.toarray()[::-1, ::-1], **vectors)


def assert_is_the_farmer(problem):
    result = solve(problem)
    assert result.objective == pytest.approx(-108390)
    assert sorted(result.x) == pytest.approx([80, 170, 250])
    assert len(problem.first_row_names) == 1


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("write", [by_pulp, by_pyomo, by_linopy])
def test_files_that_modelling_tools_write(write, ending, tmp_path):
    for k, share in enumerate(SHARES):
        write(share, tmp_path / f"year{k}.{ending}")
    assert_is_the_farmer(from_models(tmp_path, "plant*"))


@pytest.mark.parametrize(
    ("build", "pattern", "wheat"),
    [
        (by_pulp, "plant_*", "plant_wheat"),
        (by_pyomo, "plant", "plant[0]"),
        (by_linopy, "plant", "plant[wheat]"),
    ],
)
def test_the_objects_of_modelling_tools(build, pattern, wheat):
    problem = from_models(map(build, SHARES), pattern)
    assert_is_the_farmer(problem)
    assert solve(problem).x_by_name[wheat] == pytest.approx(170)
    with pytest.raises(TypeError, match="not one model"):
        from_models(build(1.0), pattern)


def test_a_fault_names_its_model():
    bad = by_pyomo(0.8)
    bad.land.set_value(bad.plant[0] ** 2 <= 500)
    with pytest.raises(ValueError, match="dry: the constraint 'land' is not linear"):
        from_models({"wet": by_pyomo(1.2), "dry": bad}, "plant")


@pytest.mark.parametrize("strategy", ["whole", "decompose"])
def test_each_constant_counts_in_its_own_scenario(strategy):
    """The worst case is the lowest demand, but without the constants it would be the highest."""
    pulp = pytest.importorskip("pulp")
    models = [pulp.LpProblem("papers") for _ in range(3)]
    for model, demand in zip(models, (40, 70, 100), strict=True):
        order, short = model.add_variable("order", 0), model.add_variable("short", 0)
        model += 3 * order - 5 * (demand - short)
        model += order + short >= demand
    result = solve(from_models(models, "order"), risk=CVaR(0.9, 1), strategy=strategy)
    assert (result.x[0], result.objective) == pytest.approx((40, -80))


def test_series_of_models_and_frames_within_them_go_by_label():
    pd = pytest.importorskip("pandas")

    def framed(share, step):
        model = linear(share)
        frame = pd.DataFrame(model.matrix.toarray(), model.row_names, model.column_names)
        rows = {
            name: pd.Series(getattr(model, name), frame.index)
            for name in ("row_lower", "row_upper")
        }
        columns = {
            name: pd.Series(getattr(model, name), frame.columns) for name in ("costs", "upper")
        }
        return LinearModel(matrix=frame.iloc[::step, ::step], **rows, **columns)

    models = pd.Series({"good": framed(1.2, 1), "fair": framed(1.0, -1), "bad": framed(0.8, -1)})
    assert_is_the_farmer(from_models(models, ["c6", "c7", "c8"]))
    chances = pd.Series({"bad": 0.5, "good": 0.2, "fair": 0.3})
    assert from_models(models, "c6", chances).probabilities.tolist() == [0.2, 0.3, 0.5]


def test_the_command_takes_a_folder(tmp_path, capsys):
    for k, share in zip((2, 9, 10), SHARES, strict=True):
        by_pulp(share, tmp_path / f"year{k}.lp")
    flags = ["--first-stage", "plant_*", "--json", "--probabilities", "0", "0", "1"]
    assert main([str(tmp_path), *flags, "--strategy", "whole"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["strategy"] == "whole"
    assert printed["x"] == pytest.approx({"plant_wheat": 100, "plant_corn": 25, "plant_beets": 375})


def test_models_are_matched_by_name():
    good, fair, bad = map(linear, SHARES)
    highs = build_highs(bad)
    for k, name in enumerate(bad.column_names):
        highs.passColName(k, name)
    for k, name in enumerate(bad.row_names):
        highs.passRowName(k, name)
    assert_is_the_farmer(from_models([good, reversed_order(fair), highs], ["plant[*]"]))


def test_probabilities_by_name():
    models = {"good": linear(1.2), "bad": linear(0.8)}
    problem = from_models(models, "plant*", {"bad": 0.75, "good": 0.25})
    assert problem.probabilities.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"row_names": [*CROPS, "corn"]}, r"models\[1\] has two rows named 'corn'"),
        ({"lower": 1}, r"lower bound of the first-stage column 'plant\[wheat\]' cannot be random"),
        ({"integer": True}, "integrality of the column"),
        ({"maximize": True}, "maximises"),
    ],
)
def test_models_that_do_not_fit_together_are_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        from_models([linear(1.2), replace(linear(0.8), **change)], "plant*")


def test_a_pattern_must_match():
    with pytest.raises(ValueError, match="no column matches 'sow"):
        from_models([linear(1.0)], ["plant*", "sow*"])
