"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(name: str, kind: type[sa.types.TypeEngine] = sa.String) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def _moment(name: str, *, nullable: bool = True) -> sa.Column:
    return sa.Column(name, sa.DateTime(timezone=True), nullable=nullable)


def _owner(name: str, target: str) -> sa.Column:
    return sa.Column(name, sa.String, sa.ForeignKey(target, ondelete="CASCADE"), nullable=False)


def upgrade() -> None:
    op.create_table(
        "records",
        sa.Column("position", sa.Integer, primary_key=True),
        _required("id"),
        _required("kind"),
        sa.Column("name", sa.String),
        sa.Column("version", sa.Integer),
        _required("status"),
        _required("request", sa.JSON),
        sa.Column("result", sa.JSON),
        _required("warnings", sa.JSON),
        sa.Column("error", sa.JSON),
        _moment("created_at", nullable=False),
        _required("created_by"),
        _required("lifecast_version"),
        sa.UniqueConstraint("id"),
        sa.UniqueConstraint("kind", "name", "version"),
        sa.Index("ix_records_status", "status"),
        sa.Index("ix_records_kind_position", "kind", "position"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "record_arrays",
        _owner("record_id", "records.id"),
        _required("content", sa.LargeBinary),
        sa.PrimaryKeyConstraint("record_id"),
    )
    op.create_table(
        "record_inputs",
        _owner("record_id", "records.id"),
        sa.Column("input_id", sa.String, sa.ForeignKey("records.id"), nullable=False),
        sa.PrimaryKeyConstraint("record_id", "input_id"),
        sa.Index("ix_record_inputs_input_id", "input_id"),
    )
    op.create_table(
        "idempotency_keys",
        _required("created_by"),
        _required("key"),
        _required("fingerprint"),
        _owner("record_id", "records.id"),
        sa.PrimaryKeyConstraint("created_by", "key"),
        sa.Index("ix_idempotency_keys_record_id", "record_id"),
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.String, primary_key=True),
        _owner("record_id", "records.id"),
        _required("step_count", sa.Integer),
        _required("steps_done", sa.Integer),
        _moment("started_at"),
        _moment("ended_at"),
        sa.UniqueConstraint("record_id"),
    )
    op.create_table(
        "job_steps",
        _owner("job_id", "jobs.id"),
        _required("number", sa.Integer),
        _required("attempts", sa.Integer),
        sa.Column("content", sa.LargeBinary),
        sa.PrimaryKeyConstraint("job_id", "number"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.String, primary_key=True),
        _required("alive_until", sa.Double),
    )
    op.create_table(
        "api_keys",
        sa.Column("name", sa.String, primary_key=True),
        _required("role"),
        _required("digest"),
        _moment("created_at", nullable=False),
        _moment("revoked_at"),
        sa.UniqueConstraint("digest"),
    )
    if op.get_context().dialect.name == "postgresql":
        # Arrays of floats hardly compress, and trying costs more than storing them.
        for table in ("record_arrays", "job_steps"):
            op.execute(f"ALTER TABLE {table} ALTER content SET STORAGE EXTERNAL")
    counter = op.create_table("revision", _required("number", sa.BigInteger))
    op.bulk_insert(counter, [{"number": 0}])
