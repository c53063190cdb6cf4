"""SQLite's files, which keep what was deleted unless told. PostgreSQL has its autovacuum."""

import sqlalchemy as sa

_INCREMENTAL = 2
_PAGES_AT_ONCE = 4096


def make_shrinkable(engine: sa.Engine) -> None:
    """A database that was made without this setting takes it only by being rewritten, once."""
    if engine.dialect.name == "sqlite":
        with engine.connect() as connection:
            if connection.exec_driver_sql("PRAGMA auto_vacuum").scalar() != _INCREMENTAL:
                _run(connection, "PRAGMA auto_vacuum=INCREMENTAL; VACUUM")
                _empty_log(connection)


def give_back(engine: sa.Engine) -> None:
    """Return free pages to the file system, a few at a time, so that other writers get turns."""
    if engine.dialect.name == "sqlite":
        with engine.connect() as connection:
            free = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
            for _ in range(0, free, _PAGES_AT_ONCE):
                _run(connection, f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE})")
            if free:
                _empty_log(connection)


def forget_old_pages(engine: sa.Engine) -> None:
    """Deleted rows are overwritten in the file, but their old pages stay in the log until now."""
    if engine.dialect.name == "sqlite":
        give_back(engine)
        with engine.connect() as connection:
            _empty_log(connection)


def _empty_log(connection: sa.Connection) -> None:
    connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()


def _run(connection: sa.Connection, script: str) -> None:
    """As a script, because Python's driver takes a statement that gives no rows only one step."""
    driver = connection.connection.driver_connection
    assert driver
    try:
        driver.executescript(script)
    except driver.OperationalError as error:
        raise sa.exc.OperationalError(script, None, error) from None
