"""Small models with typed decimals, through every public solver."""

from collections import Counter

import pytest

from tests.generators.decimal_claims import SOLVERS
from tests.generators.decimals import generate
from tests.generators.exact import solve_exactly

COUNTS = {"solve_mixed": 300, "solve_linear": 200, "evaluate": 60}
# Optima of zero beside a big M, and points that could spend a row's tolerance.
HARD_SEEDS = {
    "solve_mixed": [664, 669, 933, 1773],
    "solve_linear": [659, 1038, 2098727],
    "solve": [1539],
}


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_answer_is_that_of_the_model_as_typed(solver):
    seeds = [*range(10, 10 + COUNTS.get(solver, 30)), *HARD_SEEDS.get(solver, [])]
    verdicts = {seed: SOLVERS[solver](seed) for seed in seeds}
    assert {seed: text for seed, text in verdicts.items() if text != "right"} == {}


def test_no_optimum_is_won_from_a_rows_tolerance_at_small_duals():
    assert SOLVERS["solve_blocks"](5062) in ("right", "stalled")


def test_the_two_referees_agree_on_models_of_every_kind():
    kinds = Counter()
    for typed in map(generate, range(150)):
        status, optimum, _ = typed.truth()
        assert 2 <= len(typed.costs) <= 8
        assert solve_exactly(typed.exact())[:2] == (status, optimum)
        kinds["zero" if optimum == 0 else status] += 1
    assert set(kinds) == {"zero", "optimal", "infeasible"} and kinds["zero"] > 20
