"""Programs written for each release still run, and what they stored still opens."""

import inspect
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from sklearn.base import clone

import netflow
import pdcgm_core as core
import stochastic
from tests.promises import record, record_2

RECORDERS = {"format_1": record, "release_2": record_2}  # both releases store format version 1
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=RECORDERS)
def folder(request):
    return Path(__file__).with_name(request.param)


@pytest.fixture
def stored(folder):
    return pickle.loads((folder / "objects.pickle").read_bytes())


@pytest.mark.parametrize("package", record.PACKAGES)
def test_released_signatures_are_still_accepted(folder, package):
    members = dict(record.public_members())
    for name, released in json.loads((folder / "signatures.json").read_text()).items():
        if not name.startswith(package):
            continue
        assert name in members
        if released is None:
            continue
        now = record.parameters(members[name])
        in_order = [each for each in released if each[1] in POSITIONAL]
        assert [each[0] for each in now[: len(in_order)]] == [each[0] for each in in_order], name
        required = {each[0]: 0 for each in released if each[1:] == ["KEYWORD_ONLY", None]}
        every = {each[0]: 0 for each in released if each[1] == "KEYWORD_ONLY"}
        signature = inspect.signature(members[name])
        signature.bind(*(0 for each in in_order if each[2] is None), **required)
        signature.bind(*(0 for _ in in_order), **every)
        defaults = {each[0]: each[2] for each in now}
        if name == "mklearn.OneClassMKL" and folder.name == "format_1":
            defaults["normalize"] = "'variance'"  # under which it learned nothing; still accepted
        assert all(defaults[old] == value for old, _, value in released if value), name
        variadic = {each[1] for each in released if each[1].startswith("VAR")}
        assert variadic <= {each[1] for each in now}, name


@pytest.mark.parametrize("again", [False, True], ids=["as stored", "stored again"])
def test_stored_objects_give_the_same_answers(folder, stored, again):
    found = RECORDERS[folder.name].answers(pickle.loads(pickle.dumps(stored)) if again else stored)
    for name, expected in json.loads((folder / "answers.json").read_text()).items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-7, atol=1e-9, err_msg=name)


def test_stored_objects_have_every_field_of_today(stored):
    for name, value in stored.items():
        assert repr(value), name
        for field in getattr(value, "__dataclass_fields__", ()):
            assert hasattr(value, field), (name, field)
    for name in ("auto", "views", "sparse", "novelty", "precomputed", "unfitted"):
        assert clone(stored[name]).get_params().keys() == stored[name].get_params().keys()


def test_stored_problems_solve_to_the_stored_optima(stored):
    for name, package in ("shop", stochastic), ("papers", stochastic), ("town", netflow):
        result = package.solve(stored[name].problem)
        assert result.objective == approx(stored[name].objective, rel=2e-5)
    blocks, solution = stored["blocks"], stored["solution"]
    assert core.solve_block_lp(stored["bins"]).objective == approx(blocks.objective, rel=2e-5)
    assert blocks.solve_integer().objective >= blocks.bound
    again = core.solve(stored["master"], lambda duals: stored["corners"], columns=solution.columns)
    assert again.objective == approx(solution.objective, rel=2e-5)


@pytest.mark.parametrize(("name", "file"), [("shop", "tssp"), ("town", "mcnf"), ("blocks", "lp")])
def test_every_result_writes_its_released_file_and_plots(folder, stored, name, file, tmp_path):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    stored[name].write(tmp_path / "now.json")
    now = json.loads((tmp_path / "now.json").read_text())
    released = json.loads((folder / f"{file}.json").read_text())
    assert {key: now[key] for key in released} == released
    assert stored[name].plot().has_data()
    pyplot.close("all")


def test_new_pickles_name_only_the_public_packages(folder, stored):
    named = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    fresh = RECORDERS[folder.name].build()
    Listing(io.BytesIO(pickle.dumps([stored, fresh]))).load()
    assert {name for name in named if name.startswith(record.PACKAGES)} == set(record.PACKAGES)
