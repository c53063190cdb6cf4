"""The tables. `migrations/` builds them, and a test holds the two together."""

from datetime import UTC, datetime

import sqlalchemy as sa

metadata = sa.MetaData()


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC, whatever the database's zone. SQLite keeps no zone at all."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _owner(name: str, target: str, *, primary_key: bool = False) -> sa.Column[str]:
    key = sa.ForeignKey(target, ondelete="CASCADE")
    return sa.Column(name, sa.String, key, primary_key=primary_key, nullable=False)


# Every dataset, run, table, basis version and recorded quote.
records = sa.Table(
    "records",
    metadata,
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("id", sa.String, nullable=False, unique=True),
    sa.Column("kind", sa.String, nullable=False),
    sa.Column("name", sa.String),
    sa.Column("version", sa.Integer),
    sa.Column("status", sa.String, nullable=False, index=True),
    sa.Column("request", sa.JSON, nullable=False),
    sa.Column("result", sa.JSON),
    sa.Column("warnings", sa.JSON, nullable=False),
    sa.Column("error", sa.JSON),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("created_by", sa.String, nullable=False),
    sa.Column("lifecast_version", sa.String, nullable=False),
    sa.Column("erased_at", Moment),
    sa.Column("erased_by", sa.String),
    sa.UniqueConstraint("kind", "name", "version"),
    sa.Index("ix_records_maker", "kind", "created_by", "position"),
    sa.Index("ix_records_retention", "kind", "erased_at", "created_at"),
    sa.Index("ix_records_kind_position", "kind", "position"),
    sqlite_autoincrement=True,
)

# A record's arrays, and the chunks of its unfinished job.
pieces = sa.Table(
    "pieces",
    metadata,
    _owner("record_id", "records.id", primary_key=True),
    sa.Column("part", sa.Integer, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# `input_id` does not cascade, so the database itself refuses to delete what is in use.
record_inputs = sa.Table(
    "record_inputs",
    metadata,
    _owner("record_id", "records.id", primary_key=True),
    sa.Column("input_id", sa.String, sa.ForeignKey("records.id"), primary_key=True, index=True),
)

idempotency_keys = sa.Table(
    "idempotency_keys",
    metadata,
    sa.Column("created_by", sa.String, primary_key=True),
    sa.Column("key", sa.String, primary_key=True),
    sa.Column("fingerprint", sa.String, nullable=False),
    _owner("record_id", "records.id"),
    sa.Index("ix_idempotency_keys_record_id", "record_id"),
)

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.String, primary_key=True),
    _owner("record_id", "records.id"),
    sa.Column("step_count", sa.Integer, nullable=False),
    sa.Column("steps_done", sa.Integer, nullable=False),
    sa.Column("started_at", Moment),
    sa.Column("ended_at", Moment),
    sa.UniqueConstraint("record_id"),
)

# Working state of unfinished jobs.
job_steps = sa.Table(
    "job_steps",
    metadata,
    _owner("job_id", "jobs.id", primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("excuses", sa.Integer, nullable=False, server_default="0"),
    sa.Column("done", sa.Boolean, nullable=False, server_default=sa.false()),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.String, primary_key=True),
    sa.Column("alive_until", sa.Double, nullable=False),
)

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("name", sa.String, primary_key=True),
    sa.Column("role", sa.String, nullable=False),
    sa.Column("digest", sa.String, nullable=False, unique=True),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("revoked_at", Moment),
    sa.Column("expires_at", Moment),
)

# One row, raised by each change that makes a cached answer stale.
revision = sa.Table("revision", metadata, sa.Column("number", sa.BigInteger, nullable=False))
