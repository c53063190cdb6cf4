"""What is asked of a batch."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from service.actuarial.pricing.products import Product
from service.actuarial.problems import InputError
from service.formats.upload import ReadingOptions, Upload
from service.formats.writing import Format
from service.operations.core.context import Context
from service.operations.core.shapes import Name, Request
from service.operations.core.validation import parse
from service.operations.pricing.batches.reading import own_records
from service.operations.pricing.quotes.policy import Level, Policy, nested


class BatchOptions(Request, ReadingOptions):
    name: Name | None = None
    """The name of a batch that runs as a job."""
    bands: bool = True
    """Give bands where the mortality has paths."""
    level: Level = 0.95
    """Of the bands."""
    profit_test: bool = False
    """Add each policy's profit: at its `premium`, where the file has one, or else the gross one."""


class BatchRequest(BatchOptions):
    """How a file of policies is to be priced."""

    filename: str = ""
    format: Format | None = None
    """Of the answer; by default that of the file."""
    defaults: dict[str, Any] = Field(default_factory=dict)
    """A quote's fields, for every row that has no value of its own."""
    bases: dict[str, str] = Field(default_factory=dict)
    """The version that each name of a basis had when the batch arrived."""


class _Defaults(Policy):
    """Only the fields that were given are kept, so this default never reaches a row."""

    product: Product = "term"


def batch_request(
    context: Context, upload: Upload, fields: Mapping[str, Any], format: Format | None = None
) -> BatchRequest:
    """From options and defaults, mixed as a query gives them. JSON may hold more beside `rows`."""
    beside_rows: dict[str, Any] = {}
    deque(own_records(upload, context.reading_limits, beside_rows), maxlen=0)
    if beside_rows.pop("rows", None) is None:
        beside_rows = {}
    if twice := beside_rows.keys() & fields.keys():
        raise InputError("invalid_request", f'"{min(twice)}" is given twice.')
    fields = {**fields, **beside_rows}
    options = {name: value for name, value in fields.items() if name in BatchOptions.model_fields}
    defaults = nested(pair for pair in fields.items() if pair[0] not in options)
    checked = parse(_Defaults, {k: v for k, v in defaults.items() if k != "second_life"})
    flat = checked.model_dump(mode="json", exclude_unset=True)
    if isinstance(second := defaults.get("second_life"), dict):
        flat |= {f"second_life.{name}": value for name, value in second.items()}
    elif second is not None:
        flat["second_life"] = second
    return parse(BatchRequest, options | {"defaults": flat, "format": format})
