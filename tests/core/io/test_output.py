import csv
import json
import os

import numpy as np
import pytest

from pdcgm_core import to_json, write_atomically, write_csv


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), write_atomically(path) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_write_keeps_the_link_and_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    with write_atomically(link) as file:
        file.write("new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_the_error_names_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"out\.csv"):
        write_csv(tmp_path / "absent" / "out.csv", ["a"], [])


def test_names_stay_text_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", ["=h", "b"], [["=1+1", -2.5], [" @x", np.int64(-3)], ["a,b", 0]])
    with open(tmp_path / "t.csv", newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["'=h", "b"], ["'=1+1", "-2.5"], ["' @x", "-3"], ["a,b", "0"]]


def test_json_is_strict():
    text = to_json({"x": np.array([1, np.nan]), 2: (np.float32(-np.inf), np.bool_(True))})
    assert json.loads(text, parse_constant=pytest.fail) == {"x": [1, None], "2": [None, True]}
