import math

import pytest

import netflow
from pdcgm_core import InputError

FILES = {
    "nod": "2\n3\n3\n1\n",
    "arc": "1 1 2 -1 1 -1 1\n2 1 3 1 2 -1 0\n2 1 3 2 5 3 0\n3 3 2 -1 1 -1 0\n",
    "mut": "1 4\n",
    "sup": "1 -1 5\n2 1 -5\n2 2 -4\n3 2 -1\n",
}


def read(folder, ending="arc", old="", new=""):
    for name, text in FILES.items():
        (folder / f"small.{name}").write_text(text.replace(old, new) if name == ending else text)
    return netflow.read(folder / f"small.{ending}")


@pytest.mark.parametrize("ending", FILES)
def test_any_of_the_four_files_gives_the_problem(tmp_path, ending):
    problem = read(tmp_path, ending)
    assert problem.commodities == ({1: 5, 2: -5}, {1: 5, 2: -4, 3: -1})
    assert problem.commodity_capacities[1].tolist() == [math.inf, 3, math.inf]
    assert netflow.solve(problem).objective == pytest.approx(5 * 3 + 4 + 5)


@pytest.mark.parametrize(
    ("ending", "old", "new", "cause"),
    [
        ("arc", "3 3 2 -1 1 -1 0\n", "", "arc:3: the counts declare 3 arcs"),
        ("arc", "2 1 3 2", "2 1 2 2", "arc:3: arc 2 had other ends"),
        ("arc", "2 1 3 2", "2 1 3 1", "arc:3: arc 2 is listed twice"),
        ("arc", "3 3 2", "3 4 2", "arc:4: the node 4 is not between 1 and 3"),
        ("arc", "-1 1 -1 0", "-1 1 -1 1", "two arcs have one pointer"),
        ("mut", "1 4", "1 4\n1 5", "mut:2: expected one line for each"),
        ("sup", "3 2 -1\n", "", "sup:3: commodity 2: the sources supply 5, but the sinks take 4"),
    ],
)
def test_faults_are_named(tmp_path, ending, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, ending, old, new)
