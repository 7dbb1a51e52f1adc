"""A limit on BLAS threads that concurrent solves can share."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_n_users = 0


@contextmanager
def one_blas_thread(wanted: bool = True) -> Iterator[None]:
    """Run BLAS on one thread inside the block, if `wanted`.

    NumPy and SciPy each have a pool of spinning threads, and on small matrices the two cost more
    than they give. The limit is process-wide, so the last block to end lifts it.
    """
    global _n_users
    with _lock:
        if wanted and not _n_users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _n_users += wanted
    try:
        yield
    finally:
        with _lock:
            _n_users -= wanted
            if not _n_users:
                _limit.close()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
