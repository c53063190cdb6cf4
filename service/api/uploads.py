"""Files as callers send them: multipart `file` parts, or one file as the whole body."""

from dataclasses import dataclass
from json import dumps
from typing import Any, Generic

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from starlette.datastructures import UploadFile

from service.actuarial.problems import InputError
from service.api import body
from service.api.openapi import query_parameters, schema_of
from service.formats.upload import Upload
from service.operations.core.shapes import RequestT
from service.operations.core.validation import parse

_BINARY = {"type": "string", "format": "binary"}
_LONGEST_IN_AN_ADDRESS = 4000


@dataclass(frozen=True)
class Received(Generic[RequestT]):
    """Either `files`, or a `json` body that the operation validates with `parse`."""

    fields: RequestT
    files: list[Upload]
    json: Any = None


async def receive(
    request: Request, fields: type[RequestT], *, besides: tuple[str, ...] = (), json: bool = True
) -> Received[RequestT]:
    """`fields` come from the query or the form; `besides` are query names typed on the route.

    Without `json`, a JSON body is a file like any other.
    """
    given = {name: value for name, value in request.query_params.items() if name not in besides}
    files = []
    if body.media_type(request) == "multipart/form-data":
        files = await _read_form(request, given)
    elif content := await request.body():
        if json and body.is_json(request):
            return Received(parse(fields, given), [], await request.json())
        files = [Upload("", content)]
    if not files:
        raise InputError(
            "no_file", 'No file was sent. Send it as the multipart part "file", or as the body.'
        )
    return Received(parse(fields, given), files)


async def receive_one(
    request: Request, fields: type[RequestT], rows: type[BaseModel]
) -> tuple[Upload, RequestT]:
    """One file; or a body of JSON `rows` as a file, with its other members as fields."""
    sent = await receive(request, fields)
    if len(sent.files) > 1:
        raise InputError("too_many_files", f"This takes one file, and {len(sent.files)} were sent.")
    if sent.files:
        return sent.files[0], sent.fields
    given = dict(await run_in_threadpool(parse, rows, sent.json))
    file = Upload("", dumps(given.pop("rows")).encode())
    stated = {name: value for name, value in given.items() if value is not None}
    return file, sent.fields.model_copy(update=stated)


def _in_an_address(described: Any) -> Any:
    """Servers and proxies refuse a long address, so longer text must go in the form."""
    if isinstance(described, list):
        return [_in_an_address(each) for each in described]
    if not isinstance(described, dict):
        return described
    return {
        name: min(value, _LONGEST_IN_AN_ADDRESS) if name == "maxLength" else _in_an_address(value)
        for name, value in described.items()
    }


def takes_files(fields: type[BaseModel], json: type[BaseModel] | None = None) -> dict[str, Any]:
    """The `openapi_extra` of a route that calls `receive`."""
    parameters = query_parameters(fields)
    parts = {"file": {"type": "array", "items": _BINARY, "minItems": 1}}
    parts |= {parameter["name"]: parameter["schema"] for parameter in parameters}
    content = {
        "multipart/form-data": {"type": "object", "properties": parts, "required": ["file"]},
        "text/csv": {"type": "string"},
        "application/octet-stream": _BINARY,
        **({"application/json": schema_of(json)} if json else {}),
    }
    return {
        "parameters": [_in_an_address(each) | {"required": False} for each in parameters],
        "requestBody": {
            "required": True,
            "content": {media: {"schema": schema} for media, schema in content.items()},
        },
    }


async def _read_form(request: Request, given: dict[str, str]) -> list[Upload]:
    """The form's files. Its other fields are added to `given`."""
    files = []
    async with request.form(max_files=16, max_fields=100) as form:
        for name, part in form.multi_items():
            if isinstance(part, UploadFile) and name == "layout":
                part = (await part.read()).decode("utf-8-sig", errors="replace")
            if isinstance(part, UploadFile) != (name == "file"):
                raise InputError(
                    "invalid_request",
                    f'The part "{name[:80]}" is misplaced: files, and only files, are named '
                    '"file". With curl, write -F file=@deaths.csv.',
                )
            if isinstance(part, UploadFile):
                files.append(Upload(part.filename or "", await part.read()))
            elif name in given:
                raise InputError("invalid_request", f'"{name[:80]}" is given twice.')
            elif part:
                given[name] = part
    return files
