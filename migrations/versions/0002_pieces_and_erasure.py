"""Content in pieces, erasure, keys that expire, and a count of each step's excuses."""

from collections.abc import Iterator

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_PIECE = 2**20
_OWN = -1


def upgrade() -> None:
    op.add_column("records", sa.Column("erased_at", sa.DateTime(timezone=True)))
    op.add_column("records", sa.Column("erased_by", sa.String))
    op.create_index("ix_records_maker", "records", ["kind", "created_by", "position"])
    op.create_index("ix_records_retention", "records", ["kind", "erased_at", "created_at"])
    op.add_column("api_keys", sa.Column("expires_at", sa.DateTime(timezone=True)))
    op.add_column("job_steps", sa.Column("excuses", sa.Integer, nullable=False, server_default="0"))
    op.add_column(
        "job_steps", sa.Column("done", sa.Boolean, nullable=False, server_default=sa.false())
    )
    owner = sa.ForeignKey("records.id", ondelete="CASCADE")
    pieces = op.create_table(
        "pieces",
        sa.Column("record_id", sa.String, owner, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    connection = op.get_bind()
    on_postgres = connection.dialect.name == "postgresql"
    if on_postgres:
        # Arrays of floats hardly compress, and trying costs more than storing them.
        op.execute("ALTER TABLE pieces ALTER content SET STORAGE EXTERNAL")

    row = "CAST(t.ctid AS text)" if on_postgres else "t.rowid"
    owners = {
        "record_arrays": f"t.record_id, {_OWN} FROM record_arrays t",
        "job_steps": "jobs.record_id, t.number FROM job_steps t JOIN jobs ON jobs.id = t.job_id",
    }
    for table, source in owners.items():
        query = f"SELECT {row}, length(t.content), {source} WHERE t.content IS NOT NULL"
        for place, size, record_id, part in connection.execute(sa.text(query)).all():
            for number, content in enumerate(_cut(connection, table, place, size)):
                piece = {"record_id": record_id, "part": part, "number": number, "content": content}
                connection.execute(sa.insert(pieces), piece)
    op.execute("UPDATE job_steps SET done = (content IS NOT NULL), content = NULL")
    op.execute("ALTER TABLE job_steps DROP COLUMN content")
    op.drop_table("record_arrays")


def _cut(connection: sa.Connection, table: str, place: int | str, size: int) -> Iterator[bytes]:
    """One value, never read whole: PostgreSQL cannot send one of over 512 MB."""
    for start in range(0, size, _PIECE):
        if connection.dialect.name == "sqlite":
            driver = connection.connection.driver_connection
            with driver.blobopen(table, "content", place, readonly=True) as blob:
                piece = blob[start : start + _PIECE]
        else:
            part = f"substring(content FROM {start + 1} FOR {_PIECE})"
            query = f"SELECT {part} FROM {table} WHERE ctid = CAST(:place AS tid)"
            piece = connection.scalar(sa.text(query), {"place": place})
        yield piece
