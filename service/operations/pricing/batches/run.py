"""Price a batch at once, or as a job when it is large."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from math import ceil
from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from models_store.records import Record
from service.actuarial.arrays import Arrays
from service.actuarial.pricing.products import Product
from service.actuarial.problems import InputError
from service.formats.upload import ReadingOptions, Upload
from service.formats.writing import Format
from service.notices import Notice
from service.operations.core import records, runs
from service.operations.core.context import Context
from service.operations.core.errors import NotFoundError
from service.operations.core.shapes import Name, Request
from service.operations.core.validation import parse
from service.operations.mortality.interface import load_mortality
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.batches.reading import Policies, fields_beside_rows, read_policies
from service.operations.pricing.batches.result import BatchResult, format_of, write_answer
from service.operations.pricing.quotes.cases import Case, resolve
from service.operations.pricing.quotes.many import Outcome, Priced, price_many
from service.operations.pricing.quotes.policy import Level, Policy, nested

T = TypeVar("T")

MOST_ROWS_AT_ONCE: dict[Format, int] = {"json": 100_000, "csv": 100_000, "xlsx": 20_000}
MOST_POLICIES_AT_ONCE = 5000
"""Distinct ones, which is what takes time. It is also the least size of a job's step."""
MOST_ILLNESS_COVERS_AT_ONCE = 250
"""Likewise of critical illness with bands, which needs a pass over the paths for each cover."""
MOST_STEPS = 16
_SHARE_A_PASS = ("term", "premium_term", "amount")


class BatchOptions(Request, ReadingOptions):
    name: Name | None = None
    """The name of a batch that runs as a job."""
    bands: bool = True
    """Give bands where the mortality has paths."""
    level: Level = 0.95
    """Of the bands."""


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


@dataclass(frozen=True)
class PricedFile:
    content: bytes
    format: Format
    result: BatchResult
    warnings: list[Notice]


def batch_request(
    upload: Upload, fields: Mapping[str, Any], format: Format | None = None
) -> BatchRequest:
    """From options and defaults, mixed as a query gives them. JSON may hold more beside `rows`."""
    beside_rows = fields_beside_rows(upload)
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


def price_file(context: Context, upload: Upload, request: BatchRequest) -> PricedFile:
    """In this process, whatever the size."""
    return _price_at_once(context, upload, *_accept(context, upload, request))


def start_batch(context: Context, upload: Upload, request: BatchRequest) -> PricedFile | Record:
    """The priced file, or for a large one the record of its job."""
    if earlier := records.earlier_attempt(context):
        return earlier
    request, read = _accept(context, upload, request)
    step_count = _step_count(read, request.bands)
    if len(read.table) <= MOST_ROWS_AT_ONCE[request.format or "csv"] and step_count == 1:
        return _price_at_once(context, upload, request, read)
    plan = BATCH.plan(context, request)
    plan = replace(
        plan,
        inputs=[*plan.inputs, *_found(context, read, "mortality_id", load_mortality)],
        # A single chunk is priced in the last step, which saves reading the file once more.
        chunk_count=step_count if step_count > 1 else 0,
        arrays={"content": np.frombuffer(upload.content, np.uint8)},
    )
    return runs.submit(context, BATCH, plan)


def load_priced_file(context: Context, batch_id: str) -> PricedFile:
    record = records.load(context, batch_id, BATCH.name)
    return PricedFile(
        records.load_arrays(context, batch_id)["content"].tobytes(),
        record.request["format"],
        BatchResult.model_validate(record.result),
        records.warnings_of(record),
    )


def _step_count(read: Policies, bands: bool) -> int:
    covers = {
        repr([pair for pair in each.items() if pair[0] not in _SHARE_A_PASS])
        for each in read.policies
        if bands and isinstance(each, dict) and each.get("product") == "critical_illness"
    }
    work = max(
        len(read.policies) / MOST_POLICIES_AT_ONCE, len(covers) / MOST_ILLNESS_COVERS_AT_ONCE
    )
    return min(ceil(work), MOST_STEPS)


def _accept(
    context: Context, upload: Upload, request: BatchRequest
) -> tuple[BatchRequest, Policies]:
    """Read the file, and settle the answer's format and the version of each basis."""
    if default_basis := request.defaults.get("basis"):
        load_basis(context, default_basis)
    read = read_policies(upload, request.defaults, request, context.reading_limits)
    bases = {name: each.label for name, each in _found(context, read, "basis", load_basis).items()}
    settled = {"format": request.format or format_of(read.table), "filename": upload.filename}
    return request.model_copy(update=settled | {"bases": bases}), read


