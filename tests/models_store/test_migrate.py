from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from models_store.database import connect, read_revision
from models_store.migrate import migrate
from models_store.schema import metadata
from tests.servers import command, postgres_database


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


@pytest.mark.parametrize(("isolation", "waiting"), [("read committed", 7), ("repeatable read", 0)])
def test_the_migration_lock_does_not_block_a_concurrent_index_build(isolation, waiting):
    """DBOS builds its indexes so. Each build waits out any transaction seen with a snapshot."""
    with (
        postgres_database() as url,
        psycopg.connect(url, autocommit=True) as builder,
        ThreadPoolExecutor(8) as threads,
    ):
        default = f"SET default_transaction_isolation = '{isolation}'"
        builder.execute(f"ALTER DATABASE {builder.info.dbname} {default}")
        builder.execute("SET lock_timeout = '20s'")
        builder.execute("SET synchronous_commit = off")
        engine, others = connect(url, 16), []

        def build():
            others.extend(threads.submit(migrate, engine) for _ in range(waiting))
            for _ in range(1000 if waiting else 1):
                builder.execute("CREATE INDEX CONCURRENTLY trial ON revision (number)")
                builder.execute("DROP INDEX trial")
            assert not any(other.done() for other in others)

        migrate(engine, then=build)
        assert [other.exception() for other in others] == [None] * waiting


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
