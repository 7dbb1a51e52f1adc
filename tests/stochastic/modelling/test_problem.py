import itertools

import highspy
import numpy as np
import pytest
from scipy import sparse

from stochastic import Scenario, TwoStageProblem, evaluate, solve
from tests.generators.two_stage import generate, reference

BASE = {"c": [1], "q": [2, 3], "T": [[1], [1]], "W": np.eye(2), "h": [1, 2], "second_sense": ">="}


def test_factors_multiply_with_the_last_varying_fastest():
    needs, prices = {4: 0.25, 6: 0.75}, {1: 0.5, 5: 0.3, 9: 0.2}
    factors = [
        [Scenario(p, h={0: need}) for need, p in needs.items()],
        [Scenario(p, q=[2, price]) for price, p in prices.items()],
    ]
    problem = TwoStageProblem(**BASE, factors=factors)
    pairs = list(itertools.product(needs, prices))
    np.testing.assert_allclose(problem.probabilities, [needs[a] * prices[b] for a, b in pairs])
    np.testing.assert_allclose(evaluate(problem, [1]), [1 + 2 * (a - 1) + b for a, b in pairs])


@pytest.mark.parametrize(
    "matrix", [{(0, 1): 2}, [[1, 2], [0, 1]], sparse.coo_matrix([[1, 2], [0, 1]])]
)
def test_only_differences_are_stored(matrix):
    problem = TwoStageProblem(**BASE, scenarios=[Scenario(0.5), Scenario(0.5, W=matrix)])
    assert problem._model.factors[0].values.tolist() == [[0], [2]]
    np.testing.assert_allclose(evaluate(problem, [0]), [8, 6])


def test_a_second_stage_without_rows_or_randomness():
    problem = TwoStageProblem(c=[-1], q=[-2], T=[], W=[], h=[], x_bounds=(0, 1), y_bounds=(0, 3))
    assert solve(problem).objective == pytest.approx(-7, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"T": [[1, 2]]}, r"T must have shape \(2, 1\)"),
        ({"c": [np.nan]}, "c must not hold nan"),
        ({"q": "ab"}, "q must be an array of numbers"),
        ({"A": [[1]]}, "both A and b"),
        ({"second_sense": ["<", ">"]}, "second_sense must be"),
        ({"y_bounds": (0, [1, 2, 3])}, "y_bounds must be"),
        ({"x_bounds": (np.inf, None)}, "lower side of x_bounds"),
        ({"y_names": ["a", "a"]}, "2 different names"),
        ({"scenarios": []}, "positive probability"),
        ({"scenarios": [Scenario(-1)]}, r"scenarios\[0\] has the probability -1"),
        ({"scenarios": [Scenario(1, h={2: 1})]}, r"scenarios\[0\].h has .* no entry 2"),
        ({"scenarios": [Scenario(1, W={(0, 0): np.inf})]}, "W must not hold inf"),
        ({"factors": [[Scenario(1, h={0: 5})]] * 2}, "both change the same entry"),
        ({"factors": [], "scenarios": []}, "not both"),
    ],
)
def test_bad_arrays_are_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        TwoStageProblem(**BASE | change)


def test_a_huge_distribution_is_refused_at_once_and_can_be_sampled():
    size = 80
    factors = [
        [Scenario(0.25, h={k: 1}), Scenario(0.75), Scenario(0, h={k: 9})] for k in range(size)
    ]
    ones = np.ones(size)
    problem = TwoStageProblem(
        c=[1], q=ones, T=ones[:, None], W=np.eye(size), h=0 * ones, factors=factors
    )
    assert problem.n_scenarios == 3**size
    with pytest.raises(ValueError, match=r"about 1e38 scenarios .*problem\.sample"):
        solve(problem)
    with pytest.raises(ValueError, match="exceeds the limit"):
        problem.sample(10**12)
    costs = [evaluate(problem.sample(40, random_state=seed), [0]) for seed in (0, 0, 1)]
    assert costs[0].mean() == pytest.approx(size / 4)  # exact, for the sample is stratified
    assert costs[0].tolist() == costs[1].tolist() != costs[2].tolist()


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 10, 11, 12, 13])
def test_highs_finds_the_same_optimum_in_the_written_equivalent(seed, tmp_path):
    data, maximize = generate(seed), seed % 2
    data.problem(maximize).write_mps(tmp_path / "whole.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "whole.mps"))
    highs.run()
    status, optimum = reference(data.equivalent())
    assert (highs.getModelStatus().name == "kOptimal") == (status == "optimal")
    if status == "optimal":
        assert highs.getObjectiveValue() == pytest.approx(-optimum if maximize else optimum)
