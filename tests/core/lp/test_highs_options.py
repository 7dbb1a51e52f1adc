"""No option for HiGHS is lost in silence."""

import math
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import pdcgm_core
from pdcgm_core import LinearModel, Options, build_highs, run_highs, set_highs_options, solve_linear
from pdcgm_core._lp import highs as highs_module

MODEL = LinearModel([1, 2, 3], [[1, 1, 2], [3, 1, 1]], row_lower=[3, 4])


@pytest.mark.parametrize(
    ("name", "given", "held"),
    [
        ("time_limit", np.float32(60), 60),
        ("time_limit", math.inf, math.inf),
        ("time_limit", 10**10, 1e10),
        ("mip_rel_gap", np.float16(0.25), 0.25),
        ("mip_rel_gap", Fraction(1, 4), 0.25),
        ("mip_max_nodes", 1e4, 10_000),
        ("mip_max_nodes", np.uint8(7), 7),
        ("mip_max_nodes", 10**10, 2**31 - 1),
        ("simplex_iteration_limit", math.inf, 2**31 - 1),
        ("mip_detect_symmetry", np.False_, False),
    ],
)
def test_a_number_of_any_type_arrives(name, given, held):
    assert build_highs(MODEL, **{name: given}).getOptionValue(name)[1] == held


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mip_max_nodes", 2.5),
        ("mip_rel_gap", -1),
        ("mip_rel_gap", math.nan),
        ("random_seed", 10**10),
        ("presolve", "never"),
        ("presolve", [1]),
        ("no_such_option", 1),
    ],
)
def test_a_refusal_names_the_option(name, value):
    with pytest.raises(ValueError, match=name):
        set_highs_options(build_highs(MODEL), **{name: value})


def test_nothing_else_sets_an_option():
    root = Path(pdcgm_core.__file__).parents[1]
    packages = "pdcgm_core", "stochastic", "netflow", "mklearn"
    files = [path for package in packages for path in (root / package).rglob("*.py")]
    callers = [path.name for path in files if ".setOptionValue(" in path.read_text("utf-8")]
    assert callers == ["highs_options.py"]


def test_a_deadline_in_single_precision_holds_for_its_own_run_only(monkeypatch):
    limits, run = [], highs_module.run_politely

    def watched(highs, is_mip):
        limits.append(highs.getOptionValue("time_limit")[1])
        run(highs, is_mip)

    monkeypatch.setattr(highs_module, "run_politely", watched)
    highs = build_highs(MODEL)
    run_highs(highs, time.monotonic() + np.float32(600))
    run_highs(highs)
    assert 500 < limits[0] < 700 and limits[1] == math.inf


@pytest.mark.parametrize("seconds", [600, math.inf])
def test_a_deadline_does_not_replace_the_solvers_own_limit(seconds):
    with pytest.raises(TimeoutError):
        solve_linear(MODEL, deadline=time.monotonic() + seconds, time_limit=0, presolve="off")


def test_options_keep_their_numbers_in_double_precision():
    options = Options(tol=np.float32(1e-3), time_limit=np.float32(0.5))
    assert 1e9 + options.time_limit == 1_000_000_000.5 and type(options.tol) is float
