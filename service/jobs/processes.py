"""Child processes that take one task at a time, and can be killed one by one.

On Linux they are forked from a copy of the service that `prepare` sets aside, so they start in
milliseconds and share its modules' memory. `multiprocessing`'s own fork server would import
everything once more. Elsewhere, or once that copy has died, each starts afresh.
"""

import gc
import mmap
import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from service import logs
from service.settings import Settings

Main = Callable[[Settings, Callable[[], Any], Callable[[Any], None]], None]
"""A child's life, given the settings and functions to receive and to send a message."""

DIED = (EOFError, OSError)
"""What talking to a dead process raises."""

_template: Connection | None = None
_forking = threading.Lock()


def limit_threads() -> None:
    """BLAS threads would fight the other processes, and change the last digits of a sum.

    Call it before NumPy is imported.
    """
    names = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
    os.environ.update(dict.fromkeys(names, "1"))


def resident_bytes() -> int:
    """The memory that this process holds; 0 where there is no `/proc` to say."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def prepare() -> None:
    """Call it after the imports, and before any thread, connection or listener exists."""
    global _template
    gc.freeze()
    if sys.platform == "linux":
        _template, theirs = multiprocessing.Pipe()
        if not os.fork():
            try:
                _template.close()
                _fork_on_request(theirs)
            finally:
                os._exit(0)
        theirs.close()


class Process:
    """`name` shows in `top`."""

    def __init__(self, name: str, main: Main, settings: Settings) -> None:
        self.connection, theirs = multiprocessing.Pipe()
        self._pid: int | None = None
        with theirs:
            if sys.platform == "linux" and _template:
                with _forking, suppress(*DIED):
                    reduction.send_handle(_template, theirs.fileno(), 0)
                    self._pid = _template.recv()
            if self._pid is None:
                self._spawned = multiprocessing.get_context("spawn").Process(
                    target=_live, args=(theirs,), daemon=True
                )
                self._spawned.start()
        with suppress(*DIED):
            self.connection.send((name, main, settings))

    @property
    def has_died(self) -> bool:
        """For an idle process, which has nothing to say."""
        try:
            return self.connection.poll()
        except DIED:
            return True

    def kill(self) -> None:
        if self._pid is None:
            self._spawned.kill()
        elif sys.platform == "linux" and not self.has_died:  # Else its number may be another's.
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)

    def end(self) -> None:
        """For the thread that talks to it. Any other may only `kill` it."""
        self.kill()
        self.connection.close()


if sys.platform == "linux":

    def _fork_on_request(requests: Connection) -> None:
        _settle("lifecast-forker")
        signal.signal(signal.SIGCHLD, _reap)
        while True:
            with Connection(reduction.recv_handle(requests)) as connection:
                if not (pid := os.fork()):
                    requests.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    _live(connection)
                    return
            requests.send(pid)

    def _reap(*_: object) -> None:
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _live(connection: Connection) -> None:
    name, main, settings = connection.recv()
    _settle(name)
    if hasattr(os, "nice"):
        os.nice(5)  # Quotes come first on a shared machine.
    logs.configure(settings.log_level)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        """On its own thread, so that the process ends with its parent even in mid-task."""
        try:
            while True:
                inbox.put(connection.recv())
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        main(settings, inbox.get, connection.send)
    except Exception:
        sys.excepthook(*sys.exc_info())


def _settle(name: str) -> None:
    # Ctrl-C and service managers signal the whole group; the parent decides when its children end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with suppress(OSError):
        Path("/proc/self/comm").write_bytes(name.encode())
