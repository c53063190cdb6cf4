"""Real Lifecast processes, for tests and benchmarks."""

import multiprocessing.connection
import os
import pkgutil
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import psycopg
import pytest
import sqlalchemy as sa

from tests.data import THAILAND

LIFECAST = str(Path(sys.executable).with_name("lifecast"))


def environment(database_url, **settings):
    named = {f"LIFECAST_{name.upper()}": str(value) for name, value in settings.items()}
    return {**os.environ, "LIFECAST_DATABASE_URL": database_url, **named}


def command(database_url, *arguments, **settings):
    """Run one `lifecast` command to its end."""
    with tempfile.TemporaryDirectory() as name:
        run = Process(Path(name), database_url, *map(str, arguments), cwd=Path.cwd(), **settings)
        with run:
            code = run.process.wait(300)
        return subprocess.CompletedProcess(arguments, code, run.output, run.log)


def create_key(database_url, name, role, expires_at=None):
    """As `lifecast keys create` does, but with any expiry."""
    from service.cli.terminal import open_store
    from service.operations.core import keys

    with open_store(database_url) as context:
        return keys.create(context, name, role, expires_at)


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, seconds=60, explain=str):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s\n{explain()}"
        time.sleep(0.05)
    return value


class Forked:
    """A command forked from `tests.preloaded`, with the methods of `subprocess.Popen`."""

    enabled = False
    """Tests turn it on. A benchmark of time or memory must not."""
    _lock = threading.Lock()
    """Starting one process polls all others, and an exit code can be read only once."""

    def __init__(self, *arguments):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.preloaded"])
        self._process = context.Process(target=_Named("tests.preloaded:lifecast"), args=arguments)
        with self._lock:
            self._process.start()
        self.pid = self._process.pid
        self.terminate, self.kill = self._process.terminate, self._process.kill

    @property
    def returncode(self):
        with self._lock:
            return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, seconds):
        multiprocessing.connection.wait([self._process.sentinel], seconds)
        assert self.returncode is not None, f"still running after {seconds} s"
        return self.returncode

    def send_signal(self, number):
        os.kill(self.pid, number)


class _Named(str):
    """A function that only the child imports."""

    def __reduce__(self):
        return pkgutil.resolve_name, (str(self),)


class Process:
    """A running `lifecast` command; settings are given by their lower-case names.

    With a `program`, such as `(LIFECAST,)`, it starts afresh, as a user's would.
    """

    def __init__(self, folder, database_url, *arguments, program=None, cwd=None, **settings):
        self.database_url = database_url
        self._output, self._log = (
            folder / f"{secrets.token_hex(4)}.{end}" for end in ("out", "log")
        )
        variables, cwd = environment(database_url, **settings), cwd or folder
        with self._output.open("w") as output, self._log.open("w") as log:
            if Forked.enabled and not program:
                self.process = Forked(arguments, variables, cwd, self._output, self._log)
            else:
                line = [*(program or [LIFECAST]), *arguments]
                self.process = subprocess.Popen(
                    line, env=variables, cwd=cwd, stdout=output, stderr=log
                )

    @property
    def output(self):
        return self._output.read_text()

    @property
    def log(self):
        return self._log.read_text()

    @property
    def pool(self):
        """The processes that compute."""
        return self.children("lifecast-pool")

    @property
    def family(self):
        """The process and all its descendants."""
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    @property
    def cpu_seconds(self):
        """Of the whole family, with its members that have ended."""
        total = 0
        for member in self.family:
            with suppress(psutil.Error):
                total += sum(member.cpu_times()[:4])
        return total

    @property
    def memory(self):
        """Bytes that the family holds now, with each shared page counted once."""
        total = 0
        for member in self.family:
            with suppress(psutil.Error):
                total += member.memory_full_info().pss
        return total

    def children(self, name):
        found = []
        for child in self.family[1:]:
            with suppress(psutil.Error):
                if child.name() == name and child.status() != psutil.STATUS_ZOMBIE:
                    found.append(child)
        return found

    def wait_for(self, text):
        def said():
            assert self.process.poll() is None, f"it has exited:\n{self.log}"
            return text in self.output or text in self.log

        eventually(said, 180, lambda: f"It never said {text!r}:\n{self.log}")
        return self

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()


class Worker(Process):
    def __init__(self, folder, database_url, **settings):
        super().__init__(folder, database_url, "worker", **{"worker_processes": 1, **settings})


class Server(Process):
    """`lifecast serve` on a free port. Once entered, it has a `url` and a `client`."""

    def __init__(self, folder, database_url=None, *arguments, port=0, **settings):
        database_url = database_url or f"sqlite:///{folder}/lifecast.db"
        settings = {"worker_processes": 1, **settings}
        super().__init__(folder, database_url, "serve", f"--port={port}", *arguments, **settings)

    def __enter__(self):
        try:
            self.wait_for("serving at")
        except BaseException:
            self.process.kill()
            raise
        self.url = self.output.partition("serving at ")[2].split()[0]
        self.client = httpx.Client(base_url=self.url, timeout=180, trust_env=False)
        return self

    def __exit__(self, *_):
        self.client.close()
        super().__exit__()


@contextmanager
def postgres_database():
    """The URL of a new, empty database. Skips unless a server is named."""
    server = os.environ.get("LIFECAST_TEST_POSTGRES_URL")
    if not server:
        pytest.skip("needs LIFECAST_TEST_POSTGRES_URL, a server on which it may create databases")
    name = f"lifecast_test_{secrets.token_hex(6)}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield sa.make_url(server).set(database=name).render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def new_database(folder, backend):
    if backend == "sqlite":
        yield f"sqlite:///{folder}/lifecast.db"
    else:
        with postgres_database() as url:
            yield url


def finished(client, path, **request):
    """Start a run, wait for it, and give its body. It must succeed."""
    response = client.post(path, params={"wait": 120}, json=request)
    assert response.status_code == 200, response.text
    assert response.json()["status"] == "succeeded", response.text
    return response.json()


def refusal(response, status=422):
    """The problem in a response, which must have that status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return response.json()


def upload_thailand(client):
    response = client.post("/v1/datasets", files={"file": THAILAND.read_bytes()})
    assert response.status_code == 201, response.text
    return response.json()["id"]


def fit_thailand(client, dataset_id, sex="male"):
    window = {"dataset_id": dataset_id, "ages": [0, 89], "years": [1999, 2009]}
    return finished(client, "/v1/fits", model="lee_carter", sex=sex, **window)["id"]


def program(name):
    """The path of another program that a test needs. Skips without it."""
    found = (
        shutil.which(name)
        or shutil.which(name, path="/usr/sbin")
        or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    )
    if not found:
        pytest.skip(f"needs the program {name}")
    return str(found)
