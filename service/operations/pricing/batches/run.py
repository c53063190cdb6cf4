"""Price a batch at once, or as a job when it is large."""

import json
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from math import ceil
from typing import Any, TypeVar

import numpy as np

from models_store.records import Record
from service.actuarial.arrays import Arrays, nest, unnest
from service.actuarial.problems import InputError
from service.formats.reading.sheet import text_of
from service.formats.reading.table import RowErrors
from service.formats.upload import Upload
from service.formats.writing import Format
from service.notices import Notice
from service.operations.core import records, runs
from service.operations.core.context import Context
from service.operations.core.errors import NotFoundError
from service.operations.core.personal import Personal
from service.operations.core.validation import parse
from service.operations.mortality.interface import load_mortality
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.batches.own import Own, format_of
from service.operations.pricing.batches.reading import (
    Policies,
    open_table,
    own_records,
    read_policies,
)
from service.operations.pricing.batches.request import BatchRequest
from service.operations.pricing.batches.result import (
    BatchResult,
    PricedFile,
    check_growth,
    write_answer,
)
from service.operations.pricing.quotes.cases import Case, Insurance, resolve
from service.operations.pricing.quotes.many import Outcome, Priced, price_many, with_profit_tests
from service.operations.pricing.quotes.policy import Tested

T = TypeVar("T")

MOST_ROWS_AT_ONCE: dict[Format, int] = {"json": 100_000, "csv": 100_000, "xlsx": 20_000}
MOST_POLICIES_AT_ONCE = 5000
"""Distinct ones, which is what takes time. It is also the least size of a job's step."""
MOST_ILLNESS_COVERS_AT_ONCE = 250
"""Likewise of critical illness with bands, which needs a pass over the paths for each cover."""
MOST_PROFIT_TESTS_AT_ONCE = 1000
MOST_STEPS = 16
_SHARE_A_PASS = ("term", "premium_term", "amount")
_ALSO_IN_EXPORTS = ("lapses", "surrender_values", "commission", "profit", "classes", "illness")
"""A policy system has columns of these names for its own ends. Beside a basis they are not read."""


def price_file(context: Context, upload: Upload, request: BatchRequest) -> PricedFile:
    """In this process, whatever the size."""
    request, own, read = _accept(context, upload, request)
    return _written(context, upload, request, own, read, _price(context, request, read))


def start_batch(context: Context, upload: Upload, request: BatchRequest) -> PricedFile | Record:
    """The priced file, or for a large one the record of its job."""
    if earlier := records.earlier_attempt(context):
        return earlier
    request, own, read = _accept(context, upload, request)
    step_count = _step_count(read, request)
    if len(read.numbers) <= MOST_ROWS_AT_ONCE[request.format or "csv"] and step_count == 1:
        return _written(context, upload, request, own, read, _price(context, request, read))
    arrays = nest("read", read.to_arrays()) | nest("own", own.to_arrays())
    arrays["content"] = np.frombuffer(upload.content if own.format == "json" else b"", np.uint8)
    plan = BATCH.plan(context, request)
    named = (each.get("mortality_id") for each in read.policies if isinstance(each, dict))
    plan = replace(
        plan,
        inputs=[*plan.inputs, *_found(context, named, load_mortality)],
        # A single chunk is priced in the last step, which saves storing its premiums.
        chunk_count=step_count if step_count > 1 else 0,
        arrays=arrays,
    )
    return runs.submit(context, BATCH, plan)


def _step_count(read: Policies, request: BatchRequest) -> int:
    covers = {
        repr([pair for pair in each.items() if pair[0] not in _SHARE_A_PASS])
        for each in read.policies
        if request.bands and isinstance(each, dict) and each.get("product") == "critical_illness"
    }
    most = MOST_PROFIT_TESTS_AT_ONCE if request.profit_test else MOST_POLICIES_AT_ONCE
    work = max(len(read.policies) / most, len(covers) / MOST_ILLNESS_COVERS_AT_ONCE)
    return min(ceil(work), MOST_STEPS)


def _accept(
    context: Context, upload: Upload, request: BatchRequest
) -> tuple[BatchRequest, Own, Policies]:
    """Read the file, and settle the answer's format and the version of each basis."""
    if default_basis := request.defaults.get("basis"):
        load_basis(context, request.bases.get(default_basis, default_basis))
    errors: RowErrors = {}
    table = open_table(upload, request, context.reading_limits, request.profit_test, errors)
    format = request.format or format_of(table)
    check_growth(table, format, context.settings.max_result_bytes)
    named = table.categories("basis", text_of)[0] if "basis" in table else [None]
    bases = _found(
        context,
        (name or default_basis for name in named),
        lambda context, name: load_basis(context, request.bases.get(name, name)),
    )
    given = {name.partition(".")[0] for name in (*table.positions, *request.defaults)}
    unread = set(_ALSO_IN_EXPORTS if "mortality_id" not in given else ())
    if "classes" not in given - unread and not any(each.request.classes for each in bases.values()):
        unread.add("risk_class")
    table.positions = {
        name: at for name, at in table.positions.items() if name.partition(".")[0] not in unread
    }
    by_amount = request.profit_test or {"profit", "reserving"} <= given - unread
    by_amount |= any(each.request.assumptions.depends_on_amount for each in bases.values())
    read = read_policies(table, request.defaults, errors, by_amount)
    labels = {name: each.label for name, each in bases.items()}
    settled = {"format": format, "filename": upload.filename, "bases": labels}
    return request.model_copy(update=settled), Own.of(table), read


