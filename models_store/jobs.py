"""Jobs and their steps. Every change is safe to repeat, because a step may run twice.

Each transaction changes the record's row first, so writers take their locks in one order.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, cast

import sqlalchemy as sa

from models_store import encoding, pieces
from models_store.records import UNFINISHED, Json, Status
from models_store.schema import job_steps, jobs, records
from service.actuarial.arrays import Arrays


@dataclass(frozen=True)
class Job:
    """The work behind one record: its chunks, then a last step that makes the result."""

    id: str
    record_id: str
    step_count: int
    steps_done: int
    started_at: datetime | None
    ended_at: datetime | None
    status: Status
    error: Json | None
    created_at: datetime
    created_by: str

    @property
    def last_step(self) -> int:
        return self.step_count - 1


_JOBS = sa.select(jobs, *records.c["status", "error", "created_at", "created_by"]).join(records)
_IS_UNFINISHED = records.c.status.in_(UNFINISHED)


def insert(connection: sa.Connection, job_id: str, record_id: str, step_count: int) -> None:
    job = {"id": job_id, "record_id": record_id, "step_count": step_count, "steps_done": 0}
    connection.execute(sa.insert(jobs).values(job))
    steps = [{"job_id": job_id, "number": number, "attempts": 0} for number in range(step_count)]
    connection.execute(sa.insert(job_steps), steps)


def insert_ended(connection: sa.Connection, job_id: str, record_id: str) -> None:
    """For a run that another job has made whole."""
    now = datetime.now(UTC)
    job = {"id": job_id, "record_id": record_id, "started_at": now, "ended_at": now}
    connection.execute(sa.insert(jobs).values(**job, step_count=1, steps_done=1))


def find(connection: sa.Connection, job_id: str) -> Job | None:
    row = connection.execute(_JOBS.where(jobs.c.id == job_id)).mappings().first()
    return Job(**row) if row else None


def unfinished(connection: sa.Connection) -> list[Job]:
    query = _JOBS.where(_IS_UNFINISHED).order_by(records.c.position)
    return [Job(**row) for row in connection.execute(query).mappings()]


def count_unfinished(connection: sa.Connection) -> dict[str, int]:
    query = sa.select(records.c.status, sa.func.count()).where(_IS_UNFINISHED)
    counts = {row[0]: row[1] for row in connection.execute(query.group_by(records.c.status))}
    return {status: counts.get(status, 0) for status in UNFINISHED}


def due_steps(connection: sa.Connection, job_id: str) -> list[int]:
    """The steps that can run now: the chunks not yet done, and after them the last step."""
    query = sa.select(job_steps.c.number).filter_by(job_id=job_id, done=False)
    waiting = sorted(connection.scalars(query))
    return waiting[:-1] or waiting


def begin_step(connection: sa.Connection, job: Job, number: int) -> int | None:
    """Count an attempt and return its number, or None if the step is no longer wanted."""
    if not _set_while_unfinished(connection, job, status="running"):
        return None
    first_start = sa.update(jobs).filter_by(id=job.id, started_at=None)
    connection.execute(first_start.values(started_at=datetime.now(UTC)))
    counted = _waiting_step(job, number).values(attempts=job_steps.c.attempts + 1)
    return cast(int | None, connection.scalar(counted.returning(job_steps.c.attempts)))


def excuse_attempt(connection: sa.Connection, job: Job, number: int, outage: bool) -> int:
    """Take back an attempt that ended through no fault of the job. Gives the outages so far."""
    excused = _waiting_step(job, number).values(
        attempts=job_steps.c.attempts - 1, excuses=job_steps.c.excuses + int(outage)
    )
    return connection.scalar(excused.returning(job_steps.c.excuses)) or 0


def save_chunk(connection: sa.Connection, job: Job, number: int, arrays: Arrays) -> None:
    if not _set_while_unfinished(connection, job, status="running"):
        return
    if connection.execute(_waiting_step(job, number).values(done=True)).rowcount:
        encoding.store(connection, job.record_id, arrays, number)
        progress = sa.update(jobs).filter_by(id=job.id).values(steps_done=jobs.c.steps_done + 1)
        connection.execute(progress)


def end(connection: sa.Connection, job: Job, status: Status, **outcome: Any) -> bool:
    """Give the record its final state. False if it has one already, which then stands.

    The chunks go, and so does any file that the job was given.
    """
    if not _set_while_unfinished(connection, job, status=status, **outcome):
        return False
    steps_done = job.step_count if status == "succeeded" else jobs.c.steps_done
    ended = sa.update(jobs).filter_by(id=job.id)
    connection.execute(ended.values(ended_at=datetime.now(UTC), steps_done=steps_done))
    connection.execute(sa.delete(job_steps).filter_by(job_id=job.id))
    pieces.delete(connection, job.record_id)
    return True


def _set_while_unfinished(connection: sa.Connection, job: Job, **values: Any) -> bool:
    change = sa.update(records).filter_by(id=job.record_id).where(_IS_UNFINISHED).values(values)
    return bool(connection.execute(change).rowcount)


def _waiting_step(job: Job, number: int) -> sa.Update:
    return sa.update(job_steps).filter_by(job_id=job.id, number=number, done=False)
