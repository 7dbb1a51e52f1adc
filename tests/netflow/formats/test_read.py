import gzip
import math
import random
import warnings

import pytest

import netflow
from pdcgm_core import InputError

SAMPLES = {
    "larsson-yuan": ["town.txt"],
    "tntp": ["town_net.tntp", "town_trips.tntp"],
    "csv": ["town_arcs.csv", "town_demands.csv"],
    "sndlib": ["coast.txt"],
}
SAVED = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.strip().replace("\n", "\r").encode("latin-1"),
    "utf-16 with tabs": lambda text: text.replace(" ", "\t").encode("utf-16"),
    "fortran": lambda text: text.replace("2.5", ".25D+001").encode(),
}


def content(problem):
    arrays = problem.costs, problem.capacities, problem.demands
    return problem.arcs, problem.commodities, *(array.tolist() for array in arrays)


@pytest.fixture
def read_edited(files, tmp_path):
    """Read a sample after `edit` has changed the text of each file, or of the one at `only`."""

    def read(kind, edit, only=None):
        paths = [tmp_path / f"réseau {index}" for index in range(len(SAMPLES[kind]))]
        for index, name in enumerate(SAMPLES[kind]):
            text = (files / name).read_text("utf-8")
            text = edit(text) if only in (None, index) else text
            paths[index].write_bytes(text if isinstance(text, bytes) else text.encode())
        return netflow.read(*paths)

    return read


@pytest.mark.parametrize("kind", ["larsson-yuan", "tntp", "csv"])
def test_three_formats_hold_one_network(read_edited, kind):
    assert content(read_edited(kind, str)) == (
        ((1, 2), (2, 4), (1, 3), (3, 4), (2, 3)),
        ((1, 4), (2, 4)),
        [1, 1, 2.5, 2, 0],
        [4, 10, 10, 10, 1],
        [6, 1.5],
    )


def test_sndlib_links_are_two_arcs_that_fall_back_on_their_first_module(files):
    problem = netflow.read(files / "coast.txt", demand_scale=0.5)
    assert problem.arcs[:2] == (("Málaga", "Cádiz"), ("Cádiz", "Málaga"))
    assert content(problem)[2:] == ([2, 2, 3, 3, 9, 9], [5, 5, 8, 8, 4, 4], [2, 1.5])
    assert problem.positions["Vigo"] == (-8.7, 42.2)


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("way", SAVED)
def test_the_way_a_file_was_saved_does_not_matter(read_edited, kind, way):
    assert content(read_edited(kind, SAVED[way])) == content(read_edited(kind, str))


@pytest.mark.parametrize(
    ("kind", "edit"),
    [
        ("larsson-yuan", lambda text: text.replace("4\n5\n2\n", "4 5 2\n")),
        ("tntp", lambda text: text.replace(" ;", ";").replace(" : ", ":").lower()),
        ("tntp", lambda text: text.replace(";", "").replace("<FIRST THRU NODE> 1", "")),
        ("sndlib", lambda text: text.replace("NODES", "meta (\n unit = a (b\n)\nnodes")),
        ("csv", lambda text: text.replace(",", ";").replace(".", ",")),
        ("csv", lambda text: text.replace(",", "\t")),
        ("csv", lambda text: "2026\nRoads from here to there,,\n,,\n" + text.upper() + ",,,\n"),
        ("csv", lambda text: text.replace("from,to,cost", '"Tail node", head_id ,Cost (EUR)')),
        ("csv", lambda text: "".join(f"note,{line}\n" for line in text.splitlines())),
        ("csv", lambda text: "\n".join(",".join(x.split(",")[::-1]) for x in text.splitlines())),
    ],
)
def test_other_spellings(read_edited, kind, edit):
    assert content(read_edited(kind, edit)) == content(read_edited(kind, str))


def test_first_thru_node_bars_lower_nodes(read_edited):
    problem = read_edited("tntp", lambda text: text.replace("NODE> 1", "NODE> 3"))
    assert netflow.solve(problem).objective == pytest.approx(6 * 4.5 + 1.5)


def test_csv_has_names_empty_capacities_and_grouped_digits(tmp_path):
    (tmp_path / "a").write_text("source;target;weight;cap\nA b;007;1.234,5;\n007;7;1,250;1 000\n")
    (tmp_path / "d").write_text("to,from,amount\n7,A b,2\n")
    with pytest.warns(UserWarning, match="'007' and '7' are taken for two different nodes"):
        problem = netflow.read(tmp_path / "a", tmp_path / "d")
    assert content(problem) == (
        (("A b", "007"), ("007", "7")),
        (("A b", "7"),),
        [1234.5, 1.25],
        [math.inf, 1000],
        [2],
    )


