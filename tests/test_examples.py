import ast
import importlib
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
APPLICATIONS = ("mklearn", "stochastic", "netflow")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_each_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("package", APPLICATIONS)
def test_applications_use_only_the_cores_public_names(package):
    public = {f"pdcgm_core.{name}" for name in importlib.import_module("pdcgm_core").__all__}
    used = set()
    for path in (ROOT / package).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and not node.level:
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "pdcgm_core":
                used.add(f"pdcgm_core.{node.attr}")
    ours = {name for name in used if name.split(".")[0] in ("pdcgm_core", *APPLICATIONS)}
    assert ours and ours - {"pdcgm_core"} <= public
