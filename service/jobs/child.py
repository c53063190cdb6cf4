"""What runs inside a pool process."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import threading

from models_store.database import UNAVAILABLE
from models_store.jobs import Job
from service import logs
from service.operations.core import jobs, runs
from service.operations.core.context import Context
from service.settings import Settings

_context: Context


def start(settings: Settings) -> None:
    global _context
    # Ctrl-C and service managers signal the whole group; the worker decides when its pool ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)  # Quotes come before bootstraps on a shared machine.
    logs.configure(settings.log_level)
    _context = Context.open(settings)
    runs.kinds()


def perform(job: Job, step: int) -> bool:
    """False if the database was unavailable, so that the step must be tried again."""
    try:
        jobs.perform(_context, job, step)
    except UNAVAILABLE:
        return False
    finally:
        if step == job.last_step:
            _context.cache.clear()
    return True


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    multiprocessing.connection.wait([parent.sentinel])
    os._exit(1)
