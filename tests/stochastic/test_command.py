import json
import subprocess
import sys

import pytest

from stochastic._command import main


def test_the_module_solves_three_files_and_writes_the_solution(files, tmp_path):
    paths = [files / f"shop.{ending}" for ending in ("cor", "tim", "sto")]
    flags = ["--json", "--verbose", "--solution", tmp_path / "x.json"]
    done = subprocess.run([sys.executable, "-m", "stochastic", *paths, *flags], capture_output=True)
    assert done.returncode == 0
    assert json.loads(done.stdout)["objective"] == pytest.approx(35.5, rel=1e-5)
    x = json.loads((tmp_path / "x.json").read_text())["x"]
    assert x == pytest.approx({"X1": 8, "X2": 3}, abs=1e-2)


def test_the_seed_decides_the_sample(files, capsys):
    def objective(seed):
        assert main([str(files / "shop"), "--sample", "1", "--seed", str(seed), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["objective"]

    assert objective(0) == objective(0)
    assert len({round(objective(seed)) for seed in range(5)}) > 1


def test_another_status_exits_with_one(files, capsys):
    assert main([str(files / "shop"), "--time-limit", "0", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["objective"] is None


@pytest.mark.parametrize("flags", [["--sample", "0"], ["--seed", "-1"], ["absent.tim"]])
def test_bad_input_exits_with_two(files, flags, capsys):
    assert main([str(files / "shop.cor"), *flags]) == 2
    assert "pdcgm-tssp: error:" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:the probabilities")
@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("multistage/app0110", "3 stages"),
        ("textbook/hv21.cor textbook/hv21.tim textbook/hv21-cc.sto", "chance constraints"),
        ("ssn", "--sample"),
    ],
)
def test_public_problems_out_of_scope_are_refused_by_name(data, path, cause, capsys):
    assert main([str(data / "smps" / part) for part in path.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_small_x_is_printed_by_name(files, capsys):
    assert main([str(files / "shop"), "--cvar", "0.5", "0.5"]) == 0
    assert "x[X1]" in capsys.readouterr().out
