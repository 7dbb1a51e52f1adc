"""The architecture: a room imports only from rooms below it, and nothing imports in a circle."""

import ast
import graphlib
import importlib.util
import tomllib
from pathlib import Path

import pytest
from setuptools import find_packages

import pdcgm_core

ROOT = Path(__file__).parents[1]
# From the bottom up. The modules at a package's top stand above all of its rooms.
ROOMS = {
    "pdcgm_core": [
        *("_terms", "_parallel", "_io", "_ipm", "_lp"),
        *("_proof", "_mixed", "_methods", "_engine", "_recipes", "_blocks"),
    ],
    "mklearn": ["_data", "_kernels", "_gram", "_ridge", "_training", "_tabular", "_estimators"],
    "stochastic": [
        *("_modelling", "_smps", "_models", "_recourse"),
        *("_pricing", "_decomposition", "_strategies", "_analysis"),
    ],
    "netflow": ["_modelling", "_formats", "_paths", "_phases", "_arcs"],
}
MOST_MODULES = 14  # in a folder: about a dozen


def imports(folder):
    """For each module under the folder, the dotted names that it imports or takes from the core."""
    found = {}
    for path in (ROOT / folder).rglob("*.py"):
        *package, stem = path.relative_to(ROOT).with_suffix("").parts
        names = found[".".join([*package, stem])] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                source = importlib.util.resolve_name(relative, ".".join(package))
                names |= {f"{source}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "pdcgm_core":
                names.add(f"pdcgm_core.{node.attr}")
    return found


def own_imports(package):
    found = imports(package)
    return {
        module: {each for name in names for each in (name, name.rpartition(".")[0])} & set(found)
        for module, names in found.items()
    }


@pytest.mark.parametrize("package", ROOMS)
def test_a_room_imports_only_from_rooms_below_it(package):
    levels = {room: level for level, room in enumerate(ROOMS[package])}
    assert {path.parent.name for path in (ROOT / package).glob("*/*.py")} == set(levels)

    def level(module):
        return levels.get(module.split(".")[1], len(levels))

    pairs = [(module, used) for module, all_ in own_imports(package).items() for used in all_]
    assert pairs
    assert [(module, used) for module, used in pairs if level(used) > level(module)] == []


@pytest.mark.parametrize("package", ROOMS)
def test_no_modules_import_each_other_in_a_circle(package):
    graph = own_imports(package)
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


@pytest.mark.parametrize("package", ROOMS)
def test_no_folder_is_crowded(package):
    for folder in ("", *ROOMS[package]):
        modules = [path for path in (ROOT / package / folder).glob("*.py") if "__" not in path.name]
        assert len(modules) <= MOST_MODULES, folder


@pytest.mark.parametrize("package", ROOMS)
def test_other_packages_are_reached_only_by_the_cores_public_names(package):
    public = {"pdcgm_core", *(f"pdcgm_core.{name}" for name in pdcgm_core.__all__)}
    used = set().union(*imports(package).values())
    assert {name for name in used if name.split(".")[0] in set(ROOMS) - {package}} <= public


def test_tests_import_nothing_from_the_benchmarks():
    used = set().union(*imports("tests").values())
    assert not [name for name in used if name.startswith("benchmarks")]


def test_the_wheel_holds_every_room():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    rooms = {f"{package}.{room}" for package, rooms in ROOMS.items() for room in rooms}
    assert set(find_packages(ROOT, **settings["packages"]["find"])) == rooms | set(ROOMS)