def _found(
    context: Context, names: Iterable[str | None], load: Callable[[Context, str], T]
) -> dict[str, T]:
    """A row that names nothing stored gets its own error later."""
    found = {}
    for name in filter(None, set(names)):
        with suppress(InputError):
            found[name] = load(context, name)
    return found


def _price(context: Context, request: BatchRequest, read: Policies) -> Priced:
    bases = {name: load_basis(context, label) for name, label in request.bases.items()}
    kept: dict[Hashable, Insurance] = {}
    cases = [_case(context, bases, kept, fields) for fields in read.policies]
    level = request.level if request.bands else None
    priced = price_many(context, cases, read.numbers, read.amounts, level)
    if not request.profit_test:
        return priced
    charged = [each.get("premium") if isinstance(each, dict) else None for each in read.policies]
    return with_profit_tests(context, cases, priced, read.amounts, charged, level)


def _case(
    context: Context,
    bases: Mapping[str, Basis],
    kept: dict[Hashable, Insurance],
    fields: dict[str, Any] | InputError,
) -> Case | InputError:
    if isinstance(fields, InputError):
        return fields
    try:
        policy = parse(Tested, fields)
        if policy.basis and policy.basis not in bases:
            return NotFoundError(f"There is no basis named {policy.basis!r}.")
        return resolve(context, policy, bases.get(policy.basis or ""), kept)
    except InputError as refusal:
        return InputError(refusal.code, refusal.detail)


def _written(
    context: Context,
    upload: Upload,
    request: BatchRequest,
    own: Own,
    read: Policies,
    priced: Priced,
) -> PricedFile:
    assert request.format is not None
    bases = sorted(set(request.bases.values()))
    sent = own_records(upload, context.reading_limits, {})
    return write_answer(context, sent, own, read, priced, bases, request.format)


def _stored_policies(context: Context, batch_id: str) -> Policies | None:
    """None in a job that an earlier release queued, which its last step prices whole."""
    arrays = unnest("read", records.load_arrays(context, batch_id, "read"))
    return Policies.from_arrays(arrays) if arrays else None


def _step(context: Context, work: runs.Work[BatchRequest], number: int) -> Arrays:
    if (read := _stored_policies(context, work.id)) is None:
        return {}
    first, end = (len(read.policies) * each // work.chunk_count for each in (number, number + 1))
    rows = np.flatnonzero((read.numbers >= first) & (read.numbers < end))
    part = replace(
        read,
        policies=read.policies[first:end],
        numbers=read.numbers[rows] - first,
        amounts=read.amounts[rows],
    )
    priced = _price(context, work.request, part)
    places: dict[InputError | tuple[Notice, ...], int] = {}
    keys = (tuple(each) if isinstance(each, list) else each for each in priced.outcomes)
    numbers = np.array([places.setdefault(key, len(places)) for key in keys])
    outcomes = [
        list(map(asdict, each)) if isinstance(each, tuple) else vars(each) for each in places
    ]
    return {
        "rows": rows,
        "numbers": numbers[priced.numbers],
        "premiums": priced.premiums,
        "bands": priced.bands,
        "profits": np.empty((0, len(rows))) if priced.profits is None else priced.profits,
        "outcomes": np.frombuffer(json.dumps(outcomes).encode(), np.uint8),
    }


def _finish(
    context: Context, work: runs.Work[BatchRequest], steps: list[Arrays]
) -> runs.Outcome[BatchResult]:
    request = work.request
    content = b"".join(records.stream_bytes(context, work.id, "content")[1])
    upload = Upload(request.filename, content)
    if read := _stored_policies(context, work.id):
        priced = _joined(steps) if steps else _price(context, request, read)
        own = Own.from_arrays(unnest("own", records.load_arrays(context, work.id, "own")))
        file = _written(context, upload, request, own, read, priced)
    else:
        file = price_file(context, upload, request)
    arrays = {"content": np.frombuffer(file.content, np.uint8)}
    return runs.Outcome(file.result, arrays, file.warnings)


def _joined(steps: list[Arrays]) -> Priced:
    order = np.concatenate([step["rows"] for step in steps]).argsort()
    premiums, bands, profits = (
        np.concatenate([step.pop(name) for step in steps], axis=-1).take(order, axis=-1)
        for name in ("premiums", "bands", "profits")
    )
    numbers = []
    outcomes: list[Outcome] = []
    for step in steps:
        numbers.append(step["numbers"] + len(outcomes))
        outcomes += [
            list(map(Notice.from_json, each)) if isinstance(each, list) else InputError(**each)
            for each in json.loads(step["outcomes"].tobytes())
        ]
    return Priced(
        premiums, bands, np.concatenate(numbers)[order], outcomes, profits if len(profits) else None
    )


def _plan(context: Context, request: BatchRequest) -> runs.Plan[BatchRequest]:
    return runs.Plan(request, [load_basis(context, label).id for label in request.bases.values()])


BATCH = runs.RunKind("batch", BatchRequest, BatchResult, _plan, _finish, _step, inherits=False)
BATCH_CONTENT = Personal(
    BATCH.name,
    request={"name": None, "filename": "", "defaults": {}},
    result={"reading.filename": None},
)
