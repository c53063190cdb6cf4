"""Every failure as an RFC 9457 problem. Only `InputError` and validation blame the caller."""

import json
from collections.abc import Collection, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import to_jsonable_python
from starlette.exceptions import HTTPException
from starlette.routing import Match

from models_store.database import UNAVAILABLE, cause
from service import logs
from service.actuarial.problems import InputError, TooLargeError
from service.operations.core.errors import BusyError, ConflictError, ErasedError, NotFoundError
from service.operations.core.shapes import Answer
from service.operations.core.validation import describe

MEDIA_TYPE = "application/problem+json"


class Problem(Answer, extra="allow"):
    """An error, as RFC 9457 lays out. Some codes add members of their own."""

    type: str = "about:blank"
    title: str
    status: int
    code: str
    """Stable, for programs to act on."""
    detail: str
    """What is wrong, where, and the remedy."""


class RefusalError(Exception):
    """A refusal that only HTTP has a meaning for."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        self.status, self.code, self.detail = status, code, detail


def unavailable() -> RefusalError:
    detail = "The database is unreachable or cannot be written to. Try again shortly."
    return RefusalError(503, "database_unavailable", detail)


def problem(
    status: int,
    code: str,
    detail: str,
    headers: Mapping[str, str] | None = None,
    members: Mapping[str, Any] | None = None,
) -> Response:
    # A detail may quote input, and JSON input can hold halves of characters.
    printable = detail.encode(errors="backslashreplace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, code=code, detail=printable)
    usual = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}.get(status, {})
    content = json.dumps(to_jsonable_python(members or {}, inf_nan_mode="null") | body.model_dump())
    return Response(content, status, {**usual, **(headers or {})}, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    for kind in (InputError, RefusalError, RequestValidationError, HTTPException, *UNAVAILABLE):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case BusyError():
            return problem(429, error.code, error.detail, {"Retry-After": str(error.retry_after)})
        case InputError():
            statuses = {
                NotFoundError: 404,
                ConflictError: 409,
                ErasedError: 410,
                TooLargeError: 413,
            }
            status = next((s for kind, s in statuses.items() if isinstance(error, kind)), 422)
            return problem(status, error.code, error.detail, None, error.members)
        case RefusalError():
            return problem(error.status, error.code, error.detail)
        case RequestValidationError():
            return _invalid(error.errors(), _body_fields(request))
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            detail = (
                f"{request.method} {request.url.path[:200]}: {error.detail.rstrip('.')}. See /docs."
            )
            headers = {"Allow": _methods_at(request)} if error.status_code == 405 else None
            return problem(error.status_code, code, detail, headers)
    logs.write("warning", "database unavailable", cause=cause(error))
    return await _answer(request, unavailable())


def _methods_at(request: Request) -> str:
    """Starlette would name only the methods of the first route at this path."""
    routes = (r for r in request.app.routes if r.matches(request.scope)[0] is Match.PARTIAL)
    return ", ".join(sorted({method for route in routes for method in route.methods})) or "GET"


def _invalid(errors: Sequence[Mapping[str, Any]], fields: Collection[str]) -> Response:
    # The first part of a location says only whether it is the body or the query.
    placed = [{**error, "loc": error["loc"][1:]} for error in errors]
    return problem(422, "invalid_request", describe(placed, fields))


def _body_fields(request: Request) -> Collection[str]:
    body = getattr(request.scope.get("route"), "body_field", None)
    return getattr(body and body.field_info.annotation, "model_fields", ())
