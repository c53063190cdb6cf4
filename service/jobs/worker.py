"""A worker: it takes steps from the queue, and shows that it is alive."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer

from models_store import workers
from models_store.database import UNAVAILABLE
from models_store.records import new_id
from service.jobs import queue
from service.jobs.pool import Pool
from service.jobs.recovery import Recovery
from service.jobs.steps import Steps
from service.operations.core.context import Context

logger = logging.getLogger(__name__)


class Worker:
    """One to a process, since DBOS is. After `stop`, the process must leave by `os._exit`."""

    def __init__(self, context: Context) -> None:
        self.id = new_id("worker")
        self._context = context
        self._steps = Steps(context, Pool(context.settings))
        self._running: set[str] = set()
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        settings = self._context.settings
        config: DBOSConfig = {
            "name": queue.APPLICATION,
            "application_version": queue.APPLICATION_VERSION,
            "executor_id": self.id,
            "system_database_url": self._context.engine.url.render_as_string(),
            "system_database_engine": self._context.engine,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "use_listen_notify": False,
            "log_level": "WARNING",
        }
        DBOS(config=config)
        self._register_workflow()
        self._beat()
        DBOS.launch()
        # Twice the pool, so that a process never waits on the queue for its next step.
        DBOS.register_queue(
            queue.QUEUE, worker_concurrency=2 * settings.worker_processes, polling_interval_sec=0.05
        )
        recovery = Recovery(self._context, self.id)
        self._repeat(self._beat)
        self._repeat(lambda: recovery.sweep(self._running.copy()))
        logger.info("worker started", extra={"fields": {"worker_id": self.id}})

    def stop(self) -> None:
        self._stopping.set()
        self._steps.stop()
        for thread in self._threads:
            thread.join(timeout=2)
        with suppress(*UNAVAILABLE), self._context.engine.begin() as connection:
            workers.leave(connection, self.id)

    def _register_workflow(self) -> None:
        perform = DBOS.step(name="perform")(lambda job_id, step: self._steps.run(job_id, step))

        @DBOS.workflow(name=queue.WORKFLOW)
        def run_step(job_id: str, step: int) -> None:
            identifier = queue.workflow_id(job_id, step)
            self._running.add(identifier)
            try:
                perform(job_id, step)
            finally:
                self._running.discard(identifier)

    def _beat(self) -> None:
        with self._context.engine.begin() as connection:
            workers.beat(connection, self.id, self._context.settings.worker_timeout_seconds)

    def _repeat(self, task: Callable[[], None]) -> None:
        def loop() -> None:
            while not self._stopping.is_set():
                try:
                    task()
                except UNAVAILABLE as error:
                    logger.warning("database unavailable", extra={"fields": {"cause": str(error)}})
                except Exception:
                    logger.exception("worker upkeep failed")
                self._stopping.wait(self._context.settings.worker_timeout_seconds / 5)

        self._threads.append(threading.Thread(target=loop, daemon=True))
        self._threads[-1].start()
