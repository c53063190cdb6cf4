"""A worker: it takes steps from the queue, and shows that it is alive."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer

from models_store import workers
from models_store.database import UNAVAILABLE, cause
from models_store.records import new_id
from models_store.watch import Watch
from service.jobs import queue
from service.jobs.pool import Pool
from service.jobs.recovery import Recovery, tidy
from service.jobs.steps import Steps
from service.operations.core.context import Context

logger = logging.getLogger(__name__)

_LOOK_SECONDS = 0.1


class Worker:
    """One to a process, since DBOS is. After `stop`, the process must leave by `os._exit`."""

    def __init__(self, context: Context) -> None:
        self.id = new_id("worker")
        self._context = context
        self._steps = Steps(context, Pool(context.settings))
        self._watch = Watch(context.settings.database_url)
        self._has_work = False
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
            "notification_listener_polling_interval_sec": 3600,
            "scheduler_polling_interval_sec": 3600,
            "log_level": "WARNING",
        }
        dbos = DBOS(config=config)
        # `DBOS.register_queue` keeps one concurrency in the database for all workers. This kind
        # of queue is the process's own. Twice the pool, so that none waits for its next step.
        dbos._registry._register_internal_queue(
            queue.QUEUE, worker_concurrency=2 * settings.worker_processes, polling_interval_sec=30
        )
        # DBOS's own queue, which nothing here uses.
        dbos._registry._register_internal_queue("_dbos_internal_queue", polling_interval_sec=30)
        self._register_workflow()
        self._beat()
        DBOS.launch()
        # These look each second for delayed, timed and scheduled workflows, of which there is none.
        dbos._background_jobs_stop_event.set()
        DBOS.delete_queue(queue.QUEUE)  # As an earlier release registered it.
        recovery, interval = Recovery(self._context, self.id), settings.worker_timeout_seconds / 5
        self._repeat(self._look_for_work, _LOOK_SECONDS)
        self._repeat(self._beat, interval)
        self._repeat(
            lambda: recovery.sweep(self._running.copy()) if self._has_work else None, interval
        )
        self._repeat(lambda: tidy(self._context), 4 * interval)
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
                DBOS.wake_queue(queue.QUEUE)

    def _look_for_work(self) -> None:
        """DBOS's own polling costs ten times as much, so it is woken only when there is a job."""
        self._has_work = self._watch.has_work()
        if self._has_work:
            DBOS.wake_queue(queue.QUEUE)

    def _beat(self) -> None:
        with self._context.engine.begin() as connection:
            workers.beat(connection, self.id, self._context.settings.worker_timeout_seconds)

    def _repeat(self, task: Callable[[], object], seconds: float) -> None:
        def loop() -> None:
            while not self._stopping.is_set():
                try:
                    task()
                except UNAVAILABLE as error:
                    logger.warning(
                        "database unavailable", extra={"fields": {"cause": cause(error)}}
                    )
                    self._stopping.wait(1)
                except Exception:
                    logger.exception("worker upkeep failed")
                self._stopping.wait(seconds)

        self._threads.append(threading.Thread(target=loop, daemon=True))
        self._threads[-1].start()