def _found(
    context: Context, read: Policies, field: str, load: Callable[[Context, str], T]
) -> dict[str, T]:
    """What the rows name in a field. A row that names nothing stored gets its own error later."""
    found = {}
    for name in {each[field] for each in read.policies if isinstance(each, dict) and field in each}:
        with suppress(InputError):
            found[name] = load(context, name)
    return found


def _price_at_once(
    context: Context, upload: Upload, request: BatchRequest, read: Policies
) -> PricedFile:
    priced = _price(context, request, read, 0, len(read.policies))
    return _priced_file(upload, request, read, priced)


def _price(context: Context, request: BatchRequest, read: Policies, first: int, end: int) -> Priced:
    """The rows of these distinct policies."""
    bases = {name: load_basis(context, label) for name, label in request.bases.items()}
    cases = list(map(partial(_case, context, bases), read.policies[first:end]))
    rows = (read.numbers >= first) & (read.numbers < end)
    level = request.level if request.bands else None
    return price_many(context, cases, read.numbers[rows] - first, read.amounts[rows], level)


def _case(
    context: Context, bases: Mapping[str, Basis], fields: dict[str, Any] | InputError
) -> Case | InputError:
    if isinstance(fields, InputError):
        return fields
    try:
        policy = parse(Policy, fields)
        if policy.basis and policy.basis not in bases:
            return NotFoundError(f"There is no basis named {policy.basis!r}.")
        return resolve(context, policy, bases.get(policy.basis or ""))
    except InputError as refusal:
        return InputError(refusal.code, refusal.detail)


def _priced_file(
    upload: Upload, request: BatchRequest, read: Policies, priced: Priced
) -> PricedFile:
    assert request.format is not None
    bases = sorted(set(request.bases.values()))
    content, result, warnings = write_answer(upload, read, priced, bases, request.format)
    return PricedFile(content, request.format, result, warnings)


def _stored_file(context: Context, work: runs.Work[BatchRequest]) -> tuple[Upload, Policies]:
    request = work.request
    upload = Upload(request.filename, records.load_arrays(context, work.id)["content"].tobytes())
    return upload, read_policies(upload, request.defaults, request, context.reading_limits)


def _step(context: Context, work: runs.Work[BatchRequest], number: int) -> Arrays:
    read = _stored_file(context, work)[1]
    first, end = (len(read.policies) * each // work.chunk_count for each in (number, number + 1))
    priced = _price(context, work.request, read, first, end)
    outcomes = [
        [asdict(notice) for notice in each] if isinstance(each, list) else vars(each)
        for each in priced.outcomes
    ]
    return {
        "rows": np.flatnonzero((read.numbers >= first) & (read.numbers < end)),
        "numbers": priced.numbers,
        "premiums": priced.premiums,
        "bands": priced.bands,
        "outcomes": np.frombuffer(json.dumps(outcomes).encode(), np.uint8),
    }


def _finish(
    context: Context, work: runs.Work[BatchRequest], steps: list[Arrays]
) -> runs.Outcome[BatchResult]:
    upload, read = _stored_file(context, work)
    if steps:
        file = _priced_file(upload, work.request, read, _joined(steps))
    else:
        file = _price_at_once(context, upload, work.request, read)
    return runs.Outcome(
        file.result, {"content": np.frombuffer(file.content, np.uint8)}, file.warnings
    )


def _joined(steps: list[Arrays]) -> Priced:
    order = np.concatenate([step["rows"] for step in steps]).argsort()
    premiums, bands = (
        np.concatenate([step[name] for step in steps], axis=-1)[..., order]
        for name in ("premiums", "bands")
    )
    numbers = []
    outcomes: list[Outcome] = []
    for step in steps:
        numbers.append(step["numbers"] + len(outcomes))
        outcomes += [
            list(map(Notice.from_json, each)) if isinstance(each, list) else InputError(**each)
            for each in json.loads(step["outcomes"].tobytes())
        ]
    return Priced(premiums, bands, np.concatenate(numbers)[order], outcomes)


def _plan(context: Context, request: BatchRequest) -> runs.Plan[BatchRequest]:
    return runs.Plan(request, [load_basis(context, label).id for label in request.bases.values()])


BATCH = runs.RunKind("batch", BatchRequest, BatchResult, _plan, _finish, _step, inherits=False)
