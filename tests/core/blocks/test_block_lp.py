import csv
import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

import pdcgm_core as core
from pdcgm_core import BlockLP, LinearModel, solve_block_lp
from pdcgm_core._blocks.command import main
from tests.generators.block_lps import generate, judge

FILES = Path(__file__).parents[1] / "files"
BINS = [str(FILES / "bins.lp"), "--dec", str(FILES / "bins.dec")]


@pytest.mark.parametrize(
    ("method", "seeds"),
    [
        ("pdcgm", [*range(50), 375]),
        ("simplex", range(50, 70)),
        ("level", range(70, 80)),
        ("accpm", range(80, 90)),
    ],
)
def test_random_models_agree_with_highs(method, seeds):
    verdicts = {seed: judge(seed, method=method) for seed in seeds}
    assert verdicts == {seed: generate(seed).status for seed in seeds}


@pytest.mark.parametrize("aggregate", [False, True])
def test_threads_and_row_order_change_nothing(aggregate):
    problem, model, _, optimum, *_ = generate(10)
    turned = replace(
        model,
        matrix=model.matrix.toarray()[::-1],
        row_lower=model.row_lower[::-1],
        row_upper=model.row_upper[::-1],
    )
    first, again = (solve_block_lp(problem, aggregate=aggregate, n_jobs=3) for _ in range(2))
    other = solve_block_lp(BlockLP(turned, problem.row_blocks[::-1]), aggregate=aggregate)
    assert [first.objective, other.objective] == approx([optimum] * 2, rel=2e-5)
    assert first.x.tolist() == again.x.tolist()


@pytest.mark.parametrize("labels", [[-1, -1, -1], [0, 0, 0], [0, 1, 2], [-1, 7, 10**9]])
@pytest.mark.parametrize("columns", [None, [-1, -1], [0, 5]])
def test_any_labelling_gives_the_optimum(labels, columns):
    model = LinearModel([1, 2], [[1, 1], [1, 0], [0, 1]], [3, 0, 0], [9, 2, np.inf])
    result = solve_block_lp(BlockLP(model, labels, columns))
    assert result.success and result.kind == "lp"
    assert result.x == approx([2, 1], abs=1e-3)


def test_duals_are_the_linking_rows_prices():
    model = LinearModel([3, 1], [[1, 0], [1, 1], [0, 1]], row_upper=[2, 5, 9], maximize=True)
    assert solve_block_lp(BlockLP(model, [0, -1, 1])).duals == approx([1], abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": [0, 3], "upper": 2, "column_names": "xy"}, "column 'y'"),
        ({"row_upper": [0, 9]}, "row 0"),
        ({"matrix": [[0, 0], [1, 1]]}, "row 0"),
        ({"upper": 0.1}, "a block has no feasible point"),
        ({"row_upper": 1.5, "row_lower": 1.2, "integer": True}, "a block has no feasible point"),
    ],
)
def test_infeasibility_has_a_cause(change, message):
    model = replace(LinearModel([1, 1], [[1, 1], [1, 0]], row_lower=1), **change)
    result = solve_block_lp(BlockLP(model, [0, -1]))
    assert (result.status, result.x) == ("infeasible", None)
    assert message in result.message


