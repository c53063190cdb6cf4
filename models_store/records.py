"""Records: everything that Lifecast stores for a caller, with its inputs and arrays."""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

import sqlalchemy as sa

from models_store.database import raise_revision
from models_store.schema import idempotency_keys, jobs, record_inputs, records

Json = dict[str, Any]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")


@dataclass(frozen=True)
class Record:
    id: str
    kind: str
    name: str | None
    version: int | None
    status: Status
    request: Json
    result: Json | None
    warnings: list[Json]
    error: Json | None
    created_at: datetime
    created_by: str
    lifecast_version: str
    inputs: list[str]
    job_id: str | None
    erased_at: datetime | None = None
    erased_by: str | None = None


def new_id(kind: str) -> str:
    return f"{kind}_{secrets.token_hex(8)}"


def kind_of(record_id: str) -> str:
    return record_id.rpartition("_")[0]


def insert(connection: sa.Connection, record: Record) -> None:
    columns = {name: value for name, value in vars(record).items() if name in records.c}
    connection.execute(sa.insert(records).values(columns))
    link(connection, record.id, record.inputs)


def link(connection: sa.Connection, record_id: str, inputs: Sequence[str]) -> None:
    if inputs:
        links = [{"record_id": record_id, "input_id": source} for source in inputs]
        connection.execute(sa.insert(record_inputs), links)


def next_version(connection: sa.Connection, kind: str, name: str) -> int:
    raise_revision(connection)
    latest = sa.select(sa.func.max(records.c.version)).filter_by(kind=kind, name=name)
    return (connection.scalar(latest) or 0) + 1


def find(connection: sa.Connection, record_id: str) -> Record | None:
    return next(iter(_select(connection, [records.c.id == record_id], 1).values()), None)


def newest(
    connection: sa.Connection,
    kind: str,
    limit: int,
    *,
    before: int | None = None,
    name: str | None = None,
    version: int | None = None,
    input_id: str | None = None,
    created_by: str | None = None,
) -> dict[int, Record]:
    """Records by their position in the store, newest first."""
    conditions = [records.c.kind == kind]
    if before is not None:
        conditions.append(records.c.position < before)
    if name is not None:
        conditions.append(records.c.name == name)
    if version is not None:
        conditions.append(records.c.version == version)
    if input_id is not None:
        conditions.append(records.c.id.in_(_dependents(input_id)))
    if created_by is not None:
        conditions.append(records.c.created_by == created_by)
    return _select(connection, conditions, limit)


def dependents(connection: sa.Connection, record_id: str, limit: int | None = None) -> list[str]:
    return list(connection.scalars(_dependents(record_id).limit(limit)))


def delete(connection: sa.Connection, record_id: str) -> None:
    """Raises `IntegrityError` while another record names this one as an input."""
    raise_revision(connection)
    connection.execute(sa.delete(records).filter_by(id=record_id))


def lock(connection: sa.Connection, record_id: str) -> None:
    """Until the transaction ends, nothing else changes this record or is made from it."""
    connection.execute(sa.select(records.c.id).filter_by(id=record_id).with_for_update())


def erase(connection: sa.Connection, record_id: str, eraser: str, **blanked: Any) -> None:
    marks = {"name": None, "erased_at": datetime.now(UTC), "erased_by": eraser}
    connection.execute(sa.update(records).filter_by(id=record_id).values(marks | blanked))
    # A digest of a short request can be guessed at.
    claims = sa.update(idempotency_keys).filter_by(record_id=record_id)
    connection.execute(claims.values(fingerprint=""))


def intact(connection: sa.Connection, kind: str, before: datetime, limit: int) -> list[str]:
    """Those made before a time and not yet erased."""
    query = sa.select(records.c.id).filter_by(kind=kind, erased_at=None)
    return list(connection.scalars(query.where(records.c.created_at < before).limit(limit)))


def claim_key(connection: sa.Connection, record: Record, key: str, fingerprint: str) -> None:
    """Raises `IntegrityError` if the record's maker has used this idempotency key before."""
    row = {"created_by": record.created_by, "key": key, "fingerprint": fingerprint}
    connection.execute(sa.insert(idempotency_keys).values(**row, record_id=record.id))


def find_claim(connection: sa.Connection, created_by: str, key: str) -> tuple[str, str] | None:
    """The fingerprint and record id that an idempotency key was first used with."""
    query = sa.select(idempotency_keys).filter_by(created_by=created_by, key=key)
    row = connection.execute(query).first()
    return (row.fingerprint, row.record_id) if row else None


def _dependents(record_id: str) -> sa.Select[Any]:
    return sa.select(record_inputs.c.record_id).filter_by(input_id=record_id)


def _select(
    connection: sa.Connection, conditions: Sequence[sa.ColumnElement[bool]], limit: int
) -> dict[int, Record]:
    query = sa.select(records, jobs.c.id.label("job_id")).outerjoin(jobs).where(*conditions)
    ordered = query.order_by(records.c.position.desc()).limit(limit)
    rows = [dict(row) for row in connection.execute(ordered).mappings()]
    links = sa.select(record_inputs).where(record_inputs.c.record_id.in_([r["id"] for r in rows]))
    inputs = defaultdict(list)
    for record_id, input_id in connection.execute(links):
        inputs[record_id].append(input_id)
    positions = [row.pop("position") for row in rows]
    found = (Record(**row, inputs=sorted(inputs[row["id"]])) for row in rows)
    return dict(zip(positions, found, strict=True))