def test_accents_match_however_they_are_composed(files, tmp_path):
    (tmp_path / "d").write_text("from,to,demand\nCa\u0301diz,Vigo,1\n", "utf-8")
    assert netflow.read(files / "coast.txt", tmp_path / "d").commodities == (("Cádiz", "Vigo"),)


def test_a_table_replaces_the_demands_of_any_network(files, tmp_path):
    (tmp_path / "d").write_text("from,to,demand\n3,4,9\n")
    assert netflow.read(files / "town.txt", tmp_path / "d").commodities == ((3, 4),)


@pytest.mark.parametrize(
    ("kind", "old", "new", "cause"),
    [
        ("sndlib", "3.00 UNLIMITED", "3.00 2", ":15: the hop limits are ignored"),
        ("sndlib", "DEMANDS", "ADMISSIBLE_PATHS (\nD1 (\nP ( L3 )\n)\n)\nDEMANDS", "paths are ign"),
        ("csv", "capacity", "Kapazität", "no column is named 'capacity'"),
    ],
)
def test_what_is_ignored_is_said(read_edited, kind, old, new, cause):
    with pytest.warns(UserWarning, match=cause):
        read_edited(kind, lambda text: text.replace(old, new))


@pytest.mark.parametrize(
    ("kind", "old", "new", "cause"),
    [
        ("larsson-yuan", "2 4 1.5\n", "", ":9: .* truncated"),
        ("larsson-yuan", "\n5\n", "\n6\n", ":9: the header declares 6 arcs"),
        ("larsson-yuan", "\n2\n", "\n1\n", ":10: the header declares 1 commodities"),
        ("larsson-yuan", "\n5\n", "\n5000000000000\n", ":2: .* exceed the limit"),
        ("larsson-yuan", "1 4 6", "1 9 6", ":9: the node '9' is not in the network"),
        ("larsson-yuan", "1 4 6", "1 4 -6", ":9: a negative demand"),
        ("larsson-yuan", "2.5 10", "2.5 -1", ":6: a negative capacity .* for no limit write inf"),
        ("larsson-yuan", "2.5", "NaN", ":6: the cost 'NaN' is not a number"),
        ("larsson-yuan", "4\n5\n2\n", "1 1 2 1 4.5 -1 0\n" * 5, "mnetgen file: name the four"),
        ("tntp", "LINKS> 5", "LINKS> 6", ":4: the header declares 6 links, but there are 5"),
        ("tntp", "NODES> 4", "NODES> 3", ":2: the header declares 3 nodes"),
        ("tntp", "7 0 0.15 4 0 0 1 ;", "7 0 0.1", ":12: the link is truncated"),
        ("tntp", "  4 : 1.5;", "", ":2: .* trips sum to 8"),
        ("tntp", "4 : 1.5;", "4 :", ":9: expected 'destination : demand;'"),
        ("tntp", "4 : 1.5", "5 : 1.5", ":9: the node '5' is not in the network"),
        ("sndlib", "3.00 UNLIMITED\n)", "3.00 UNLIMITED", ":15: .* DEMANDS is not closed"),
        ("sndlib", "( Cádiz Vigo", "( Cadiz Vigo", ":10: the node 'Cadiz' is not in"),
        ("sndlib", "18.00 )", ")", ":11: expected 'id"),
        ("csv", "2.5", "2,5", ":4: the row has 5 cells"),
        ("csv", "2.5", '"2,500"', ":4: the cost '2,500' is ambiguous"),
        ("csv", "2.5", "", ":4: the cell in the column 'cost' is empty"),
        ("csv", "2,3,0,1", "2,3,0", ":6: the row has 3 cells"),
        ("csv", "2,3,0,1", '2,"3', ":6: the row is truncated"),
        ("csv", "cost,capacity", "length,time", ":1: 'length' and 'time' could each be"),
        ("csv", "demand", "x", ":1: the header has no column 'demand'"),
        ("csv", "from", "x", ":1: this is in no known format"),
    ],
)
def test_faults_are_named_with_their_line(read_edited, kind, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_edited(kind, lambda text: text.replace(old, new))


def test_missing_and_swapped_files_are_named(files):
    with pytest.raises(InputError, match="give the file of demands"):
        netflow.read(files / "town_net.tntp")
    with pytest.raises(InputError, match="give the network first"):
        netflow.read(files / "town_trips.tntp", files / "town_net.tntp")


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files_are_read_or_refused(read_edited, kind, rounds=300):
    rng = random.Random(0)
    junk = [*'();:,<>~#"\n\t -.²', "", "nan", "inf", "1e999", "1e-999", "9" * 5000, "Origin"]

    def damage(text):
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text) + 1)
            text = text[:place] + rng.choice(junk) + text[place + rng.choice([0, 1, 3, 20, 999]) :]
        return text

    refused = 0
    for _ in range(rounds):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                read_edited(kind, damage, only=rng.randrange(len(SAMPLES[kind])))
            except InputError:
                refused += 1
    assert rounds / 3 < refused < rounds


