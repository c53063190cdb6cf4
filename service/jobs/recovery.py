"""Put back on the queue whatever no living worker is seeing to, and clear away the rest."""

import logging
from collections.abc import Collection

from dbos import DBOS

from models_store import jobs, space, workers
from service.jobs.queue import workflow_id
from service.operations.core import erasure
from service.operations.core.context import Context

logger = logging.getLogger(__name__)

_FINISHED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]


def tidy(context: Context) -> None:
    """Forget finished steps, erase what has outlived its time, and give the space back."""
    while finished := DBOS.list_workflows(
        status=_FINISHED, limit=500, load_input=False, load_output=False
    ):
        DBOS.delete_workflows([workflow.workflow_id for workflow in finished])
    while erasure.erase_expired(context):
        pass
    space.give_back(context.engine)


class Recovery:
    """DBOS resumes only its own executor's work, and only at start-up. This does the rest."""

    def __init__(self, context: Context, worker_id: str) -> None:
        self._context = context
        self._worker_id = worker_id
        self._suspects: set[str] = set()

    def sweep(self, running: Collection[str]) -> None:
        """`running` has the ids of the workflows that this worker has a thread for."""
        live = DBOS.list_workflows(
            status=["ENQUEUED", "PENDING"], load_input=False, load_output=False
        )
        with self._context.engine.connect() as connection:
            alive = workers.alive(connection)
            due = {
                workflow_id(job.id, step): (job.id, step)
                for job in jobs.unfinished(connection)
                for step in jobs.due_steps(connection, job.id)
            }
        holders = {w.workflow_id: w.executor_id for w in live if w.status == "PENDING"}
        if dead := {worker for worker in holders.values() if worker and worker not in alive}:
            logger.warning("taking over from workers", extra={"fields": {"workers": sorted(dead)}})
            DBOS.recover_workflows(sorted(dead))

        # A write that fails inside DBOS, as on a full disk, ends a workflow or drops its thread.
        # A step in transit looks the same for a moment, so it must be seen twice.
        dropped = {w for w, worker in holders.items() if worker == self._worker_id} - set(running)
        ended = due.keys() - {workflow.workflow_id for workflow in live}
        lost, self._suspects = self._suspects & (dropped | ended), dropped | ended
        for identifier in lost:
            DBOS.delete_workflow(identifier)
            if identifier in due:
                self._queue(*due[identifier])
        self._suspects -= lost

    def _queue(self, job_id: str, step: int) -> None:
        logger.warning("queueing a lost step again", extra={"fields": {"job_id": job_id}})
        assert self._context.dispatch
        with self._context.engine.begin() as connection:
            self._context.dispatch(connection, job_id, [step], urgent=True)
