"""What every operation is handed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import sqlalchemy as sa

from models_store import records as store
from models_store.database import connect
from models_store.keys import Role
from service.actuarial.arrays import Arrays
from service.formats.upload import ReadingLimits
from service.operations.core.cache import Cache
from service.settings import Settings

LOCAL_CALLER = "local"
"""Who made a record, when no key is defined or the command line made it."""

Staged = dict[str, tuple[store.Record, Arrays | None]]


class Dispatch(Protocol):
    """Hands a job's steps to the workers, inside the transaction that stores the job."""

    def __call__(
        self, connection: sa.Connection, job_id: str, steps: Sequence[int], urgent: bool
    ) -> None: ...


@dataclass(frozen=True)
class Idempotency:
    """A caller's `Idempotency-Key`, and a digest of the request that it came with."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Context:
    """`dispatch` is None where there are no workers, and the caller runs each job itself.

    `staged` is set in a job's last step. What is saved there waits in it, by id, where the step
    can load it, and is stored with the job's result or not at all.
    """

    settings: Settings
    engine: sa.Engine
    cache: Cache
    dispatch: Dispatch | None = None
    caller: str = LOCAL_CALLER
    role: Role = "admin"
    idempotency: Idempotency | None = None
    staged: Staged | None = None

    def record(self, record_id: str) -> store.Record | None:
        """Whoever made it. `records.find` is for an id that a caller gave."""
        if self.staged and record_id in self.staged:
            return self.staged[record_id][0]
        with self.engine.connect() as connection:
            return store.find(connection, record_id)

    @property
    def reading_limits(self) -> ReadingLimits:
        return ReadingLimits(self.settings.max_rows, self.settings.max_unpacked_bytes)

    @classmethod
    def open(cls, settings: Settings) -> "Context":
        engine = connect(settings.database_url, settings.max_connections)
        return cls(settings, engine, Cache(settings.max_cache_bytes))