def read_tables(folder, arcs, demands="from,to,demand\n1,27,5\n", **options):
    (folder / "arcs.csv").write_text(arcs)
    (folder / "demands.csv").write_text(demands)
    return netflow.read(folder / "arcs.csv", folder / "demands.csv", **options)


@pytest.mark.parametrize(
    ("header", "passed_over"),
    [
        ("distance,cost_per_tonne,capacity", "cost_per_tonne"),
        ("length,Tariff cost,capacity", "Tariff cost"),
        ("weight,cots,capacity", "cots"),
        ("cost,capcity,limit", "capcity"),
        ("cost,capacity,min_flow", "min_flow"),
        ("cost,capacity,powr", "powr"),
    ],
)
def test_a_likely_column_is_not_passed_over_in_silence(tmp_path, header, passed_over):
    with pytest.warns(UserWarning, match=f":1: the column '{passed_over}' is ignored"):
        read_tables(tmp_path, f"from,to,{header}\n1,27,1,2,3\n")


@pytest.mark.filterwarnings("error")
def test_unlikely_columns_and_whole_decimals_pass(tmp_path):
    arcs = "id,from,to,name,cost,capacity,lanes,length\n1,1,27,High Street,3,9,2,40\n"
    problem = read_tables(tmp_path, arcs, "from,to,demand,note\n1,27.0,5,urgent\n")
    assert (problem.commodities, problem.costs.tolist()) == (((1, 27),), [3])


def test_errors_point_to_what_was_meant(tmp_path):
    with pytest.raises(InputError, match="'YORK' is not in the network; did you mean 'York'"):
        read_tables(tmp_path, "from,to,cost,cap\n1,York,3,9\n", "from,to,demand\n1,YORK,5\n")
    with pytest.raises(InputError, match="no column 'cost': rename 'cost_per_km'"):
        read_tables(tmp_path, "from,to,cost_per_km,cap\n1,27,3,9\n")
    with pytest.raises(InputError, match="toll_weight is given, but the arcs have no toll"):
        read_tables(tmp_path, "from,to,cost,cap\n1,27,3,9\n", toll_weight=1)


def test_tntp_has_delays_and_distances(files, read_edited):
    paths = files / "town_net.tntp", files / "town_trips.tntp"
    plain, weighted = netflow.read(*paths), netflow.read(*paths, distance_weight=2)
    assert (weighted.costs - plain.costs)[-1] == 2 * 7
    assert weighted.congestion.free_flow_time.tolist() == plain.costs.tolist()
    assert (plain.congestion.b[-1], plain.congestion.power[-1]) == (0.15, 4)
    with pytest.warns(UserWarning, match="did you mean <FIRST THRU NODE>"):
        read_edited("tntp", lambda text: text.replace("THRU", "THROUGH"))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "header",
    [
        "cost,capacity,VDF_alpha,VDF_beta",
        "vdf_fftt,capacity,vdf_alpha,vdf_beta",
        "VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1",
    ],
)
def test_gmns_delay_columns_are_read(tmp_path, header):
    links = f"from_node_id,to_node_id,{header}\n1,2,1,1,1,1\n1,2,2,1,0,1\n"
    problem = read_tables(tmp_path, links, "o_zone_id,d_zone_id,volume\n1,2,3\n")
    assert netflow.equilibrium(problem).arc_flows == pytest.approx([1, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("header", "said"),
    [
        *(
            (f"cost,capacity,{name},note", f":1: the column '{name}' is ignored")
            for name in ("lb", "Minimum flow", "demand", "upper_bound", "VDF_cap1", "vdf_plf")
        ),
        ("cost,capacity,alpha,VDF_alpha", "'VDF_alpha' is ignored, and 'alpha' is taken"),
        ("cost,capacity,VDF_beta1,VDF_beta2", "'VDF_beta2' is ignored"),
        ("cost,capacity,lanes,VDF_beta", "'lanes' is ignored, though GMNS"),
        ("length,capacity,free_speed,VDF_beta", "'free_speed' is ignored"),
        ("weight,capacity,free_flow_time,note", "'weight' is ignored"),
        ("cost,capacity,VDF_fftt1,note", ":2: the cost is below 'VDF_fftt1'"),
    ],
)
def test_a_limit_or_a_delay_that_is_not_read_is_named(tmp_path, header, said):
    with pytest.warns(UserWarning, match=said):
        read_tables(tmp_path, f"from,to,{header}\n1,27,1,2,3,4\n")


@pytest.mark.parametrize("name", ["min", "max_flow", "max hops"])
def test_a_limit_on_a_demand_is_named(tmp_path, name):
    with pytest.warns(UserWarning, match=f"the column '{name}' is ignored"):
        read_tables(tmp_path, "from,to,cost,cap\n1,27,3,9\n", f"from,to,demand,{name}\n1,27,5,2\n")
