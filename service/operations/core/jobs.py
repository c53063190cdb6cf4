"""Follow a job, cancel it, and carry out its steps."""

import logging
import re
from dataclasses import dataclass, replace
from datetime import datetime

from models_store import encoding, jobs, pieces, workers
from models_store import records as store
from models_store.database import UNAVAILABLE
from models_store.jobs import Job
from models_store.records import Status, kind_of
from service.actuarial.problems import InputError
from service.operations.core import records, runs
from service.operations.core.context import Context, Staged
from service.operations.core.errors import ConflictError, NotFoundError
from service.operations.core.shapes import Answer, Failure

logger = logging.getLogger(__name__)


class JobState(Answer):
    id: str
    run_id: str
    """The fit, projection or other run that the job makes."""
    status: Status
    progress: float
    """The share of its steps that is done, from 0 to 1."""
    error: Failure | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None

    @classmethod
    def of(cls, job: Job) -> "JobState":
        derived = {"run_id": job.record_id, "progress": job.steps_done / job.step_count}
        return cls.model_validate(vars(job) | derived)


@dataclass(frozen=True)
class Workload:
    workers: int
    jobs: dict[str, int]


def workload(context: Context) -> Workload:
    with context.engine.connect() as connection:
        return Workload(len(workers.alive(connection)), jobs.count_unfinished(connection))


def find(context: Context, job_id: str) -> Job:
    if re.fullmatch(r"job_[0-9a-f]+", job_id):
        with context.engine.connect() as connection:
            job = jobs.find(connection, job_id)
        if job and (context.role != "price" or job.created_by == context.caller):
            return job
    raise NotFoundError(f"There is no job with the id {job_id[:80]!r}.")


def cancel(context: Context, job_id: str) -> Job:
    """The job ends at once; its workers notice within a second and stop computing."""
    job = find(context, job_id)
    with context.engine.begin() as connection:
        jobs.end(connection, job, "cancelled")
    job = find(context, job_id)
    if job.status != "cancelled":
        raise ConflictError("already_ended", f"{job_id} has {job.status} already.")
    return job


def fail(context: Context, job: Job, code: str, detail: str) -> None:
    with context.engine.begin() as connection:
        jobs.end(connection, job, "failed", error={"code": code, "detail": detail})


def perform(context: Context, job: Job, step: int) -> None:
    """Carry out one step and store what it made. Raises only if the database is unavailable."""
    try:
        _perform(context, job, step)
    except UNAVAILABLE:
        raise
    except InputError as error:
        fail(context, job, error.code, error.detail)
    except MemoryError:
        fail(context, job, "out_of_memory", "The worker ran out of memory. Ask for less at once.")
    except Exception:
        logger.exception("job failed", extra={"fields": {"job_id": job.id}})
        detail = f"A fault in Lifecast stopped the job. The worker's log has it under {job.id}."
        fail(context, job, "internal_error", detail)


def _perform(context: Context, job: Job, step: int) -> None:
    record = records.find(context, job.record_id, kind_of(job.record_id))
    kind = runs.kinds()[record.kind]
    work = runs.Work(record.id, kind.request.model_validate(record.request), job.last_step)
    if step < job.last_step:
        assert kind.chunk, f"{kind.name} plans chunks but cannot compute them"
        arrays = kind.chunk(context, work, step)
        records.check_size(context, arrays)
        with context.engine.begin() as connection:
            jobs.save_chunk(connection, job, step, arrays)
        return
    try:
        chunks = [
            encoding.decode(pieces.Reader(context.engine.connect, record.id, number))
            for number in range(job.last_step)
        ]
    except pieces.MissingContentError:
        return  # The job has ended meanwhile, and its chunks went with it.
    staged: Staged = {}
    context = replace(context, caller=record.created_by, staged=staged)
    outcome = kind.finish(context, work, chunks)
    chunks.clear()
    records.check_size(context, outcome.arrays)
    record = runs.concluded(context, kind, record, outcome)
    with context.engine.begin() as connection:
        if jobs.end(connection, job, "succeeded", result=record.result, warnings=record.warnings):
            encoding.store(connection, record.id, outcome.arrays)
            for made, content in staged.values():
                records.insert(connection, made, content)
                if made.job_id:
                    jobs.insert_ended(connection, made.job_id, made.id)
            store.link(connection, record.id, list(staged))
