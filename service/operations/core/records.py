"""Save, load, list and delete anything stored."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from typing import TypeVar

import numpy as np
import sqlalchemy as sa
from pydantic import BaseModel

from models_store import encoding, pieces, space
from models_store import records as store
from models_store.records import UNFINISHED, Record, kind_of
from service import VERSION
from service.actuarial.arrays import Arrays
from service.actuarial.problems import InputError
from service.formats import writing
from service.notices import Notice
from service.operations.core import trail
from service.operations.core.context import Context
from service.operations.core.errors import ConflictError, ErasedError, NotFoundError
from service.operations.core.personal import personal_kinds
from service.operations.core.shapes import Listing, Page, Stored, as_json

StoredT = TypeVar("StoredT", bound=Stored)

_ID = re.compile(r"[a-z_]+_[0-9a-f]{16}")


def save(
    context: Context,
    kind: str,
    *,
    result: BaseModel,
    request: BaseModel | None = None,
    name: str | None = None,
    warnings: Iterable[Notice] = (),
    arrays: Arrays | None = None,
    inputs: Iterable[str] = (),
    versioned: bool = False,
    inherits: bool = True,
) -> Record:
    """Store a finished thing; with `versioned`, as the next version of its name.

    It `inherits` its inputs' warnings, unless it has chosen among them itself, as a price does.
    Answer from the returned record: on a retried `Idempotency-Key` it is the earlier one.
    In a job's `finish`, it is stored with the job's result and becomes one of the run's inputs.
    """
    record = replace(draft(context, kind, request, name, warnings, inputs), result=as_json(result))
    if inherits:
        record = replace(
            record, warnings=trail.with_warnings(record, trail.inherited(context, record))
        )
    check_size(context, arrays)
    if context.staged is not None:
        assert not versioned, "a version is numbered when it is stored"
        context.staged[record.id] = record, arrays
        return record

    def write(connection: sa.Connection) -> Record:
        version = store.next_version(connection, kind, name) if versioned and name else None
        numbered = replace(record, version=version)
        insert(connection, numbered, arrays)
        return numbered

    saved = write_once(context, record, write)
    if versioned:
        context.cache.clear()
    return saved


def check_size(context: Context, arrays: Arrays | None) -> None:
    size = sum(np.asarray(array).nbytes for array in (arrays or {}).values())
    writing.check_size(size, context.settings.max_result_bytes)


def insert(connection: sa.Connection, record: Record, arrays: Arrays | None) -> None:
    store.insert(connection, record)
    if declared := personal_kinds().get(record.kind):
        # After the insert, whose lock on each input holds off an erasure.
        for input_id in record.inputs:
            source = kind_of(input_id) in declared.follows and store.find(connection, input_id)
            if source and source.erased_at:
                raise ErasedError(input_id)
    if arrays is not None:
        encoding.store(connection, record.id, arrays)


def draft(
    context: Context,
    kind: str,
    request: BaseModel | None,
    name: str | None,
    warnings: Iterable[Notice],
    inputs: Iterable[str],
) -> Record:
    record = Record(
        id=store.new_id(kind),
        kind=kind,
        # A name may come from a file's, which no request model has checked.
        name=name and re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", name)[:200],
        version=None,
        status="succeeded",
        request=as_json(request),
        result=None,
        warnings=[],
        error=None,
        created_at=datetime.now(UTC),
        created_by=context.caller,
        lifecast_version=VERSION,
        inputs=sorted(set(inputs)),
        job_id=None,
    )
    return replace(record, warnings=trail.with_warnings(record, warnings))


def write_once(
    context: Context, record: Record, write: Callable[[sa.Connection], Record]
) -> Record:
    """Run `write` in one transaction, unless this request's idempotency key has a record."""
    if earlier := earlier_attempt(context):
        return earlier
    try:
        with context.engine.begin() as connection:
            written = write(connection)
            if claim := context.idempotency:
                store.claim_key(connection, written, claim.key, claim.fingerprint)
            return written
    except sa.exc.IntegrityError:
        # Either a concurrent retry came first, or an input has just been deleted.
        if earlier := earlier_attempt(context):
            return earlier
        for input_id in record.inputs:
            find(context, input_id, kind_of(input_id))
        raise


def earlier_attempt(context: Context) -> Record | None:
    """The record that this request's idempotency key has made already, if any."""
    if context.idempotency is None:
        return None
    with context.engine.connect() as connection:
        claim = store.find_claim(connection, context.caller, context.idempotency.key)
        if claim is None:
            return None
        if not claim[0]:
            raise ErasedError(claim[1])
        if claim[0] != context.idempotency.fingerprint:
            raise InputError(
                "idempotency_key_reused",
                "This Idempotency-Key was used with another request. Send a new key for each.",
            )
        return store.find(connection, claim[1])


