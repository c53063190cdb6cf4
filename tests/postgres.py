"""PostgreSQL servers and PgBouncers of a test's own, on sockets in their own folders."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from tests.servers import eventually, program

# Both programs refuse to run as root.
USER = "postgres" if os.geteuid() == 0 else None


class Postgres:
    def __init__(self, folder, settings):
        self.folder = folder
        self.url = f"postgresql://postgres@/postgres?host={folder}"
        self._options = f"-c listen_addresses= -k {folder} -c fsync=off " + " ".join(
            f"-c {name}={value}" for name, value in settings.items()
        )

    def control(self, *arguments):
        self.run("pg_ctl", *arguments, f"--log={self.folder}/log", "-o", self._options)

    def run(self, name, *arguments):
        line = [program(name), "-D", f"{self.folder}/data", *arguments]
        subprocess.run(line, user=USER, cwd="/", check=True, stdout=subprocess.DEVNULL)

    def ask(self, query):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(query)
            return cursor.fetchone()[0] if cursor.description else None

    @property
    def log(self):
        return Path(self.folder, "log").read_text()


@contextmanager
def _folder():
    with tempfile.TemporaryDirectory() as folder:
        if USER:
            shutil.chown(folder, USER)
        yield folder


@contextmanager
def own_postgres(standby_of=None, **settings):
    with _folder() as folder:
        server = Postgres(folder, settings)
        if standby_of:
            source = f"--host={standby_of.folder}"
            server.run("pg_basebackup", source, "--username=postgres", "-R", "-c", "fast", "-N")
        else:
            server.run("initdb", "--username=postgres", "--auth=trust", "--no-sync", "-E", "UTF8")
        server.control("start")
        try:
            yield server
        finally:
            with suppress(subprocess.CalledProcessError):
                server.control("stop", "--mode=immediate")


@contextmanager
def pgbouncer(postgres):
    """The URL of a PgBouncer in transaction mode, which hands out its sessions in turn."""
    with _folder() as folder:
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\npostgres = host={postgres.folder} user=postgres\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nlisten_port = 5432\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 6\nmin_pool_size = 6\n"
            "server_round_robin = 1\n"
        )
        line = [program("pgbouncer"), "--quiet", f"{folder}/pgbouncer.ini"]
        with subprocess.Popen(line, user=USER, cwd="/") as process:
            try:
                eventually(Path(folder, ".s.PGSQL.5432").exists)
                yield f"postgresql://postgres@/postgres?host={folder}"
            finally:
                process.kill()
