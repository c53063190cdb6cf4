"""A request's body, read within the limits."""

import hashlib
import json
import re
from collections import Counter
from typing import Any

import numpy as np
from fastapi import Request
from starlette.requests import ClientDisconnect

from service.actuarial.problems import InputError, TooLargeError
from service.api.errors import RefusalError
from service.operations.core.context import Idempotency
from service.settings import Settings

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


async def read(request: Request, settings: Settings) -> None:
    """Read and check the body, leaving it where `request.body()` and `.json()` find it."""
    limit = settings.max_body_bytes
    refusal = TooLargeError(
        "body_too_large",
        f"The body is over the limit of {limit:,} bytes (LIFECAST_MAX_BODY_BYTES).",
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise refusal
    content = bytearray()
    try:
        async for chunk in request.stream():
            content += chunk
            if len(content) > limit:
                raise refusal
    except ClientDisconnect:
        raise RefusalError(400, "incomplete_body", "The connection closed in mid-body.") from None
    request._body = bytes(content)
    if content and is_json(request):
        request._json = _parse_json(request._body, settings.max_json_depth)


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
    if body and is_json(request):
        body = json.dumps(await request.json(), sort_keys=True).encode()
    elif boundary := re.search(r'boundary="?([^";]+)', request.headers.get("content-type", "")):
        # Clients draw a new boundary for each attempt at one upload.
        body = body.replace(b"--" + boundary[1].encode("latin-1"), b"--")
    query = sorted(pair for pair in request.query_params.multi_items() if pair[0] != "wait")
    target = json.dumps([request.url.path, query]).encode()
    return Idempotency(key, hashlib.sha256(target + body).hexdigest())


def _parse_json(content: bytes, max_depth: int) -> Any:
    if _depth_exceeds(content, max_depth):
        detail = f"The JSON is nested more than {max_depth} deep (LIFECAST_MAX_JSON_DEPTH)."
        raise TooLargeError("json_too_deep", detail)
    try:
        return json.loads(
            content.decode("utf-8-sig"), object_pairs_hook=_without_repeats, parse_constant=_refuse
        )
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
