"""`lifecast serve` and `lifecast worker`."""

import gc
import importlib
import os
import signal
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from service import logs
from service.cli.terminal import plain_errors, read_settings, stop
from service.jobs import processes

if TYPE_CHECKING:
    from service.operations.core.context import Context


def serve(
    host: Annotated[str, typer.Option(help="Any but loopback needs an API key.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    worker: Annotated[bool, typer.Option(help="Run jobs in this process too.")] = True,
    example: Annotated[
        bool, typer.Option("--example", help="First load and run the Thai example.")
    ] = False,
) -> None:
    """Bring the database up to date, then serve the API and the console."""
    context = _open("service.api.app")
    _check_exposure(context, host)
    listener = _listen(host, port)
    with _working(context, worker):
        from service.api.app import create_app
        from service.api.server import Server
        from service.console import pages

        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        if example:
            from service.cli.example import run_example

            with plain_errors():
                run_example(
                    context if worker else replace(context, dispatch=None),
                    context.settings.public_url or url,
                )
        app = create_app(context)
        pages.install(app)
        typer.echo(f"Lifecast is serving at {url}")
        Server(app).run([listener])


def worker() -> None:
    """Run jobs for an API that shares the database. Start as many as you like."""
    with _working(_open("service.jobs.worker"), True):
        while True:
            time.sleep(3600)  # On Windows, Ctrl-C interrupts a sleep but not a wait on a lock.


def _open(module: str) -> "Context":
    """`module` is what the child processes will need beside the operations."""
    settings = read_settings()
    logs.configure(settings.log_level)
    processes.limit_threads()
    gc.disable()  # Imports make little garbage, and looking for it is a tenth of their time.
    importlib.import_module(module)
    from service.jobs.queue import open_with_queue
    from service.operations.core.personal import personal_kinds

    if strangers := settings.retention_days.keys() - personal_kinds().keys():
        stop(
            f"LIFECAST_RETENTION_DAYS: {min(strangers)!r} holds nothing personal. "
            f"The kinds that do are {', '.join(sorted(personal_kinds()))}."
        )
    gc.enable()
    processes.prepare()
    with plain_errors():
        return open_with_queue(settings)


def _check_exposure(context: "Context", host: str) -> None:
    from service.api.access import is_loopback
    from service.operations.core import keys

    public = urlsplit(context.settings.public_url or "").hostname
    for name in filter(None, (host or "every address", public)):
        if not is_loopback(name) and not keys.every(context):
            stop(
                f"With no API key defined, Lifecast serves on loopback only, not on {name}. "
                "Make one first: lifecast keys create NAME --role admin"
            )


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        stop(
            f"Cannot listen on {host} port {port}: {error.strerror}. Try another --host or --port."
        )
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _working(context: "Context", wanted: bool) -> Iterator[None]:
    """Run the block beside a worker if one is wanted; on SIGTERM or Ctrl-C, end the process."""
    from service.jobs.worker import Worker

    # Windows stops a service with Ctrl-Break.
    for number in (signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGTERM)):
        signal.signal(number, signal.default_int_handler)
    running = Worker(context) if wanted else None
    code = 0
    try:
        if running:
            running.start()
        yield
    except KeyboardInterrupt:
        pass
    except typer.Exit as leaving:
        code = leaving.exit_code
    except Exception:
        sys.excepthook(*sys.exc_info())
        code = 1
    finally:
        if running:
            running.stop()
        context.engine.dispose()
        sys.stdout.flush()
        # The threads of abandoned steps never return, and a usual exit would wait for them.
        os._exit(code)
