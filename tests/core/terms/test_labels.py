import numpy as np
import pandas as pd
import pytest

from pdcgm_core import Column, Columns, Master, Variables, solve

NEEDS = pd.Series({"iron": 4.0, "zinc": 1.0})
FOODS = pd.DataFrame({"beans": {"zinc": 0.0, "iron": 1.0}, "nuts": {"zinc": 1.0, "iron": 0.0}})
PRICES = pd.Series({"nuts": 10.0, "beans": 1.0})


@pytest.mark.parametrize(
    "answer",
    [Columns(PRICES, FOODS), [Column(PRICES[name], FOODS[name]) for name in FOODS]],
    ids=["batch", "single"],
)
def test_columns_are_matched_to_the_rows_by_label(answer):
    result = solve(Master(NEEDS, np.inf, multiplicity=()), lambda _: answer)
    assert result.objective == pytest.approx(4 * 1 + 1 * 10, rel=1e-5)


def test_variables_and_limits_are_matched_by_label():
    variables = Variables(PRICES, FOODS, upper=pd.Series({"nuts": 2.0, "beans": 9.0}))
    master = Master(NEEDS, NEEDS[::-1] + 1, multiplicity=(), variables=variables)
    assert master.row_upper.tolist() == [5, 2]
    assert solve(master, lambda _: []).variable_values == pytest.approx([4, 1], rel=1e-4)


def test_first_duals_are_matched_by_label():
    queries = []
    master = Master(NEEDS, np.inf, multiplicity=())
    solve(master, queries.append, duals=pd.Series({"zinc": 10.0, "iron": 1.0}), max_iter=1)
    assert queries[0].tolist() == [1, 10]


def test_a_misspelt_label_is_named():
    column = Column(1, pd.Series({"iron": 1.0, "zink": 1.0}))
    with pytest.raises(ValueError, match="only one has 'zink'"):
        solve(Master(NEEDS, np.inf), lambda _: column)
