import io
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from models_store import encoding, jobs, pieces
from models_store.migrate import migrate
from service.actuarial.problems import TooLargeError
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer
from service.settings import MEGABYTE, Settings
from tests.data import ROOT

NOISE = np.random.default_rng(1).integers(256, size=5 * MEGABYTE + 17, dtype=np.uint8)


@pytest.fixture
def context(database_url):
    opened = Context.open(Settings(database_url=database_url, max_result_bytes=8 * MEGABYTE))
    yield opened
    opened.engine.dispose()


def save(context, **arrays):
    migrate(context.engine)
    return records.save(context, "dataset", result=Answer(), arrays=arrays).id


@pytest.mark.parametrize("size", [1, MEGABYTE - 1, MEGABYTE, MEGABYTE + 1, 2 * MEGABYTE])
def test_content_comes_back_whatever_its_size(context, size):
    record_id, content = save(context), NOISE[:size].tobytes()
    with context.engine.begin() as connection:
        file = pieces.Writer(connection, record_id)
        file.write(content[:7])
        file.write(content[7:])
        file.store_piece()
    assert pieces.Reader(context.engine.connect, record_id).read() == content


def test_one_array_is_read_or_streamed_without_the_others(context):
    record_id = save(context, file=NOISE, **{"totals/sum": np.array([1.5])})
    size, stream = records.stream_bytes(context, record_id, "file")
    parts = list(stream)
    assert (size, b"".join(parts), max(map(len, parts))) == (len(NOISE), NOISE.tobytes(), MEGABYTE)
    with context.engine.begin() as connection:
        connection.execute(sa.text("DELETE FROM pieces WHERE number = 2"))
    assert records.load_arrays(context, record_id, "totals/") == {"totals/sum": 1.5}
    with pytest.raises(pieces.MissingContentError):
        list(records.stream_bytes(context, record_id, "file")[1])


def test_nothing_over_the_limit_is_stored(context):
    with pytest.raises(TooLargeError, match="LIFECAST_MAX_RESULT_BYTES"):
        save(context, first=NOISE, second=NOISE)


def test_sqlite_gives_the_space_back(tmp_path):
    context = Context.open(Settings(database_url=f"sqlite:///{tmp_path}/lifecast.db"))
    record_id = save(context, file=NOISE)
    assert sum(file.stat().st_size for file in Path(tmp_path).iterdir()) > 5 * MEGABYTE
    records.delete(context, record_id, "dataset")
    assert sum(file.stat().st_size for file in Path(tmp_path).iterdir()) < MEGABYTE / 2


def test_the_upgrade_cuts_up_whole_values_and_keeps_a_job_half_done(context):
    encoding.encode({"file": NOISE}, whole := io.BytesIO())
    values = {"id": "batch_0123456789abcdef", "now": datetime.now(UTC).isoformat(" ")}
    with context.engine.begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(ROOT / "migrations"))
        command.upgrade(config, "0001")
        for statement in (
            "records (id, kind, status, request, warnings, created_at, created_by, "
            "lifecast_version) VALUES (:id, 'batch', 'running', '{}', '[]', :now, 'local', '0')",
            "record_arrays VALUES (:id, :content)",
            "jobs VALUES ('job_1', :id, 3, 1, NULL, NULL)",
            "job_steps VALUES ('job_1', 0, 1, NULL), ('job_1', 1, 1, :content), "
            "('job_1', 2, 0, NULL)",
        ):
            insert = sa.text(f"INSERT INTO {statement}")
            connection.execute(insert, values | {"content": whole.getvalue()})
    migrate(context.engine)
    for part in (pieces.OWN, 1):
        assert pieces.Reader(context.engine.connect, values["id"], part).read() == whole.getvalue()
    with context.engine.connect() as connection:
        assert jobs.due_steps(connection, "job_1") == [0]
