"""What runs on a Dask worker: an actor that holds chunks, and passes orders on to its peers."""

import asyncio
import pickle
import threading
import time
import weakref
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cloudpickle
import distributed
from distributed.core import Status, error_message
from distributed.protocol import to_serialize
from distributed.threadpoolexecutor import ThreadPoolExecutor

from .allocator import keeping_freed_memory
from .stopping import Unwanted, stopped_by

FAN_OUT = 8  # calls that one process makes in a round: 72 workers are two steps away, 584 three
_CHECK_EVERY = 0.25  # seconds between looks at whether the actor is still wanted
_INLINE_BYTES = 2**16  # up to here, copying a message costs less than a frame of its own

Replies = dict[int, bytes]  # pickled results, by chunk
Post = Callable[[str, dict[str, Any]], Awaitable[dict[str, Any]]]  # sends to a worker's address


class Order(NamedTuple):
    """One host's part of a round. Calls and builders are pickled, and listed by chunk."""

    address: str
    actor: str
    calls: dict[int, bytes]
    builders: dict[int, bytes]  # of the chunks that are new there
    kept: frozenset[int]  # the chunks that have not moved away


class Round(NamedTuple):
    """The orders for one host, which come first, and for those that it passes them on to."""

    number: int
    seconds: float | None
    orders: list[Order]


class ChunkFailed(Exception):
    """Carries a chunk's own exception, pickled, so that none passes for a lost connection."""


async def deliver(post: Post, message: Round) -> Replies:
    """The replies to a round. Those of hosts that cannot be reached are missing."""
    first, pickled = message.orders[0], pickle.dumps(message)
    argument = pickled if len(pickled) <= _INLINE_BYTES else to_serialize(pickled)
    call = {"function": "serve", "actor": first.actor, "args": [argument]}
    try:
        reply = await post(first.address, call)
    except (OSError, KeyError):  # the worker is gone, or the actor
        return {}
    if reply["status"] != "OK":
        raise reply["exception"]
    return pickle.loads(reply["result"])


def branches(message: Round, count: int) -> list[Round]:
    """The orders, dealt into at most `count` rounds."""
    orders = message.orders
    return [message._replace(orders=orders[i::count]) for i in range(min(count, len(orders)))]


async def _together(steps: Sequence[Awaitable[Any]]) -> list[Any]:
    """As `asyncio.gather`, which would spend three turns of the event loop on a single step."""
    return [await steps[0]] if len(steps) == 1 else await asyncio.gather(*steps)


@dataclass
class _Chunk:
    """A chunk's object, and its latest call."""

    builder: bytes | None
    value: Any = None
    number: int = -1
    reply: asyncio.Future | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    lock: threading.Lock = field(default_factory=threading.Lock)  # an unwanted call may linger

    def call(self, request: bytes, keywords: dict[str, float], stop: threading.Event) -> Any:
        """The pickled result, or a `ChunkFailed`."""
        with self.lock, stopped_by(stop):
            try:
                if self.builder is not None:
                    self.value = pickle.loads(self.builder)()
                    self.builder = None
                method, args = pickle.loads(request)
                return cloudpickle.dumps(getattr(self.value, method)(*args, **keywords))
            except Unwanted:
                return ChunkFailed(pickle.dumps(ConnectionError("the work was called off")))
            except BaseException as error:  # SystemExit would end the worker's event loop
                return ChunkFailed(error_message(error)["exception"].data)


class Host:
    """The chunks of one solve on one worker."""

    def __init__(self) -> None:
        self._worker = distributed.get_worker()
        self._chunks: dict[int, _Chunk] = {}
        # Other tasks may fill the worker's own threads, and it has only one for actors.
        self._threads = ThreadPoolExecutor(self._worker.state.nthreads, thread_name_prefix="pdcgm")
        weakref.finalize(self, self._threads.shutdown, wait=False)

    async def serve(self, pickled: bytes) -> bytes:
        """Carry out the first order of a `Round`, and have the peers carry out the others."""
        message = pickle.loads(pickled)
        own, *others = message.orders
        parts = branches(message._replace(orders=others), FAN_OUT)
        passed_on = [deliver(self._post, part) for part in parts]
        parts_replies = await _together([*passed_on, self._carry_out(own, message)])
        return pickle.dumps({chunk: r for each in parts_replies for chunk, r in each.items()})

    def close(self) -> None:
        """End the calls that still run, and free the chunks."""
        self._keep_only(frozenset())

    def _keep_only(self, kept: frozenset[int]) -> None:
        for number in list(self._chunks):
            if number not in kept:
                self._chunks.pop(number).stop.set()

    async def _post(self, address: str, call: dict[str, Any]) -> dict[str, Any]:
        return await self._worker.rpc(address).actor_execute(**call)

    async def _carry_out(self, order: Order, message: Round) -> Replies:
        self._keep_only(order.kept)
        for number, builder in order.builders.items():
            self._chunks.setdefault(number, _Chunk(builder))
        if not order.calls.keys() <= self._chunks.keys():  # an order that came late has freed them
            return {}
        calls = [self._call(self._chunks[n], call, message) for n, call in order.calls.items()]
        return dict(zip(order.calls, await _together(calls), strict=True))

    async def _call(self, chunk: _Chunk, request: bytes, message: Round) -> bytes:
        """A round comes twice if its reply was lost on the way. It is carried out once."""
        if chunk.reply is None or chunk.number < message.number:
            chunk.stop.set()
            chunk.stop = threading.Event()
            chunk.number = message.number
            keywords = {}
            if message.seconds is not None:
                keywords["deadline"] = time.monotonic() + message.seconds
            chunk.reply = asyncio.get_running_loop().run_in_executor(
                self._threads, chunk.call, request, keywords, chunk.stop
            )
        reply = await asyncio.shield(chunk.reply)
        if isinstance(reply, ChunkFailed):
            raise reply
        return reply


def stay(actor: str) -> None:
    """A task that runs as long as the actor lives.

    The scheduler does not see an actor's calls. This tells it that the worker is in use, so it
    neither shuts down as idle nor retires the worker. It takes none of the worker's threads.
    """
    worker = distributed.get_worker()
    distributed.secede()
    host = worker.state.actors.get(actor)
    ending = Status.closing, Status.closed, Status.failed
    with _unprofiled(worker), keeping_freed_memory():
        while actor in worker.state.actors and worker.status not in ending:
            time.sleep(_CHECK_EVERY)
    if isinstance(host, Host):
        worker.loop.add_callback(host.close)


@contextmanager
def _unprofiled(worker: Any) -> Iterator[None]:
    """Dask would sample this sleeping thread a hundred times a second."""
    thread = threading.get_ident()
    with worker.active_threads_lock:
        key = worker.active_threads.pop(thread)
    try:
        yield
    finally:
        with worker.active_threads_lock:
            worker.active_threads[thread] = key
