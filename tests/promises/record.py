"""What a release promises: its public signatures, and objects and files as it stores them.

``python -m tests.promises.record FOLDER`` writes them, in a checkout of the release.
"""

import importlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import mklearn
import netflow
import pdcgm_core as core
import stochastic

PACKAGES = ("pdcgm_core", "mklearn", "stochastic", "netflow")
TESTS = Path(__file__).parents[1]
ROWS = np.sin(np.arange(160.0) ** 2).reshape(40, 4)
FRAME = pd.DataFrame(ROWS, columns=["age", "height", "weight", "pulse"])
STACK = mklearn.stack_kernels([ROWS @ ROWS.T, (1 + ROWS @ ROWS.T) ** 2])


def public_members():
    """Every public name, and every public member that a public class defines in this project."""
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{package}.{name}", value
            for base in value.__mro__ if inspect.isclass(value) else ():
                if base.__module__.startswith(PACKAGES):
                    for member in vars(base):
                        if not member.startswith(("_", "set_")):
                            yield f"{package}.{name}.{member}", getattr(value, member)


def parameters(value):
    """Name, kind and default of each parameter, or None for what is not called."""
    if not (inspect.isroutine(value) or inspect.isclass(value)) or value is core.Status:
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(value).parameters.values()
    ]


def _estimators():
    target = ROWS[:, 0] + ROWS[:, 1] ** 2
    views = mklearn.kernel_grid(
        ["rbf", "poly", "laplacian", "cosine"], columns={"a": ["age"], "b": ["height", "pulse"]}
    )
    return {
        "auto": mklearn.MKLClassifier().fit(ROWS, target > 0.5),
        "views": mklearn.MKLClassifier(views, norm=2).fit(FRAME, np.digitize(target, [0, 1])),
        "sparse": mklearn.MKLRegressor(["rbf", "linear"]).fit(sparse.csr_array(ROWS), target),
        "novelty": mklearn.OneClassMKL(nu=0.2).fit(ROWS),
        "precomputed": mklearn.MKLRegressor("precomputed", norm=2).fit(STACK, target),
        "unfitted": mklearn.MKLClassifier(views, C=3.0),
    }


def _two_stage():
    shop = stochastic.read_smps(TESTS / "stochastic/files/shop")
    days = [stochastic.Scenario(0.5, h={1: 40}, name="rain"), stochastic.Scenario(0.5, h={1: 99})]
    papers = stochastic.TwoStageProblem(
        c=[-1], q=[3], T=[[-1], [0]], W=[[1], [1]], h=[0, 0],
        second_sense="<=", scenarios=days, maximize=True,
    )  # fmt: skip
    result = stochastic.solve(shop)
    normal = stochastic.read_smps(
        *(TESTS / "stochastic/files" / name for name in ("shop.cor", "shop.tim")),
        Path(__file__).with_name("normal.sto"),
    )
    return {
        "shop": result,
        "papers": stochastic.solve(papers),
        "normal": normal,
        "scenario": days[0],
        "information": stochastic.value_of_information(result),
        "sample average": stochastic.sample_average(shop, 4, random_state=0),
    }


def _flows():
    town = netflow.read(TESTS / "netflow/files/town.txt")
    result = netflow.solve(town)
    narrow = netflow.FlowProblem([("a", "b")], [1], [2], [("a", "b")], [5], directed=False)
    return {
        "town": result,
        "path": result.paths(0)[0],
        "infeasible": netflow.solve(narrow),
        "concurrent": netflow.max_concurrent_flow(town),
    }


def _toolkit():
    bins = core.read_block_lp(TESTS / "core/files/bins.lp", TESTS / "core/files/bins.dec")
    master = core.Master([1], [3], variables=core.Variables([5], [[1]]))
    corners = [core.Column(1.0, [0.0], payload="idle"), core.Column(3.0, [2.0], payload="busy")]
    return {
        "bins": bins,
        "blocks": core.solve_block_lp(bins),
        "mps": core.read_mps(TESTS / "stochastic/files/shop.cor"),
        "master": master,
        "corners": corners,
        "options": core.Options(tol=1e-3),
        "solution": core.solve(master, lambda duals: corners),
        "convex": core.solve_convex(lambda x: x**2, lambda x: 1 - x, lambda u: min(u[0] / 2, 5), 0),
    }


def build():
    """Objects of every kind that users store, by name."""
    return _estimators() | _two_stage() | _flows() | _toolkit()


def answers(stored):
    """What users read from the objects, without solving again."""
    shop, town, solution = stored["shop"], stored["town"], stored["solution"]
    return {
        "auto": stored["auto"].decision_function(ROWS),
        "weights": stored["auto"].feature_weights_,
        "views": stored["views"].decision_function(FRAME),
        "combined kernel": stored["views"].combined_kernel(FRAME[:3]),
        "sparse": stored["sparse"].predict(sparse.csr_array(ROWS)),
        "novelty": stored["novelty"].score_samples(ROWS),
        "precomputed": stored["precomputed"].predict(STACK),
        "x": list(shop.x_by_name.values()),
        "recourse": shop.recourse(3),
        "costs": stochastic.evaluate(shop.problem, shop.x),
        "profits": stochastic.evaluate(stored["papers"].problem, stored["papers"].x),
        "sampled costs": stochastic.evaluate(stored["normal"].sample(3, 0), shop.x),
        "gaps": [min(step.gap, 1.0) for step in shop.history],
        "evpi": stored["information"].evpi,
        "utilization": town.utilization,
        "path flows": [path.flow for path in (*town.paths(0), stored["path"])],
        "on an arc": list(town.commodities_on(0).values()),
        "bottlenecks": stored["infeasible"].bottlenecks,
        "concurrent": stored["concurrent"].arc_flows,
        "block x": stored["blocks"].x,
        "mps": stored["mps"].matrix.toarray(),
        "used": [column.cost * weight for column, weight in solution.used()],
        "convex": stored["convex"].x,
    }


def write(folder, stored, answers):
    folder.mkdir(exist_ok=True)
    lines = [f"{json.dumps(name)}: {json.dumps(parameters(v))}" for name, v in public_members()]
    (folder / "signatures.json").write_text("{\n" + ",\n".join(sorted(set(lines))) + "\n}\n")
    stored["shop"].write(folder / "tssp.json")
    stored["town"].write_solution(folder / "mcnf.json")
    stored["blocks"].write_solution(folder / "lp.json")
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored))
    (folder / "answers.json").write_text(core.to_json(answers(stored)) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]), build(), answers)
