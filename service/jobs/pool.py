"""The processes that compute. Each has one step at a time, so a crash or a kill touches one."""

import queue
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from models_store.database import UNAVAILABLE, cause, read_revision
from service.jobs.processes import Process
from service.operations.core import jobs, runs
from service.operations.core.context import Context
from service.settings import Settings


class Pool:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._all: set[Process] = set()
        self._idle: queue.LifoQueue[Process] = queue.LifoQueue()
        for _ in range(settings.worker_processes):
            self._idle.put(self._start())

    @contextmanager
    def borrow(self) -> Iterator[Process]:
        """Send it a job and a step. It answers None, or why the database would not take it."""
        process = self._idle.get()
        try:
            if process not in self._all or process.has_died:
                self.discard(process)
                process = self._start()
            yield process
        finally:
            with suppress(OSError):
                process = process if process in self._all else self._start()
            self._idle.put(process)

    def discard(self, process: Process) -> None:
        if process in self._all:
            self._all.discard(process)
            process.end()

    def kill(self) -> None:
        for process in list(self._all):
            process.kill()

    def _start(self) -> Process:
        process = Process("lifecast-pool", _compute, self._settings)
        self._all.add(process)
        return process


def _compute(settings: Settings, receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    context, revision = Context.open(settings), None
    runs.kinds()
    while True:
        job, step = receive()
        try:
            if revision != (revision := read_revision(context.engine)):
                context.cache.clear()
            jobs.perform(context, job, step)
            send(None)
        except UNAVAILABLE as error:
            send(cause(error))
        if step == job.last_step:
            context.cache.clear()
