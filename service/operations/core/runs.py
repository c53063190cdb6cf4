"""Runs: records whose result takes a job to make."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Generic

import sqlalchemy as sa

from models_store import jobs
from models_store import records as store
from models_store.records import Record
from service.actuarial.arrays import Arrays
from service.notices import Notice
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.core.definitions import definitions
from service.operations.core.errors import BusyError
from service.operations.core.shapes import RequestT, ResultT, as_json


@dataclass(frozen=True)
class Plan(Generic[RequestT]):
    """An accepted request, with every default resolved.

    `arrays` is for input that the request cannot hold, such as a file. The steps read it with
    `records.load_arrays`, and the outcome's arrays replace it.
    """

    request: RequestT
    inputs: Sequence[str]
    chunk_count: int = 0
    warnings: Sequence[Notice] = ()
    arrays: Arrays | None = None


@dataclass(frozen=True)
class Work(Generic[RequestT]):
    """What a step is told of its run."""

    id: str
    request: RequestT
    chunk_count: int


@dataclass(frozen=True)
class Outcome(Generic[ResultT]):
    result: ResultT
    arrays: Arrays = field(default_factory=dict)
    warnings: Sequence[Notice] = ()


@dataclass(frozen=True)
class RunKind(Generic[RequestT, ResultT]):
    """One kind of long work.

    `plan` runs in the request, so it must be quick; it refuses what it can see to be wrong.
    `chunk` and `finish` run in pool processes on any machine, perhaps twice, and so depend on
    nothing but their arguments and the store. An `InputError` there fails the job with its code.
    A chunk should take half a second or more. `inherits` is as in `records.save`.
    Whatever `finish` gives to `records.save` is stored with its result, or not at all.
    """

    name: str
    request: type[RequestT]
    result: type[ResultT]
    plan: Callable[[Context, RequestT], Plan[RequestT]]
    finish: Callable[[Context, Work[RequestT], list[Arrays]], Outcome[ResultT]]
    chunk: Callable[[Context, Work[RequestT], int], Arrays] | None = None
    inherits: bool = True


@cache
def kinds() -> dict[str, RunKind[Any, Any]]:
    """Every `RunKind` that a module of `operations` defines."""
    return {value.name: value for value in definitions() if isinstance(value, RunKind)}


def start(context: Context, kind: RunKind[RequestT, Any], request: RequestT) -> Record:
    return records.earlier_attempt(context) or submit(context, kind, kind.plan(context, request))


def submit(context: Context, kind: RunKind[RequestT, Any], plan: Plan[RequestT]) -> Record:
    """Store the run and queue its job in one transaction, so neither exists without the other."""
    name = getattr(plan.request, "name", None)
    job_id = store.new_id("job")
    draft = records.draft(context, kind.name, plan.request, name, plan.warnings, plan.inputs)
    record = replace(draft, status="queued", job_id=job_id)

    def write(connection: sa.Connection) -> Record:
        _check_room(connection, context.settings.max_queued_jobs)
        records.insert(connection, record, plan.arrays)
        jobs.insert(connection, job_id, record.id, plan.chunk_count + 1)
        if context.dispatch:
            steps = jobs.due_steps(connection, job_id)
            context.dispatch(connection, job_id, steps, urgent=len(steps) == 1)
        return record

    return records.write_once(context, record, write)


def carry_out(
    context: Context, kind: RunKind[RequestT, Any], request: RequestT, said: Sequence[Notice] = ()
) -> Record:
    """A whole run, made within another's last step and stored with that one's result.

    `said` is what the other has to say of the choices that it made for this one.
    """
    assert context.staged is not None
    plan = kind.plan(context, request)
    name = getattr(plan.request, "name", None)
    warnings = [*said, *plan.warnings]
    record = records.draft(context, kind.name, plan.request, name, warnings, plan.inputs)
    context.staged[record.id] = record, plan.arrays
    work = Work(record.id, kind.request.model_validate(record.request), plan.chunk_count)
    chunks = [kind.chunk(context, work, n) for n in range(plan.chunk_count)] if kind.chunk else []
    outcome = kind.finish(context, work, chunks)
    record = replace(concluded(context, kind, record, outcome), job_id=store.new_id("job"))
    context.staged[record.id] = record, outcome.arrays
    return record


def concluded(
    context: Context, kind: RunKind[Any, Any], record: Record, outcome: Outcome[Any]
) -> Record:
    inherited = trail.inherited(context, record) if kind.inherits else []
    warnings = trail.with_warnings(record, [*outcome.warnings, *inherited])
    return replace(record, result=as_json(outcome.result), warnings=warnings)


def _check_room(connection: sa.Connection, limit: int) -> None:
    if sum(jobs.count_unfinished(connection).values()) >= limit:
        raise BusyError(
            "too_many_jobs",
            f"{limit} jobs are unfinished, which is the limit (LIFECAST_MAX_QUEUED_JOBS). "
            "Try again when some have ended.",
            retry_after=10,
        )
