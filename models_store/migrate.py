"""Bring a database to this version's schema, however many processes try at once."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from zlib import crc32

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from models_store.database import UnusableDatabaseError
from models_store.space import make_shrinkable

_LOCK = crc32(b"lifecast migrations")


def migrate(engine: sa.Engine, then: Callable[[], None] = lambda: None) -> None:
    """Apply the missing migrations in one transaction, and call `then` under the same lock."""
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with _lock(engine):
        with engine.begin() as connection:
            if engine.dialect.name == "sqlite":
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                # Python's driver opens no transaction for CREATE or ALTER.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            found = MigrationContext.configure(connection).get_current_revision()
            if found is not None and found not in known:
                raise UnusableDatabaseError(
                    f"The database has schema {found}, made by a newer Lifecast; this one knows "
                    f"schemas up to {max(known)}. Upgrade Lifecast. Nothing was changed."
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
        then()
        make_shrinkable(engine)


def _scripts() -> Path:
    """The wheel holds the migrations inside this package; a checkout, beside it."""
    package = Path(__file__).parent
    return (
        package / "migrations"
        if (package / "migrations").is_dir()
        else package.with_name("migrations")
    )


@contextmanager
def _lock(engine: sa.Engine) -> Iterator[None]:
    if engine.dialect.name == "sqlite":
        # A second file, because the migrations need the first one's lock for themselves.
        try:
            lock = sqlite3.connect(f"{engine.url.database}-lock", timeout=600)
        except sqlite3.OperationalError as error:
            raise UnusableDatabaseError(
                f"Cannot write beside {engine.url.database}. Its folder must exist and be writable."
            ) from error
        with closing(lock):
            lock.execute("BEGIN EXCLUSIVE")
            yield
        return
    # A transaction's lock, since behind PgBouncer a session is not ours to keep.
    with engine.connect() as connection:
        # Wait outside any transaction: DBOS runs CREATE INDEX CONCURRENTLY under this lock, and
        # that waits for the end of each transaction that it finds in a statement.
        while not connection.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({_LOCK})").scalar():
            connection.rollback()
            time.sleep(0.05)
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        yield
