"""The second release: the objects of the first, and one for each class and field that it added.

``python -m tests.promises.record_2 FOLDER`` writes them, in a checkout of that release.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mklearn
import netflow
import pdcgm_core as core
import stochastic
from tests.promises import record
from tests.promises.record import FRAME, ROWS, STACK, TESTS

YEARS = ROWS + np.array([2020.0, 0, 0, 0])  # a column with a large offset
TARGET = ROWS[:, 0] + ROWS[:, 1] ** 2


def _estimators():
    named = [("body", mklearn.Kernel(columns=["height", "weight"])), ("all", "linear")]
    fixed = {"kernel_names": ["linear", "square"], "kernel_weights": {"linear": 2, "square": 1}}
    explained = mklearn.MKLRegressor(named, norm=2).fit(FRAME, TARGET)
    assert explained.feature_importances_.any()  # which are then stored
    return {
        "named": explained,
        "fixed": mklearn.MKLClassifier("precomputed", **fixed).fit(STACK, TARGET > 0.5),
        "offset": mklearn.MKLRegressor(["linear", "poly"], norm=2).fit(YEARS, TARGET),
    }


def _two_stage():
    days = stochastic.ScenarioTable(
        h=[[0, 40], [0, 70], [0, 99]], probabilities=[0.2, 0.5, 0.3], names=["rain", "grey", "sun"]
    )
    papers = stochastic.TwoStageProblem(
        c=[-1], q=[3], T=[[-1], [0]], W=[[1], [1]], h=[0, 0], A=[[1]], b=[90.5], first_sense="<=",
        second_sense="<=", scenarios=days, maximize=True, x_integer=True, x_names=["order"],
    )  # fmt: skip
    return {
        "table": days,
        "cautious": stochastic.solve(papers, risk=stochastic.CVaR(0.7, 0.5), strategy="decompose"),
        "whole": stochastic.solve(papers.relaxed(), strategy="whole"),
    }


def _flows():
    arcs = [("a", "b"), ("b", "c"), ("a", "c")]
    demands = pd.Series([3.0, 1.0], index=["coal", "wood"])
    limited = netflow.FlowProblem(
        arcs, [1, 1, 5], 9, [("a", "c"), ("c", "a")], demands, directed=False,
        commodity_capacities=[[2, 9, 9], [9, 9, 9]],
    )  # fmt: skip
    curve = netflow.BPR(b=[1, 1, 0.5], power=2)
    roads = netflow.FlowProblem(arcs, [1, 1, 3], 2, [("a", "c")], 4, congestion=curve)
    return {"limited": netflow.solve(limited), "traffic": netflow.equilibrium(roads)}


def _toolkit():
    bins = core.read_block_lp(TESTS / "core/files/bins.lp", TESTS / "core/files/bins.dec")
    return {
        "packed": core.solve_block_lp(bins).solve_integer(),
        "lp file": core.read_model(TESTS / "core/files/bins.lp"),
    }


def build():
    return record.build() | _estimators() | _two_stage() | _flows() | _toolkit()


def answers(stored):
    cautious, whole = stored["cautious"], stored["whole"]
    limited, traffic = stored["limited"], stored["traffic"]
    return record.answers(stored) | {
        "named": stored["named"].contributions(FRAME).to_numpy(),
        "importances": stored["named"].feature_importances_,
        "fixed": stored["fixed"].decision_function(STACK),
        "offset": stored["offset"].predict(YEARS),
        "table": stored["table"].h,
        "risk": [cautious.risk.level, cautious.risk.weight, cautious.x_by_name["order"]],
        "cautious costs": stochastic.evaluate(cautious.problem, cautious.x),
        "first-stage prices": np.asarray(whole.first_stage_prices),
        "recourse prices": np.asarray(whole.recourse_prices(2)),
        "both ways": [limited.forward_flows, limited.backward_flows],
        "by commodity": limited.commodities_frame()["demand"].to_numpy(),
        "limits": limited.problem.commodity_capacities,
        "travel times": traffic.travel_times,
        "curve": traffic.problem.congestion.b,
        "packed": stored["packed"].x,
        "lp file": stored["lp file"].matrix.toarray(),
    }


if __name__ == "__main__":
    record.write(Path(sys.argv[1]), build(), answers)
