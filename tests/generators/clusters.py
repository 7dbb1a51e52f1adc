"""Local Dask clusters that listen only on the loopback address, on ports that the system picks."""

import time
from contextlib import contextmanager

# With an address of None, Dask still serves HTTP on the dashboard's port.
QUIET = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}


@contextmanager
def local_client(n_workers, scheduler=None, **options):
    """A client of a new cluster, whose workers have one thread each unless told otherwise."""
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, **QUIET, **options}
    scheduler = {"dashboard": False, **(scheduler or {})}
    with (
        LocalCluster(n_workers=n_workers, scheduler_kwargs=scheduler, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def eventually(condition, seconds=60):
    """Wait for what a cluster does in its own time."""
    give_up = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up, "the condition never held"
        time.sleep(0.02)