def find(context: Context, record_id: str, *kinds: str) -> Record:
    """The record of one of these kinds, in any status."""
    wanted = " or ".join(spoken(kind) for kind in kinds)
    if not _ID.fullmatch(record_id):
        raise NotFoundError(f"There is no {wanted} with the id {record_id[:80]!r}.")
    record = context.record(record_id)
    if record is None or only_maker(context, record.kind) not in (None, record.created_by):
        raise NotFoundError(f"There is no {wanted} with the id {record_id!r}.")
    if record.kind not in kinds:
        raise NotFoundError(f"{record_id} is no {wanted}: its kind is {spoken(record.kind)}.")
    return record


def is_id(value: object) -> bool:
    return isinstance(value, str) and bool(_ID.fullmatch(value))


def only_maker(context: Context, kind: str) -> str | None:
    """The one key whose records of this kind the caller may see, or None for anyone's."""
    return context.caller if context.role == "price" and kind in personal_kinds() else None


def load(context: Context, record_id: str, *kinds: str) -> Record:
    """The record of one of these kinds, which must have its result."""
    record = find(context, record_id, *kinds)
    if record.status in UNFINISHED:
        raise ConflictError(
            "not_ready", f"{record_id} is still {record.status}. Read it with ?wait=60 first."
        )
    if record.status != "succeeded":
        reason = f"it failed. {record.error['detail']}" if record.error else "it was cancelled."
        raise ConflictError("no_result", f"{record_id} has no result: {reason}")
    return record


def load_arrays(context: Context, record_id: str, *prefixes: str) -> Arrays:
    """The arrays of a record that `load` has found; with `prefixes`, only those named so.

    Of an erased record only the declared totals can be had, and only by their prefixes.
    """
    wanted = prefixes or ("",)
    if context.staged and record_id in context.staged:
        staged = context.staged[record_id][1] or {}
        return {name: np.asarray(staged[name]) for name in staged if name.startswith(wanted)}
    with _content(context, record_id, wanted) as file:
        return encoding.decode(file, wanted)


def stream_bytes(context: Context, record_id: str, name: str) -> tuple[int, Iterator[bytes]]:
    """The size of one array of bytes, such as a file, and its content a piece at a time."""
    with _content(context, record_id, (name,)) as file:
        return encoding.stream(file, name)


@contextmanager
def _content(context: Context, record_id: str, wanted: tuple[str, ...]) -> Iterator[pieces.Reader]:
    """The check for erasure comes last, so that it also sees one that overtook the reading."""
    try:
        yield pieces.Reader(context.engine.connect, record_id)
    except pieces.MissingContentError:
        raise NotFoundError(f"{record_id} has been deleted.") from None
    finally:
        declared = personal_kinds().get(kind_of(record_id))
        if declared and not all(prefix.startswith(declared.totals) for prefix in wanted):
            record = context.record(record_id)
            if record and record.erased_at:
                raise ErasedError(record_id)


def load_version(context: Context, kind: str, name: str, version: int | None = None) -> Record:
    """One version of a name, by default the latest."""
    found: dict[int, Record] = {}
    if name.isprintable() and (version or 0) < 2**31:
        with context.engine.connect() as connection:
            found = store.newest(connection, kind, 1, name=name, version=version)
    if not found:
        label = name if version is None else f"{name}@{version}"
        raise NotFoundError(f"There is no {spoken(kind)} named {label[:220]!r}.")
    return next(iter(found.values()))


def page(context: Context, kind: str, listing: Listing, view: type[StoredT]) -> Page[StoredT]:
    with context.engine.connect() as connection:
        found = store.newest(
            connection,
            kind,
            listing.limit + 1,
            before=None if listing.cursor is None else int(listing.cursor),
            name=listing.name,
            input_id=listing.input_id,
            created_by=only_maker(context, kind),
        )
    positions = list(found)[: listing.limit]
    return Page(
        items=[view.of(found[position]) for position in positions],
        next_cursor=str(positions[-1]) if len(found) > listing.limit else None,
    )


def delete(context: Context, record_id: str, kind: str) -> None:
    record = find(context, record_id, kind)
    if record.status in UNFINISHED:
        raise ConflictError(
            "not_ready", f"{record_id} is still {record.status}. Cancel {record.job_id} first."
        )
    try:
        with context.engine.begin() as connection:
            store.delete(connection, record_id)
    except sa.exc.IntegrityError:
        with context.engine.connect() as connection:
            users = ", ".join(store.dependents(connection, record_id, limit=10))
        raise ConflictError(
            "in_use", f"{record_id} cannot be deleted while these depend on it: {users}."
        ) from None
    context.cache.clear()
    space.forget_old_pages(context.engine)


def warnings_of(record: Record) -> list[Notice]:
    return [Notice.from_json(warning) for warning in record.warnings]


def spoken(kind: str) -> str:
    return kind.replace("_", " ")
