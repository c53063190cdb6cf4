"""Connections to SQLite and PostgreSQL, set up so that both behave alike."""

import json
import sqlite3
from functools import partial
from typing import Any

import sqlalchemy as sa

from models_store.schema import revision

UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
"""What a database that is away, full or overloaded raises. Trying again later may work."""

_READ_ONLY = "25006"


class UnusableDatabaseError(Exception):
    """Trying again will not help: the operator must act."""


def cause(error: Exception) -> str:
    """The driver's own words, without the statement."""
    return str(getattr(error, "orig", error)).strip()


def connect(database_url: str, connections: int = 8) -> sa.Engine:
    """`connections` are opened as they are needed, and a caller waits for one beyond that."""
    try:
        url = sa.make_url(database_url)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.make_url("unknown://")
    options: dict[str, Any] = {
        "json_serializer": partial(json.dumps, allow_nan=False),
        "hide_parameters": True,
        "pool_size": connections,
        "max_overflow": 0,
        "pool_use_lifo": True,
        "pool_timeout": 10,
    }
    if url.get_backend_name() in ("postgres", "postgresql"):
        # Without the two timeouts, a server that vanishes holds a request for minutes.
        waits = {"connect_timeout": 5, "tcp_user_timeout": 15_000}
        url = url.set(drivername="postgresql+psycopg", query={**_text(waits), **url.query})
        # Whatever the server's default: what is read after taking a lock must be current.
        options["isolation_level"] = "READ COMMITTED"
        engine = sa.create_engine(url, pool_pre_ping=True, **options)
        sa.event.listen(engine, "handle_error", _read_only_is_an_outage)
        sa.event.listen(engine, "connect", _set_up_postgres)
        return engine
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        engine = sa.create_engine(url, connect_args={"timeout": 30}, **options)
        sa.event.listen(engine, "connect", _set_up_sqlite)
        return engine
    raise UnusableDatabaseError(
        "LIFECAST_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE."
    )


def _text(values: dict[str, int]) -> dict[str, str]:
    return {name: str(value) for name, value in values.items()}


@sa.event.listens_for(sa.Pool, "connect")
def _prepare_nothing(connection: Any, _: object) -> None:
    """A prepared statement lives in one session, and PgBouncer changes sessions between uses.

    This is for every pool, since DBOS makes one of its own to migrate with.
    """
    if hasattr(connection, "prepare_threshold"):
        connection.prepare_threshold = None


def _set_up_postgres(connection: Any, _: object) -> None:
    # A process that freezes inside a transaction must not keep its locks.
    connection.execute("SET idle_in_transaction_session_timeout = '30s'")
    connection.commit()


def _read_only_is_an_outage(failure: sa.engine.ExceptionContext) -> None:
    """Dropping the connections lets the next ones find whichever server now takes writes."""
    if getattr(failure.original_exception, "sqlstate", None) == _READ_ONLY:
        failure.is_disconnect = True
        raise sa.exc.OperationalError(None, None, failure.original_exception)


def _set_up_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA foreign_keys=ON")
    connection.execute("PRAGMA secure_delete=ON")
    connection.execute(f"PRAGMA journal_size_limit={16 * 2**20}")


def read_revision(engine: sa.Engine) -> int:
    with engine.connect() as connection:
        return int(connection.execute(sa.select(revision.c.number)).scalar_one())


def check_writable(engine: sa.Engine) -> None:
    """Raises as any write would, on a PostgreSQL that has become read-only."""
    if engine.dialect.name == "postgresql":
        with engine.connect() as connection:
            connection.execute(sa.select(revision).where(sa.false()).with_for_update())


def raise_revision(connection: sa.Connection) -> None:
    """Tell every process to drop its cache. The row's lock also puts such changes in order."""
    connection.execute(sa.update(revision).values(number=revision.c.number + 1))
