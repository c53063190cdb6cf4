from concurrent.futures import ThreadPoolExecutor

import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from models_store.database import connect, read_revision
from models_store.migrate import migrate
from models_store.schema import metadata
from tests.servers import command


def test_the_migrations_build_the_declared_schema(database_url):
    engine = connect(database_url)
    migrate(engine)
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_several_processes_may_migrate_at_once(database_url):
    with ThreadPoolExecutor(3) as threads:
        runs = list(threads.map(lambda _: command(database_url, "keys", "list"), range(3)))
    assert [run.returncode for run in runs] == [0, 0, 0], [run.stderr for run in runs]
    assert read_revision(connect(database_url)) == 0


def test_an_older_program_refuses_a_newer_schema(database_url):
    engine = connect(database_url)
    migrate(engine)
    with engine.begin() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    run = command(database_url, "serve", "--port=0")
    assert run.returncode == 3
    assert "newer Lifecast" in run.stderr


def test_sqlite_is_set_up_to_lose_nothing(tmp_path):
    engine = connect(f"sqlite:///{tmp_path}/lifecast.db")
    migrate(engine)
    with engine.connect() as connection:
        names = ("journal_mode", "synchronous", "foreign_keys")
        assert [connection.scalar(sa.text(f"PRAGMA {name}")) for name in names] == ["wal", 2, 1]
