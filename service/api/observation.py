"""The outermost layer: a request id, a log line and metrics for every request, bugs included."""

import logging
import os
import re
import time
from functools import cache
from urllib.parse import unquote

from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import logs
from service.api.access import QUERY_KEY
from service.api.errors import problem

logger = logging.getLogger(__name__)

_DURATIONS = Histogram(
    "lifecast_request_seconds",
    "Time to answer a request.",
    ["method", "route", "status"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 120),
)
_METHODS = ("GET", "HEAD", "POST", "DELETE", "OPTIONS")
_SANE_ID = re.compile(rb"[\w.:-]{1,64}")
_KEY_PAIR = f"{QUERY_KEY}=".encode()
_SECRET = re.compile(r"lifecast_[0-9a-f]+")


class Observed:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status, request_id = time.perf_counter(), 0, _request_id(scope)
        _take_key_from_query(scope)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                ours = [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *ours]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception:
            logger.exception(
                "request failed", extra={"fields": {"request_id": request_id.decode()}}
            )
            if not status:
                detail = f"A fault in Lifecast. The log has it under {request_id.decode()}."
                await problem(500, "internal_error", detail)(scope, receive, send_with_id)
        return _report(scope, request_id.decode(), status, time.perf_counter() - start)


def _request_id(scope: Scope) -> bytes:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _SANE_ID.fullmatch(value):
            return bytes(value)
    return os.urandom(8).hex().encode()


def _take_key_from_query(scope: Scope) -> None:
    """Nothing further in sees the key, so no message or redirect can repeat it."""
    if _KEY_PAIR not in scope["query_string"]:
        return
    others = []
    for pair in scope["query_string"].split(b"&"):
        if pair.startswith(_KEY_PAIR):
            scope["lifecast.query_key"] = unquote(pair.removeprefix(_KEY_PAIR))
        else:
            others.append(pair)
    scope["query_string"] = b"&".join(others)


@cache
def _series(method: str, route: str, status: int) -> Histogram:
    return _DURATIONS.labels(method, route, status)


def _report(scope: Scope, request_id: str, status: int, seconds: float) -> None:
    method = scope["method"] if scope["method"] in _METHODS else "other"
    _series(method, getattr(scope.get("route"), "path", "other"), status).observe(seconds)
    if logger.isEnabledFor(logging.INFO):
        logs.write(
            "info",
            "request",
            request_id=request_id,
            method=method,
            # The query is never logged, and a key that lacks its "?" lands in the path.
            path=_SECRET.sub("[key]", scope["path"][:300]),
            status=status,
            milliseconds=round(seconds * 1000, 2),
            caller=scope.get("lifecast.caller"),
        )
