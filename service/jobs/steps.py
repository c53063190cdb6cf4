"""See one step through: count its attempts, and outlast crashes and an absent database."""

import logging
import threading
import time
from contextlib import suppress

from models_store import jobs as store
from models_store.database import UNAVAILABLE
from models_store.jobs import Job
from models_store.records import UNFINISHED
from service.jobs.pool import Pool
from service.jobs.processes import DIED, Process
from service.operations.core import jobs
from service.operations.core.context import Context

logger = logging.getLogger(__name__)

_CHECK_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 60


class Steps:
    def __init__(self, context: Context, pool: Pool) -> None:
        self._context = context
        self._pool = pool
        self._stopping = threading.Event()
        self._computing: dict[Process, tuple[Job, int]] = {}

    def run(self, job_id: str, step: int) -> None:
        """Returns when the step is stored or no longer wanted, and what follows it is queued."""
        while True:
            try:
                if self._attempt(job_id, step):
                    return self._queue_last_step(job_id)
            except UNAVAILABLE:
                time.sleep(1)

    def stop(self) -> None:
        """Abandon the steps in flight to other workers, without counting it against them."""
        self._stopping.set()
        abandoned = list(self._computing.values())
        self._pool.kill()
        for job, step in abandoned:
            with suppress(*UNAVAILABLE):
                self._excuse(job, step, outage=False)

    def _attempt(self, job_id: str, step: int) -> bool:
        """False if it must be tried again."""
        if (job := self._wanted(job_id)) is None:
            return True
        with self._pool.borrow() as process:
            self._halt_if_stopping()
            with self._context.engine.begin() as connection:
                attempt = store.begin_step(connection, job, step)
            if attempt is None:
                return True
            if attempt > self._context.settings.max_step_attempts:
                detail = (
                    f"The process computing this job died {attempt - 1} times on the same step. "
                    "The usual cause is too little memory on the worker."
                )
                jobs.fail(self._context, job, "job_crashed", detail)
                return True
            self._computing[process] = (job, step)
            try:
                refusal = self._compute(process, job, step)
            except DIED:
                self._halt_if_stopping()
                logger.warning("pool process died", extra={"fields": {"job_id": job.id}})
                self._pool.discard(process)
                return False
            finally:
                del self._computing[process]
        if refusal is not None:
            self._outlast(job, step, refusal)
        return refusal is None

    def _compute(self, process: Process, job: Job, step: int) -> str | None:
        """Why the database would not take the step, if it would not."""
        limit = self._context.settings.max_step_seconds
        deadline = time.monotonic() + limit
        process.connection.send((job, step))
        while not process.connection.poll(_CHECK_SECONDS):
            with suppress(*UNAVAILABLE):
                if time.monotonic() > deadline:
                    detail = f"One step took over {limit:g} s (LIFECAST_MAX_STEP_SECONDS)."
                    jobs.fail(self._context, job, "job_timed_out", detail)
                if self._wanted(job.id) is None and not process.connection.poll(_CHECK_SECONDS):
                    self._halt_if_stopping()
                    self._pool.discard(process)
                    return None
        refusal: str | None = process.connection.recv()
        return refusal

    def _outlast(self, job: Job, step: int, refusal: str) -> None:
        """An outage counts once however long it lasts. A step that causes one each time fails."""
        logger.warning("step not stored", extra={"fields": {"job_id": job.id, "cause": refusal}})
        outages = None
        while outages is None:
            time.sleep(1)
            with suppress(*UNAVAILABLE):
                outages = self._excuse(job, step, outage=True)
        if outages < self._context.settings.max_step_outages:
            time.sleep(min(2**outages / 2 - 1, _LONGEST_PAUSE_SECONDS) if outages else 0)
            return
        detail = (
            f"The database failed {outages} times on the same step (LIFECAST_MAX_STEP_OUTAGES), "
            f"though it took other writes. The worker's log has the cause under {job.id}."
        )
        jobs.fail(self._context, job, "storage_failed", detail)

    def _queue_last_step(self, job_id: str) -> None:
        job = self._wanted(job_id)
        if job and job.steps_done == job.last_step:
            assert self._context.dispatch
            with self._context.engine.begin() as connection:
                self._context.dispatch(connection, job_id, [job.last_step], urgent=True)

    def _wanted(self, job_id: str) -> Job | None:
        with self._context.engine.connect() as connection:
            job = store.find(connection, job_id)
        return job if job and job.status in UNFINISHED else None

    def _excuse(self, job: Job, step: int, outage: bool) -> int:
        with self._context.engine.begin() as connection:
            return store.excuse_attempt(connection, job, step, outage)

    def _halt_if_stopping(self) -> None:
        """Returning would tell DBOS that the step is done, so wait for the process to exit."""
        if self._stopping.is_set():
            threading.Event().wait()
