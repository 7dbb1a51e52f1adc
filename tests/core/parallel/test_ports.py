"""Nothing in the project opens Dask's dashboard port, or listens beyond the loopback address."""

import ast
import doctest
from pathlib import Path

import psutil
import pytest

from tests.generators.clusters import local_client

ROOT = Path(__file__).parents[3]
DASHBOARD_PORT = 8787
QUIET = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def servers(code):
    """For each call that starts a scheduler, whether it gives the quiet addresses."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Call):
            name = ast.unparse(node.func).rpartition(".")[2]
            given = {each.arg: getattr(each.value, "value", None) for each in node.keywords}
            is_own_cluster = name == "Client" and not node.args and "address" not in given
            if name in ("LocalCluster", "Scheduler") or is_own_cluster:
                yield all(given.get(key) == value for key, value in QUIET.items())


@pytest.mark.parametrize(
    "code", ["Client()", "LocalCluster(host='127.0.0.1', dashboard_address=None)", "d.Scheduler()"]
)
def test_a_loud_cluster_is_noticed(code):
    assert list(servers(code)) == [False]


def test_every_cluster_in_code_and_manual_is_quiet():
    folders = "tests examples benchmarks docs pdcgm_core mklearn stochastic netflow"
    paths = [path for folder in folders.split() for path in (ROOT / folder).rglob("*.[pm][yd]")]
    found = []
    for path in (*paths, ROOT / "README.md"):
        text = path.read_text(encoding="utf-8")
        if any(word in text for word in ("Cluster", "Client", "Scheduler")):
            codes = [each.source for each in doctest.DocTestParser().get_examples(text)]
            codes += [text] * (path.suffix == ".py")
            found += [(path.name, is_quiet) for code in codes for is_quiet in servers(code)]
    assert {"cluster.md", "cluster_grid_search.py", "clusters.py"} <= {name for name, _ in found}
    assert [name for name, is_quiet in found if not is_quiet] == []


def test_a_quiet_cluster_listens_only_on_free_ports_of_the_loopback_address():
    pytest.importorskip("distributed")

    def listening():
        own = psutil.Process()
        sockets = (getattr(own, "net_connections", None) or own.connections)()
        return {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}

    before = listening()
    with local_client(1, processes=False):
        hosts, ports = zip(*(listening() - before), strict=True)
    assert set(hosts) == {"127.0.0.1"} and DASHBOARD_PORT not in ports
