"""Which workers are alive, by the database's clock, so that theirs need not agree."""

from typing import Any

import sqlalchemy as sa

from models_store.schema import workers


def _now(connection: sa.Connection) -> sa.ColumnElement[Any]:
    """Seconds, from an origin that differs between the databases."""
    if connection.dialect.name == "sqlite":
        return sa.func.julianday("now") * 86_400.0
    return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)


def beat(connection: sa.Connection, worker_id: str, seconds: float) -> None:
    """Count as alive for `seconds` more, and forget those whose time has passed."""
    now = _now(connection)
    renewal = sa.update(workers).filter_by(id=worker_id).values(alive_until=now + seconds)
    if not connection.execute(renewal).rowcount:
        connection.execute(sa.insert(workers).values(id=worker_id, alive_until=now + seconds))
    lapsed = sa.select(workers.c.id).where(workers.c.alive_until < now)
    unlocked = lapsed.with_for_update(skip_locked=True)
    connection.execute(sa.delete(workers).where(workers.c.id.in_(unlocked)))


def leave(connection: sa.Connection, worker_id: str) -> None:
    connection.execute(sa.delete(workers).filter_by(id=worker_id))


def alive(connection: sa.Connection) -> set[str]:
    query = sa.select(workers.c.id).where(workers.c.alive_until >= _now(connection))
    return set(connection.scalars(query))
