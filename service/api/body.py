"""A request's body, read within the limits."""

import hashlib
import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from fastapi import Request
from starlette.requests import ClientDisconnect

from service.actuarial.problems import InputError, TooLargeError
from service.api.errors import RefusalError
from service.operations.core.context import Idempotency
from service.settings import MEGABYTE, Settings

SMALL = MEGABYTE // 4
"""A body up to this size is parsed in a few milliseconds."""
WHOLE = "lifecast.body"
"""In a side process, the scope has the body under this name."""

_MOST_JSON_HELD = 8 * MEGABYTE
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


class Spool:
    """Bytes in memory while they are few, and beyond that in a file that has no name."""

    def __init__(self) -> None:
        self.size = 0
        self._held: list[bytes] = []
        self._file: IO[bytes] | None = None

    def add(self, piece: bytes) -> None:
        self.size += len(piece)
        self._held.append(piece)
        if self.size > SMALL:
            try:
                self._file = self._file or TemporaryFile(buffering=0)  # noqa: SIM115
                for each in self._held:
                    while each:
                        each = each[self._file.write(each) :]
            except OSError as error:
                detail = f"The server cannot write to its temporary folder: {error.strerror}."
                raise RefusalError(503, "no_temporary_space", detail) from None
            self._held.clear()

    def pieces(self) -> Iterator[bytes]:
        if self._file is None:
            yield from filter(None, self._held)
            return
        with self._file as file:
            file.seek(0)
            yield from iter(lambda: file.read(MEGABYTE), b"")


class Incoming(Spool):
    """A request's body as it arrives."""

    def __init__(self, request: Request, settings: Settings) -> None:
        super().__init__()
        self._stream = request.stream()
        self._limit = settings.max_body_bytes
        self._declared = int(request.headers.get("content-length", 0))
        self._check(self._declared)

    async def is_small(self) -> bool:
        """If it is, it has been read."""
        if self._declared <= SMALL:
            await self.read_all(SMALL)
        return max(self._declared, self.size) <= SMALL

    async def read_all(self, enough: float = math.inf) -> None:
        try:
            while self.size <= enough and (piece := await anext(self._stream, None)) is not None:
                self._check(self.size + len(piece))
                self.add(piece)
        except ClientDisconnect:
            detail = "The connection closed in mid-body."
            raise RefusalError(400, "incomplete_body", detail) from None

    def _check(self, size: int) -> None:
        if size > self._limit:
            raise TooLargeError(
                "body_too_large",
                f"The body is over the limit of {self._limit:,} bytes (LIFECAST_MAX_BODY_BYTES).",
            )


def accept(request: Request, content: bytes, settings: Settings, *, keep_json: bool) -> None:
    """Check a body, and leave it where `request.body()`, and perhaps `.json()`, find it."""
    request._body = content
    if content and is_json(request):
        keep_json = keep_json or len(content) <= _MOST_JSON_HELD
        parsed = _parse_json(content, settings.max_json_depth, keep_json)
        if keep_json:
            request._json = parsed


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def is_json(request: Request) -> bool:
    return media_type(request).endswith(("/json", "+json"))


async def idempotency(request: Request) -> Idempotency | None:
    key = request.headers.get("idempotency-key")
    if key is None:
        return None
    if not re.fullmatch(r"[ -~]{1,255}", key):
        raise InputError("invalid_request", "Idempotency-Key must be 1 to 255 ASCII characters.")
    body = await request.body()
    if 0 < len(body) <= _MOST_JSON_HELD and is_json(request):
        body = json.dumps(await request.json(), sort_keys=True).encode()
    elif boundary := re.search(r'boundary="?([^";]+)', request.headers.get("content-type", "")):
        # Clients draw a new boundary for each attempt at one upload.
        body = body.replace(b"--" + boundary[1].encode("latin-1"), b"--")
    query = sorted(pair for pair in request.query_params.multi_items() if pair[0] != "wait")
    target = json.dumps([request.url.path, query]).encode()
    return Idempotency(key, hashlib.sha256(target + body).hexdigest())


def _parse_json(content: bytes, max_depth: int, keep: bool) -> Any:
    if _depth_exceeds(content, max_depth):
        detail = f"The JSON is nested more than {max_depth} deep (LIFECAST_MAX_JSON_DEPTH)."
        raise TooLargeError("json_too_deep", detail)
    try:
        hook = _without_repeats if keep else lambda pairs: not _without_repeats(pairs)
        text = content.decode("utf-8-sig")
        return json.loads(text, object_pairs_hook=hook, parse_constant=_refuse)
    except ValueError as error:
        raise RefusalError(400, "invalid_json", f"The body is not valid JSON: {error}.") from None


def _depth_exceeds(content: bytes, max_depth: int) -> bool:
    if content.count(b"[") + content.count(b"{") <= max_depth:
        return False
    unescaped = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~quotes & ~np.logical_xor.accumulate(quotes)]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return bool(steps.cumsum(dtype=np.int32).max(initial=0) > max_depth)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise ValueError(f'"{repeated[:80]}" is given twice')
    return fields


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not a JSON number; write null for a missing value")
