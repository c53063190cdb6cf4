"""Erase what a record, and all that was made from it by policy, holds about persons."""

import logging
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from models_store import encoding, jobs, pieces, space
from models_store import records as store
from models_store.database import raise_revision
from models_store.records import Json, Record, kind_of
from service.actuarial.arrays import Arrays
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.personal import personal_kinds

logger = logging.getLogger(__name__)

RETENTION = "retention period"
"""Who erased a record that was kept for its time. No key can have this name."""

_ERASED = "The text has been erased."
_EXPIRED_AT_ONCE = 100


def erase(context: Context, record_id: str, kind: str) -> Record:
    """Safe to repeat: the first erasure's date and name stand."""
    records.find(context, record_id, kind)
    _erase_all(context, [record_id], context.caller)
    return records.find(context, record_id, kind)


def erase_expired(context: Context) -> bool:
    """Erase some of what has outlived its retention period. False if there was none."""
    now = datetime.now(UTC)
    with context.engine.connect() as connection:
        expired = [
            record_id
            for kind, days in context.settings.retention_days.items()
            for record_id in store.intact(connection, kind, now - timedelta(days), _EXPIRED_AT_ONCE)
        ]
    if expired:
        _erase_all(context, expired, RETENTION)
    return bool(expired)


def _erase_all(context: Context, record_ids: list[str], eraser: str) -> None:
    with context.engine.begin() as connection:
        raise_revision(connection)
        erased = [each for root in record_ids for each in _erase(connection, root, eraser)]
    context.cache.clear()
    space.forget_old_pages(context.engine)
    logger.info("erased", extra={"fields": {"ids": erased, "erased_by": eraser}})


def _erase(connection: sa.Connection, record_id: str, eraser: str) -> list[str]:
    store.lock(connection, record_id)
    record = store.find(connection, record_id)
    if record is None or record.erased_at:
        return []
    declared = personal_kinds()[record.kind]
    if record.job_id and (job := jobs.find(connection, record.job_id)):
        jobs.end(connection, job, "cancelled")
    totals: Arrays = {}
    if declared.totals:
        with suppress(pieces.MissingContentError):
            stored = pieces.Reader(lambda: nullcontext(connection), record_id)
            totals = encoding.decode(stored, declared.totals)
    pieces.delete(connection, record_id)
    if totals:
        encoding.store(connection, record_id, totals)
    store.erase(
        connection,
        record_id,
        eraser,
        request=_blanked(record.request, declared.request),
        result=record.result and _blanked(record.result, declared.result),
        warnings=[_without_text(warning) for warning in record.warnings],
        error=record.error and record.error | {"detail": _ERASED},
    )
    erased = [record_id]
    for made in store.dependents(connection, record_id):
        follower = personal_kinds().get(kind_of(made))
        if follower and record.kind in follower.follows:
            erased += _erase(connection, made, eraser)
    return erased


def _blanked(fields: Json, blanks: Mapping[str, Any]) -> Json:
    """The empty path stands for the whole."""
    fields = dict(blanks.get("", fields))
    for path, blank in blanks.items():
        name, _, rest = path.partition(".")
        if fields.get(name) is not None:
            fields[name] = _blanked(fields[name], {rest: blank}) if rest else blank
    return fields


def _without_text(warning: Json) -> Json:
    """One that bears on a price is about a mortality. Any other may quote a row."""
    if Notice.from_json(warning).declaration.bears_on_price:
        return warning
    return warning | {"message": _ERASED, "remedy": None}
