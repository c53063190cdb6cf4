"""The DBOS queue of job steps, as seen by whoever puts work on it."""

from collections.abc import Sequence
from dataclasses import replace

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from models_store.migrate import migrate
from service.operations.core.context import Context
from service.settings import Settings

APPLICATION = "lifecast"
# DBOS would hash the source for a version, and so strand queued work at every upgrade.
APPLICATION_VERSION = "1"
QUEUE = "steps"
WORKFLOW = "run_step"


class Queue:
    """Each step is one workflow, whose id names it, so queueing it twice runs it once."""

    def __init__(self, engine: sa.Engine) -> None:
        self._client = DBOSClient(
            system_database_engine=engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )

    def __call__(
        self, connection: sa.Connection, job_id: str, steps: Sequence[int], urgent: bool
    ) -> None:
        for step in steps:
            options: EnqueueOptions = {
                "workflow_name": WORKFLOW,
                "queue_name": QUEUE,
                "workflow_id": workflow_id(job_id, step),
                "app_version": APPLICATION_VERSION,
                "priority": 1 if urgent else 2,
            }
            self._client.enqueue_in_transaction(connection, options, job_id, step)


def workflow_id(job_id: str, step: int) -> str:
    return f"{job_id}-{step}"


def open_with_queue(settings: Settings) -> Context:
    """Migrate Lifecast's tables and those of DBOS, and give a context that can start jobs."""
    context = Context.open(settings)
    url = context.engine.url.render_as_string(hide_password=False)
    migrate(context.engine, then=lambda: DBOS.migrate(url))
    return replace(context, dispatch=Queue(context.engine))
