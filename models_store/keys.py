"""API keys. Only a digest of each is kept, and a revoked key keeps its row and its name."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import sqlalchemy as sa

from models_store.database import raise_revision
from models_store.schema import api_keys

Role = Literal["price", "quote", "actuary", "admin"]
"""From the weakest to the strongest. Each may do all that the one before it may."""


@dataclass(frozen=True)
class Key:
    name: str
    role: Role
    digest: str
    created_at: datetime
    revoked_at: datetime | None = None
    expires_at: datetime | None = None


def insert(connection: sa.Connection, key: Key) -> None:
    """Raises `IntegrityError` if the name is taken."""
    raise_revision(connection)
    connection.execute(sa.insert(api_keys).values(vars(key)))


def every(connection: sa.Connection) -> list[Key]:
    rows = connection.execute(sa.select(api_keys).order_by(api_keys.c.created_at)).mappings()
    return [Key(**row) for row in rows]


def revoke(connection: sa.Connection, name: str) -> bool:
    """False if no key in use has that name."""
    raise_revision(connection)
    change = sa.update(api_keys).filter_by(name=name, revoked_at=None)
    return bool(connection.execute(change.values(revoked_at=datetime.now(UTC))).rowcount)
