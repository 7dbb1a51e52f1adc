"""`LinearModel` from arrays, pandas objects and HiGHS."""

import highspy
import numpy as np
import pandas as pd
import pytest
from numpy import inf

from pdcgm_core import LinearModel, build_highs

TABLE = pd.DataFrame([[1, 2], [3, 4]], index=["wood", "time"], columns=["desk", "chair"])
PRICES = pd.Series({"chair": 7, "desk": 9})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": [1]}, r"costs must have shape \(2,\)"),
        ({"costs": [1, np.nan]}, r"costs\[1\] cannot be nan"),
        ({"lower": inf}, r"lower\[0\] cannot be inf"),
        ({"matrix": [1, 1]}, "two dimensions"),
        ({"matrix": [[1, inf]]}, "matrix holds"),
        ({"row_names": "ab"}, "1 names"),
        ({"lower": (0, None)}, r"lower\[1\] cannot be nan.*pairs"),
        ({"upper": [(0, 1), (0, None)]}, "upper must have shape.*pairs"),
        ({"upper": [(0, 1), None]}, "upper must be a number or 2 numbers.*pairs"),
        ({"costs": {"a": 1, "b": 2}}, "costs must be a number or 2 numbers"),
        ({"integer": [0, 2]}, "True or False, not 2"),
        ({"maximize": "min"}, "True or False, not 'min'"),
        ({"costs": PRICES, "upper": PRICES[::-1]}, "costs and upper differ"),
        ({"costs": pd.Series({1: 7, 0: 9})}, "out of order"),
        ({"matrix": TABLE, "costs": PRICES.rename({"desk": "bed"})}, "only one has 'bed'"),
        ({"matrix": TABLE.T, "costs": PRICES}, "only one has 'chair'"),
        ({"matrix": TABLE, "column_names": ["chair", "desk"]}, "another order"),
    ],
)
def test_arrays_are_checked(change, message):
    with pytest.raises(ValueError, match=message):
        LinearModel(**{"costs": [1, 2], "matrix": [[1, 1]]} | change)


def test_series_are_matched_by_label():
    stock = pd.Series({"time": 40, "wood": 30})
    framed = LinearModel(PRICES, TABLE, row_upper=stock, integer=PRICES > 8)
    names = {"row_names": TABLE.index, "column_names": TABLE.columns}
    named = LinearModel(PRICES, TABLE.to_numpy(), row_upper=stock, integer=PRICES > 8, **names)
    for model in (framed, named):
        assert (model.costs.tolist(), model.row_upper.tolist()) == ([9, 7], [30, 40])
        assert model.integer.tolist() == [True, False]


def test_series_count_by_position_where_labels_say_nothing():
    assert LinearModel(PRICES, [[1, 1]], upper=PRICES).costs.tolist() == [7, 9]
    assert LinearModel(pd.Series([7, 9]), TABLE).costs.tolist() == [7, 9]
    with pytest.warns(UserWarning, match="costs shares no label with the columns"):
        assert LinearModel(PRICES, [[1, 1]], column_names=["x", "y"]).costs.tolist() == [7, 9]


def shop():
    highs = highspy.Highs()
    highs.silent()
    x, y = highs.addVariable(-inf, 4, 3, name="c1"), highs.addIntegral(1, inf, 2)
    highs.addConstr(x + 2 * y <= 9, name="wood")
    highs.addConstr(3 * y == 6)
    highs.addConstr(x - y >= -5)
    highs.changeObjectiveOffset(7)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    return highs


@pytest.mark.parametrize("solved", [False, True])  # a solve turns the matrix from rows to columns
def test_a_model_is_copied_from_highs(solved):
    highs = shop()
    if solved:
        highs.run()
    model = LinearModel.from_highs(highs)
    assert model.matrix.toarray().tolist() == [[1, 2], [0, 3], [1, -1]]
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([-inf, 6, -5], [9, 6, inf])
    assert (model.lower.tolist(), model.upper.tolist()) == ([-inf, 1], [4, inf])
    assert (model.costs.tolist(), model.offset, model.maximize) == ([3, 2], 7, True)
    assert model.integer.tolist() == [False, True]
    assert (model.row_names, model.column_names) == (("wood", "r1", "r2"), ("c1", "c1_"))


def test_a_model_without_rows_or_names_is_copied_from_highs():
    model = LinearModel.from_highs(build_highs(LinearModel([1, 2], np.zeros((0, 2)))))
    assert (model.matrix.shape, model.column_names) == ((0, 2), ())


def test_what_is_not_linear_is_not_copied_from_highs():
    curved, gapped = shop(), shop()
    curved.passHessian(2, 1, highspy.HessianFormat.kTriangular, [0, 1, 1], [0], [-1.0])
    gapped.changeColIntegrality(1, highspy.HighsVarType.kSemiContinuous)
    with pytest.raises(ValueError, match="linear objective"):
        LinearModel.from_highs(curved)
    with pytest.raises(ValueError, match="semi-continuous"):
        LinearModel.from_highs(gapped)
