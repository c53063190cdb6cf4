"""The processes that compute.

Each has an executor to itself. In a shared one a crash breaks every step in flight, so one bad
job would use up the attempts of its neighbours, and a cancelled step could not be stopped alone.
"""

import multiprocessing
import os
import queue
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from models_store.jobs import Job
from service.jobs import child
from service.settings import Settings

_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class Process:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._start()

    def submit(self, job: Job, step: int) -> Future[bool]:
        try:
            return self._executor.submit(child.perform, job, step)
        except BrokenProcessPool:
            self.replace()
            return self._executor.submit(child.perform, job, step)

    def replace(self) -> None:
        self.kill()
        self._start()

    def kill(self) -> None:
        # The executor has no public way to stop running code before Python 3.14.
        for process in list((self._executor._processes or {}).values()):
            process.kill()
        self._executor.shutdown(cancel_futures=True)

    def _start(self) -> None:
        self._executor = ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), child.start, (self._settings,)
        )
        # The first task starts the process; this one has it ready before the first job.
        self._executor.submit(os.getpid)


class Pool:
    def __init__(self, settings: Settings) -> None:
        # BLAS threads would fight the other processes, and change the last digits of a sum.
        os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
        self._processes = [Process(settings) for _ in range(settings.worker_processes)]
        self._idle: queue.SimpleQueue[Process] = queue.SimpleQueue()
        for process in self._processes:
            self._idle.put(process)

    @contextmanager
    def borrow(self) -> Iterator[Process]:
        process = self._idle.get()
        try:
            yield process
        finally:
            self._idle.put(process)

    def kill(self) -> None:
        for process in self._processes:
            process.kill()
