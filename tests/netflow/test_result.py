import csv
import json

import matplotlib.pyplot as plt
import pytest

import netflow
from netflow._command import main


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_paths_and_users_of_an_arc(town):
    result = netflow.solve(town)
    assert [path[:2] for path in result.paths(0)] == [((1, 2, 4), (0, 1)), ((1, 3, 4), (2, 3))]
    assert result.commodities_on(1) == pytest.approx({0: 4, 1: 1.5})
    assert result.utilization == pytest.approx([1, 0.55, 0.2, 0.2, 0])
    assert result.to_networkx()[1][3]["flow"] == pytest.approx(2)
    with pytest.raises(IndexError, match="no commodity 2"):
        result.paths(2)
    with pytest.raises(KeyError, match="no commodity has"):
        result.paths((4, 1))


def test_plots_show_utilisation_or_bottlenecks(town):
    ax = netflow.solve(town).plot()
    assert ax.collections[1].get_array().tolist() == pytest.approx([0.2, 0.2, 0.55, 1])
    result = netflow.solve(town.scaled(10))
    ax = result.plot(positions={node: (node, node**2) for node in town.nodes})
    assert len(ax.collections[1].get_segments()) == len(result.bottlenecks) > 0
    plt.close("all")


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    result = netflow.solve(netflow.FlowProblem([("=A1", "b")], 1, 1, [("=A1", "b")], 1))
    result.write_paths(tmp_path / "paths.csv")
    (row,) = rows(tmp_path / "paths.csv")
    assert (row["from"], row["nodes"]) == ("'=A1", "'=A1 > b")


def test_the_command_writes_its_files(files, tmp_path, capsys):
    outputs = [f"--{name}={tmp_path / name}" for name in ("arcs", "paths", "solution")]
    inputs = [str(files / "town_net.tntp"), "--demands", str(files / "town_trips.tntp")]
    assert main([*inputs, "--json", "--verbose", *outputs]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(18.5)
    assert [float(row["flow"]) for row in rows(tmp_path / "paths")] == pytest.approx([4, 2, 1.5])
    assert netflow.read(tmp_path / "arcs", files / "town_demands.csv").costs[2] == 2.5
    new, stored = (json.loads(f.read_text()) for f in (tmp_path / "solution", files / "town.json"))
    assert new.keys() >= stored.keys() and new["format_version"] == stored["format_version"] == 1
    for name in ("objective", "arc_flows", "arc_prices", "unmet"):
        assert new[name] == pytest.approx(stored[name], abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "status", "text"),
    [
        (["--demand-scale=10", "--arcs=arcs.csv"], 1, "was not written"),
        (["--demand-scale=10", "--unmet-cost=100"], 0, "unmet_demand  55"),
        (["--concurrent"], 0, "2.3333"),
        (["--demand-scale=nan"], 2, "demand_scale must be"),
        (["--unmet-cost=-1"], 2, "negative unmet cost"),
        (["--demands=absent.csv"], 2, "absent.csv: cannot be read"),
    ],
)
def test_exit_status(files, tmp_path, monkeypatch, capsys, flags, status, text):
    monkeypatch.chdir(tmp_path)
    assert main([str(files / "town.txt"), *flags]) == status
    assert text in "".join(capsys.readouterr())
    assert not list(tmp_path.iterdir())


def test_frames_by_arc_and_by_commodity(town):
    result = netflow.solve(town.scaled(2), unmet_cost=4)
    arcs, commodities = result.arcs_frame(), result.commodities_frame()
    assert arcs.loc[0, ["from", "to", "capacity", "flow"]].tolist() == pytest.approx([1, 2, 4, 4])
    assert commodities["unmet"].tolist() == pytest.approx([8, 0])
    assert commodities["delivered"].tolist() == pytest.approx([4, 3])
    assert commodities["cost"].sum() == pytest.approx(arcs.eval("cost * flow").sum())


@pytest.mark.parametrize("strategy", ["decompose", "whole"])
def test_an_edge_shows_its_flow_each_way(strategy):
    pairs = [("a", "c"), ("b", "c"), ("c", "a")]
    problem = netflow.FlowProblem([("a", "b"), ("c", "b")], 1, 9, pairs, [4, 2, 1], directed=False)
    result = netflow.solve(problem, strategy=strategy)
    assert (result.forward_flows.tolist(), result.backward_flows.tolist()) == ([4, 1], [1, 6])
    assert result.arcs_frame()["backward_flow"].tolist() == [1, 6]
    assert result.to_networkx()["b"]["c"]["flow_from"] == {"b": 6, "c": 1}
