"""The Dask back end of `Workers`. It is imported only when there is a client.

A chunk's object lives in an actor, because a solver can be neither copied nor spilled, and an
actor answers sooner than a task. The client calls only a few actors, which call the others, so a
round takes hardly longer with many workers. A chunk whose worker is lost is built again elsewhere.
While every worker is paused or busy, the client does the work.
"""

import asyncio
import pickle
import time
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from contextlib import ExitStack
from typing import Any

try:
    import cloudpickle
    import distributed
except ImportError as error:
    raise ImportError("a cluster needs Dask: install pdcgm with its 'dask' extra") from error

from .blas_threads import one_blas_thread
from .host import FAN_OUT, ChunkFailed, Order, Replies, Round, branches, deliver
from .seats import CHECK_EVERY, SILENT_AFTER, Seat, Seats, remaining

MAX_LOSSES = 5  # of one chunk's worker in one call, beyond which the chunk must be the cause
_CONNECT_TIMEOUT = 10  # seconds: a mistyped address should not take Dask's thirty
_WATCH_EVERY = 0.1  # seconds between looks for lost workers, which cost no message


def connect(address: str) -> distributed.Client:
    """A client of the scheduler at `address`."""
    return distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)


class Cluster:
    """The chunks of one solve on a cluster."""

    def __init__(self, client: Any, builders: list[Callable[[], Any]]) -> None:
        self._client, self._builders = client, builders
        self._seats = Seats(client, len(builders))
        self._here: dict[int, Any] = {}  # the objects of chunks that no worker could take
        self._n_calls = 0
        self._worked = 0.0  # seconds
        is_local = isinstance(client.cluster, distributed.LocalCluster)
        # Elsewhere a client may reach only the scheduler, which then passes its calls on.
        self._is_direct = is_local if client.direct_to_workers is None else client.direct_to_workers
        self._held = ExitStack()
        # After each use, BLAS's idle threads spin on the cores that local workers need.
        self._held.enter_context(one_blas_thread(is_local))

    def call(self, method: str, args: Sequence[tuple], deadline: float | None) -> list[Any]:
        self._n_calls += 1
        distinct = {id(each): each for each in args}
        pickled = {key: cloudpickle.dumps((method, each)) for key, each in distinct.items()}
        calls = {chunk: pickled[id(each)] for chunk, each in enumerate(args)}
        replies: Replies = {}
        losses = Counter[int]()
        may_relay = True
        while waiting := {chunk: call for chunk, call in calls.items() if chunk not in replies}:
            self._seats.fill(deadline)
            if not (orders := self._orders(waiting)):
                chunk = min(waiting)  # one at a time, since a worker may become free
                replies[chunk] = self._call_here(chunk, method, args[chunk], deadline)
                continue
            self._here.clear()
            rounds = self._rounds(orders, may_relay, deadline)
            # Once a call, or a chunk that itself blocks its worker would move for ever.
            answered, silent = self._exchange(rounds, deadline, may_move=not losses)
            replies |= answered
            for seat in orders:
                seat.built |= seat.chunks & answered.keys()
                if seat.is_lost or seat.address in silent:
                    losses.update(seat.chunks - replies.keys())
                    self._seats.leave(seat)
            if max(losses.values(), default=0) > MAX_LOSSES:
                cause = "the same work lost one worker after another: is their memory short?"
                raise ConnectionError(cause)
            if silent:
                time.sleep(min(CHECK_EVERY, remaining(deadline)))  # for the scheduler to notice
            may_relay = False  # so that a host's silence is its own
        return [pickle.loads(replies[chunk]) for chunk in calls]

    def close(self) -> None:
        with self._held:
            self._seats.close()
        self._here.clear()

    def _call_here(self, chunk: int, method: str, args: tuple, deadline: float | None) -> bytes:
        if not self._here:
            cause = "every Dask worker is paused or busy: this process works until one is free"
            warnings.warn(cause, RuntimeWarning, stacklevel=1)
        if chunk not in self._here:
            self._here[chunk] = self._builders[chunk]()
        keywords = {} if deadline is None else {"deadline": deadline}
        return cloudpickle.dumps(getattr(self._here[chunk], method)(*args, **keywords))

    def _orders(self, calls: dict[int, bytes]) -> dict[Seat, Order]:
        orders = {}
        for seat in self._seats.taken.values():
            if own := {chunk: calls[chunk] for chunk in sorted(seat.chunks) if chunk in calls}:
                new = own.keys() - seat.built
                builders = {chunk: cloudpickle.dumps(self._builders[chunk]) for chunk in new}
                kept = frozenset(seat.chunks)
                orders[seat] = Order(seat.address, seat.key, own, builders, kept)
        return orders

    def _rounds(
        self, orders: dict[Seat, Order], may_relay: bool, deadline: float | None
    ) -> list[Round]:
        """The messages that the client itself sends."""
        seconds = None if deadline is None else remaining(deadline)
        whole = Round(self._n_calls, seconds, list(orders.values()))
        has_data = any(order.builders for order in whole.orders)  # too much for one worker to relay
        if has_data or not may_relay:
            return branches(whole, len(orders))
        return branches(whole, FAN_OUT if self._is_direct else 1)

    def _exchange(
        self, rounds: list[Round], deadline: float | None, *, may_move: bool
    ) -> tuple[Replies, set[str]]:
        """The replies until a worker is lost, and the addresses that were called in vain.

        With `may_move`, a worker that another task blocks counts as lost.
        """
        loop = self._client.loop.asyncio_loop
        sent = {
            asyncio.run_coroutine_threadsafe(deliver(self._post, each), loop): each.orders[
                0
            ].address
            for each in rounds
        }
        replies: Replies = {}
        silent, next_survey = set(), time.monotonic() + SILENT_AFTER
        try:
            while sent and not any(seat.is_lost for seat in self._seats.taken.values()):
                began = time.monotonic()
                done, _ = wait(sent, min(_WATCH_EVERY, remaining(deadline)), FIRST_EXCEPTION)
                self._worked += time.monotonic() - began
                for future in done:
                    address = sent.pop(future)
                    if isinstance(error := future.exception(), ChunkFailed):
                        raise pickle.loads(error.args[0])
                    replies |= future.result()
                    if not future.result():
                        silent.add(address)
                self._seats.ask_for_more(self._worked)
                if sent and may_move and time.monotonic() > next_survey:
                    self._seats.mark_blocked(deadline)
                    next_survey = time.monotonic() + SILENT_AFTER
        finally:
            for future in sent:
                future.cancel()
        return replies, silent

    async def _post(self, address: str, call: dict[str, Any]) -> dict[str, Any]:
        """What a `distributed.Actor` sends, without its need for a default client."""
        if self._client.status != "running":
            raise ConnectionError
        if self._is_direct:
            return await self._client.rpc(address).actor_execute(**call)
        return await self._client.scheduler.proxy(
            worker=address, msg=call | {"op": "actor_execute"}
        )
