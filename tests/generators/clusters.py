"""Local Dask clusters that listen only on the loopback address, on ports that the system picks."""

import logging
import time
from contextlib import contextmanager


@contextmanager
def local_client(n_workers, scheduler=None, **options):
    """A client of a new cluster, whose workers have one thread each unless told otherwise."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=n_workers,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",  # with None, Dask still serves HTTP on port 8787
            scheduler_kwargs={"dashboard": False, **(scheduler or {})},
            silence_logs=logging.CRITICAL,  # a worker that closes may log its last heartbeat
            **{"threads_per_worker": 1, **options},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def eventually(condition, seconds=60):
    """Wait for what a cluster does in its own time."""
    give_up = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up, "the condition never held"
        time.sleep(0.02)