@pytest.mark.parametrize("labels", [[0], [0, 0.5], [0, -2], ["a", "b"], [0, np.nan]])
def test_bad_labels(labels):
    with pytest.raises(ValueError, match="row_blocks must"):
        BlockLP(LinearModel([1], [[1], [1]]), labels)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_the_lp_over_all_integer_points(seed):
    rng = np.random.default_rng(seed)
    sizes, values = rng.integers(2, 9, (2, 4)), rng.integers(1, 20, (2, 4))
    matrix = sparse.vstack([sparse.hstack([sparse.eye(4)] * 2), sparse.block_diag(sizes[:, None])])
    limits = [1, 1, 1, 1, 9, 9]
    model = LinearModel(values.ravel(), matrix, -np.inf, limits, 0, 1, True, maximize=True)
    result = solve_block_lp(BlockLP(model, [-1, -1, -1, -1, 0, 1]), aggregate=seed == 0)

    packings = itertools.product(range(2), itertools.product(range(2), repeat=4))
    owners, points = zip(*((k, p) for k, p in packings if sizes[k] @ p <= 9), strict=True)
    gains = (values[list(owners)] * points).sum(axis=1)
    rows = np.r_[np.transpose(points), np.eye(2)[:, owners]]
    assert result.objective == approx(-linprog(-gains, rows, np.ones(6)).fun, rel=2e-5)
    assert result.kind == "dantzig_wolfe_bound"

    whole = result.solve_integer()
    assert (whole.x % 1 == 0).all() and (matrix @ whole.x <= limits).all()
    assert whole.objective == model.costs @ whole.x <= result.bound + 1e-9


def test_an_integer_block_with_a_ray():
    model = LinearModel([-1, 0], [[2, -2], [0, 1]], row_upper=[1, 3.5], integer=True)
    assert solve_block_lp(BlockLP(model, [0, -1])).objective == approx(-3.5, rel=2e-5)
    assert solve_block_lp(BlockLP(model, [0, -1]), relax=True).objective == approx(-4, rel=2e-5)
    open_ended = replace(model, row_upper=[1, np.inf])
    assert solve_block_lp(BlockLP(open_ended, [0, -1])).status == "unbounded"


def test_identical_blocks_are_priced_once_and_filled_one_by_one():
    problem = core.read_block_lp(FILES / "bins.lp", FILES / "bins.dec")
    result = solve_block_lp(problem)
    assert result.history[0].n_columns == 1
    model, whole = problem.model, result.solve_integer()
    for x in (result.x, whole.x):
        activity = model.matrix @ x
        assert np.clip(activity, model.row_lower, model.row_upper) == approx(activity, abs=1e-6)
    assert (whole.x % 1 == 0).all()


@pytest.mark.parametrize(
    ("flags", "status", "kind", "objective"),
    [
        (["--relax"], 0, "lp_relaxation", 1.2),
        ([], 0, "dantzig_wolfe_bound", 1.5),
        (["--aggregate", "--method", "level", "--n-jobs", "2"], 0, "dantzig_wolfe_bound", 1.5),
        (["--integer"], 0, "integer_heuristic", 2),
        (["--time-limit", "0"], 1, "dantzig_wolfe_bound", None),
    ],
)
def test_the_command_labels_its_result(capsys, flags, status, kind, objective):
    assert main([*BINS, "--json", *flags]) == status
    summary = json.loads(capsys.readouterr().out)
    assert (summary["kind"], summary["objective"]) == (
        kind,
        objective and approx(objective, rel=2e-5),
    )


def test_the_command_refuses_bad_input(capsys):
    assert main([BINS[2], "--dec", BINS[2]]) == 2
    assert "bins.dec:1: expected an MPS section" in capsys.readouterr().err


def test_the_solution_file_is_like_the_stored_one(tmp_path):
    assert main([*BINS, "--relax", "--solution", str(tmp_path / "new.json")]) == 0
    new, old = (json.loads(p.read_text()) for p in (tmp_path / "new.json", FILES / "bins.json"))
    assert new.keys() == old.keys() and new["format_version"] == 1
    assert new["column_names"] == old["column_names"]
    assert [new["objective"], *new["duals"]] == approx([old["objective"], *old["duals"]], abs=1e-3)


def test_the_public_relaxations(data):
    with open(data / "blocklp" / "manifest.csv", newline="") as file:
        for row in csv.DictReader(file):
            problem = core.read_block_lp(*(data / "blocklp" / row[key] for key in ("model", "dec")))
            result = solve_block_lp(problem, relax=True)
            assert result.success
            assert result.objective == approx(float(row["lp_optimum"]), rel=2e-5, abs=1e-9)
