"""Heavy requests are answered by side processes, a few at a time.

Threads would not do: parsing and computing hold Python's lock, and quotes would wait for it.
A side process has the same routes, so a route need not know where it runs.
"""

import asyncio
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from anyio import CapacityLimiter, to_thread
from fastapi import FastAPI, Request, Response
from fastapi.responses import StreamingResponse
from starlette.types import Message, Scope

from models_store.database import UNAVAILABLE, read_revision
from service.api import body
from service.api.errors import RefusalError
from service.jobs.processes import DIED, Process, resident_bytes
from service.jobs.queue import Queue
from service.operations.core.context import Context
from service.operations.core.errors import BusyError
from service.settings import MEGABYTE, Settings

APART = "lifecast.apart"
"""In a side process, the scope has the caller's context under this name."""

_PASSED_ON = ("type", "method", "scheme", "path", "query_string", "headers", "server", "root_path")
_LARGE_BODY = 4 * MEGABYTE
_HUGE_BODY = 16 * MEGABYTE
"""Such a body gets a process of its own, so that its memory adds to no other request's."""
_MOST_LEFT_OVER = 192 * MEGABYTE
"""Python seldom returns memory. A process that keeps this much beside its cache is replaced."""
_LONGEST_WAIT_SECONDS = 50
"""Less than the minute after which proxies give up."""


class Gate:
    """One process is kept free of large bodies, and keys take turns."""

    def __init__(self, settings: Settings, make_app: Callable[[], FastAPI]) -> None:
        count = settings.heavy_processes
        self._settings = settings
        self._main = partial(_answer_requests, make_app)
        self._idle: list[Process] = []
        self._admitted: Counter[str] = Counter()
        self._large = asyncio.Semaphore(max(1, count - 1))
        self._by_caller = defaultdict[str, asyncio.Semaphore](lambda: asyncio.Semaphore(count))
        self._places = asyncio.Semaphore(count)
        self._threads = CapacityLimiter(count)

    @property
    def load(self) -> int:
        """Heavy requests that are arriving, waiting or being answered."""
        return self._admitted.total()

    async def answer(self, request: Request, context: Context, sent: body.Incoming) -> Response:
        if self._admitted[context.caller] >= (limit := self._settings.max_heavy_requests):
            raise _busy(
                f"A key may have {limit} uploads and calculations in hand at once "
                "(LIFECAST_MAX_HEAVY_REQUESTS)."
            )
        self._admitted[context.caller] += 1
        try:
            await sent.read_all()
            async with self._turn(context.caller, sent.size > _LARGE_BODY):
                if await request.is_disconnected():
                    raise RefusalError(400, "caller_gone", "The connection closed meanwhile.")
                scope = {name: request.scope[name] for name in _PASSED_ON}
                asked = (scope, context.caller, context.role)
                return await to_thread.run_sync(self._exchange, asked, sent, limiter=self._threads)
        finally:
            self._admitted[context.caller] -= 1

    @asynccontextmanager
    async def _turn(self, caller: str, large: bool) -> AsyncIterator[None]:
        async with AsyncExitStack() as held:
            try:
                async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                    for queue in [self._large] * large + [self._by_caller[caller], self._places]:
                        await held.enter_async_context(queue)
            except TimeoutError:
                raise _busy("Other uploads and calculations are taking all the room.") from None
            yield

    def _exchange(self, asked: object, sent: body.Incoming) -> Response:
        huge = sent.size > _HUGE_BODY
        process, reusable = self._take(fresh=huge), False
        deadline = time.monotonic() + self._settings.max_step_seconds

        def receive() -> Any:
            if not process.connection.poll(max(0, deadline - time.monotonic())):
                raise RuntimeError("A side process took over LIFECAST_MAX_STEP_SECONDS.")
            return process.connection.recv()

        try:
            try:
                for message in chain([asked], sent.pieces(), [b""]):
                    process.connection.send(message)
                start = receive()
            except DIED:
                raise RuntimeError("A side process died, perhaps for lack of memory.") from None
            if isinstance(start, str):
                raise RuntimeError(f"A side process failed.\n{start}")
            content = body.Spool()
            for piece in iter(receive, b""):
                content.add(piece)
            reusable = receive() <= _MOST_LEFT_OVER and not huge
        finally:
            if reusable:
                self._idle.append(process)
            else:
                process.end()
        if content.size <= body.SMALL:
            response = Response(b"".join(content.pieces()), start["status"])
        else:
            response = StreamingResponse(content.pieces(), start["status"])
        response.raw_headers = start["headers"]
        return response

    def _take(self, fresh: bool) -> Process:
        """The one last used, whose cache is the warmest; or a fresh one in place of the coldest."""
        with suppress(IndexError):
            if fresh:
                self._idle.pop(0).end()
            else:
                while (process := self._idle.pop()).has_died:
                    process.end()
                return process
        return Process("lifecast-side", self._main, self._settings)


def _busy(reason: str) -> BusyError:
    return BusyError("too_busy", f"{reason} Try again shortly.", retry_after=5)


def _answer_requests(
    make_app: Callable[[], FastAPI],
    settings: Settings,
    receive: Callable[[], Any],
    send: Callable[[Any], None],
) -> None:
    """Each request is its scope, then pieces of its body, then an empty one.

    Each answer is alike, and is followed by the memory that the process has gained.
    """
    app, context, revision = make_app(), Context.open(settings), None
    context = replace(context, dispatch=Queue(context.engine))
    at_first = resident_bytes()
    with asyncio.Runner() as runner:
        while True:
            scope, caller, role = receive()
            scope[APART] = replace(context, caller=caller, role=role)
            scope[body.WHOLE] = b"".join(iter(receive, b""))
            try:
                current = read_revision(context.engine)
            except UNAVAILABLE:
                current = None
            if current is None or current != revision:
                context.cache.clear()
            revision = current
            try:
                start, *parts = runner.run(_messages(app, scope))
            except Exception:
                send(traceback.format_exc())
                continue
            send(start)
            while parts:
                for piece in _cut(parts.pop(0).get("body", b"")):
                    send(piece)
            send(b"")
            scope.clear()
            send(resident_bytes() - at_first - context.cache.bytes)


async def _messages(app: FastAPI, scope: Scope) -> list[Message]:
    messages: list[Message] = []

    async def keep(message: Message) -> None:
        messages.append(message)

    await app(scope, asyncio.Future, keep)
    return messages


def _cut(content: bytes | memoryview) -> Iterator[bytes]:
    return (bytes(content[start : start + MEGABYTE]) for start in range(0, len(content), MEGABYTE))
