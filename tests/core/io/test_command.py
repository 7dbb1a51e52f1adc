import json
import math
import warnings

import pytest

from pdcgm_core import Command, InputError


def run(solve, *argv, **keywords):
    return Command("demo", "A demonstration.", **keywords).run(solve, argv)


def test_flags_become_options_and_json_is_alone_on_standard_output(capsys):
    def solve(_, options):
        warnings.warn("mind this", stacklevel=1)
        return {"success": True, "bound": -math.inf, **options}

    assert run(solve, "--json", "--tol", "1e-3", "--method", "level", "--n-jobs", "-1") == 0
    out, err = capsys.readouterr()
    summary = json.loads(out)
    assert [summary[key] for key in ("bound", "tol", "method", "n_jobs")] == [
        None,
        1e-3,
        "level",
        -1,
    ]
    assert "client" not in summary
    assert err == "demo: warning: mind this\n"


def test_another_status_exits_with_1(capsys):
    assert run(lambda *_: {"success": False, "status": "stalled", "gap": 0.5}) == 1
    assert capsys.readouterr().out == "status   stalled\ngap      5.00e-01\n"


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("bad", "a.mps", 3), 2, "a.mps:3: bad"),
        (MemoryError(), 2, "out of memory"),
        (KeyboardInterrupt(), 1, "interrupted"),
    ],
)
def test_errors_are_one_line(capsys, error, status, message):
    def solve(*_):
        raise error

    assert run(solve, "--json") == status
    assert capsys.readouterr() == ("", f"demo: error: {message}\n")


def test_only_cluster_commands_take_a_scheduler():
    with pytest.raises(SystemExit, match="2"):
        run(pytest.fail, "--scheduler", "anything")
    assert run(lambda _, options: {"success": options["client"] is None}, cluster=True) == 0
