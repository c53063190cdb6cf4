"""Answers that are tables: JSON rows, CSV or XLSX, by `?format=` or `Accept`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, create_model

from service.formats import writing
from service.formats.writing import Format
from service.notices import Notice
from service.operations.core.shapes import Generated

MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
Level = Annotated[float, Query(gt=0, lt=1, description="The share of paths inside the bands.")]


async def asked_format(
    request: Request,
    format: Annotated[Format | None, Query(description="Overrides the Accept header.")] = None,
) -> Format | None:
    accept = request.headers.get("accept", "").lower()
    places = {name: accept.find(media) for name, media in MEDIA_TYPES.items() if media in accept}
    return format or min(places, key=places.__getitem__, default=None)


RowsFormat = Annotated[Format | None, Depends(asked_format)]
"""None when the caller has no preference."""


def rows_of(row: type[BaseModel], **other_fields: Any) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that answers with a table of these rows."""
    model = create_model(
        f"{row.__name__}List",
        __base__=Generated,
        rows=list[row],  # type: ignore[valid-type]
        warnings=list[Notice],
        **other_fields,
    )
    content = {
        MEDIA_TYPES["csv"]: {"schema": {"type": "string"}},
        MEDIA_TYPES["xlsx"]: {"schema": {"type": "string", "format": "binary"}},
    }
    return {200: {"model": model, "content": content}}


def rows_response(
    columns: writing.Columns,
    format: Format | None,
    name: str,
    warnings: Sequence[Notice] = (),
    other_fields: Mapping[str, Any] | None = None,
) -> Response:
    """`name` is the file's, in ASCII. A header has the codes of the warnings, for CSV."""
    headers = warning_header(warnings)
    if format in (None, "json"):
        fields = {**(other_fields or {}), "warnings": [asdict(warning) for warning in warnings]}
        return Response(writing.to_json(columns, fields), 200, headers, MEDIA_TYPES["json"])
    headers["Content-Disposition"] = f'attachment; filename="{name}.{format}"'
    if format == "csv":
        return Response(writing.to_csv(columns), 200, headers, MEDIA_TYPES["csv"])
    content = writing.to_xlsx({"Table": columns, **writing.warnings_sheet(warnings)})
    return Response(content, 200, headers, MEDIA_TYPES["xlsx"])


def warning_header(warnings: Sequence[Notice]) -> dict[str, str]:
    return {"Lifecast-Warnings": ", ".join(w.code for w in warnings)} if warnings else {}
