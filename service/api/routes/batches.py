"""`/v1/quotes/batch`, and `/v1/batches` for those that run as jobs."""

from typing import Any
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import ConfigDict, Field

from service.actuarial.problems import InputError
from service.api.policy_query import policy_parameters
from service.api.resources import Wait, add_run_routes
from service.api.routing import ANSWERS, LIGHT, PRICING, Caller, etag_of, resource
from service.api.rows import MEDIA_TYPES, RowsFormat, rows_of, warning_header
from service.api.uploads import receive, takes_files
from service.formats.writing import Format
from service.notices import Notice
from service.operations.core import records, shapes
from service.operations.pricing.batches import run
from service.operations.pricing.batches.request import BatchOptions, batch_request
from service.operations.pricing.batches.result import BatchResult, BatchRow, PricedFile
from service.operations.pricing.batches.run import BATCH
from service.operations.pricing.quotes.policy import Policy

router = resource("Batches", reads="price")

_LONGEST_HEADER = 2000
_PRICED = rows_of(
    BatchRow,
    **{name: (field.annotation, field) for name, field in BatchResult.model_fields.items()},
)


@router.get("/batches/{id}/rows", responses=_PRICED, openapi_extra=LIGHT)
def get_batch_rows(context: Caller, id: str) -> Response:
    """The priced file, in the format that was asked for when the batch was sent."""
    record = records.load(context, id, BATCH.name)
    size, pieces = records.stream_bytes(context, id, "content")
    format, result = record.request["format"], BatchResult.model_validate(record.result)
    headers = _headers(format, result, records.warnings_of(record))
    headers |= {"Content-Length": str(size), "ETag": etag_of(id.encode())}
    return StreamingResponse(pieces, 200, headers, MEDIA_TYPES[format])


_Batch = add_run_routes(router, "/batches", BATCH, startable=False, ended=get_batch_rows)
_EXAMPLE: dict[str, Any] = {
    "basis": "thailand",
    "rows": [{"policy": "A-1", "product": "term", "sex": "male", "age": 40, "term": 20}],
}


class Policies(shapes.Request):
    """Beside `rows` may stand the options of the query, and a quote's fields as defaults."""

    model_config = ConfigDict(extra="allow", json_schema_extra={"examples": [_EXAMPLE]})

    rows: list[dict[str, Any]] = Field(min_length=1)
    """A quote's fields, and any of the caller's own."""


class _Unchecked(shapes.Request):
    model_config = ConfigDict(extra="allow")


def _description() -> dict[str, Any]:
    described = takes_files(BatchOptions, json=Policies)
    described["parameters"] += [each | {"required": False} for each in policy_parameters(Policy)]
    return described | PRICING


@router.post(
    "/quotes/batch",
    openapi_extra=_description(),
    responses=_PRICED | {202: {"model": _Batch, "description": "A large batch runs as a job."}},
)
async def price_batch(
    http: Request, context: Caller, format: RowsFormat, wait: Wait = 0
) -> Response:
    """Price each row of a JSON, CSV or XLSX file. A quote's fields in the query are defaults.

    A large batch answers 202, unless `wait` sees it end; its rows are then the answer here too.
    """
    received = await receive(http, _Unchecked, besides=("format", "wait"), json=False)
    if len(received.files) > 1:
        raise InputError("invalid_request", "file: a batch is one file. Send each on its own.")
    upload = received.files[0]
    request = await run_in_threadpool(batch_request, context, upload, dict(received.fields), format)
    started = await run_in_threadpool(run.start_batch, context, upload, request)
    if not isinstance(started, PricedFile):
        return await ANSWERS[BATCH.name](http, context, started, wait)
    headers = _headers(started.format, started.result, started.warnings)
    return Response(started.content, 200, headers, MEDIA_TYPES[started.format])


def _headers(format: Format, result: BatchResult, warnings: list[Notice]) -> dict[str, str]:
    headers = warning_header(warnings) | {
        "Lifecast-Row-Count": str(result.row_count),
        "Lifecast-Error-Count": str(result.error_count),
    }
    if unused := result.reading.ignored_columns:
        # Proxies allow an answer about 4 kB of headers.
        names = ", ".join(
            quote(name[:80].strip(), safe=" ", errors="replace") for name in unused[:500]
        )
        cut = names[:_LONGEST_HEADER].rpartition(", ")[0] + ", ..."
        headers["Lifecast-Unused-Columns"] = names if len(names) <= _LONGEST_HEADER else cut
    if format != "json":
        headers["Content-Disposition"] = f'attachment; filename="quotes.{format}"'
    return headers
