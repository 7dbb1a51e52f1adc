"""A fault of numba's cache costs only the cache."""

import errno
import importlib
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

import netflow
import pdcgm_core

SOURCE = """
from pdcgm_core import compiled, tiered

@compiled
def multiple(x):
    return {factor} * x

@tiered
def total(values):
    return values.sum()
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the loops anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def load(factor=2):
        path, text = tmp_path / "cached_loops.py", SOURCE.format(factor=factor)
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
        importlib.invalidate_caches()
        sys.modules.pop("cached_loops", None)
        return importlib.import_module("cached_loops")

    yield load
    sys.modules.pop("cached_loops", None)


def answer_and_hits(loops, x=21):
    return loops.multiple(x), sum(loops.multiple.stats.cache_hits.values())


def no_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_sound_cache_is_used(load):
    assert [answer_and_hits(load()) for _ in range(2)] == [(42, 0), (42, 1)]


def test_a_full_disk(load, monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", no_space)
    assert [answer_and_hits(load()) for _ in range(2)] == [(42, 0), (42, 0)]
    assert load().total(np.ones(200_000)) == 200_000


def test_a_disk_with_room_for_the_index_alone_does_not_revive_old_code(load, monkeypatch):
    assert load(factor=2).multiple(21) == 42
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", no_space)
    assert [answer_and_hits(load(factor=30)) for _ in range(2)] == [(630, 0), (630, 0)]


def in_the_machine_code(content):
    start = len(content) // 8
    return content[:start] + bytes(256) + content[start + 256 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: old[::-1], in_the_machine_code],
    ids=["empty", "cut", "garbage", "zeroed"],
)
def test_a_damaged_file_is_replaced(load, tmp_path, pattern, damage):
    load().multiple(21)
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [answer_and_hits(load()) for _ in range(2)] == [(42, 0), (42, 1)]


def test_the_code_of_another_signature_is_not_run(load, tmp_path):
    loops = load()
    assert (loops.multiple(21), loops.multiple(0.25)) == (42, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert answer_and_hits(load(), 0.25) == (0.5, 0)


def test_a_folder_that_is_lost_after_the_import(load, tmp_path):
    loops = load()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()  # a file in the way stops even root
    assert loops.multiple(21) == 42


def test_zipped_packages_without_a_home(tmp_path):
    with zipfile.ZipFile(tmp_path / "packages.zip", "w") as archive:
        for package in (netflow, pdcgm_core):
            folder = Path(package.__file__).parent
            for path in folder.rglob("*.py"):
                archive.write(path, path.relative_to(folder.parent))
    home = str(tmp_path / "packages.zip" / "home")
    env = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": archive.filename}
    env.pop("NUMBA_CACHE_DIR", None)
    code = """if True:
        import netflow
        assert "packages.zip" in netflow.__file__
        road = netflow.FlowProblem([(0, 1)], 3, 9, [(0, 1)], 2)
        assert netflow.solve(road, strategy="whole").objective == 6
    """
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, check=True)
