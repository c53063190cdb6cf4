"""Small questions that are asked of the database several times a second."""

from typing import Any

import sqlalchemy as sa

from models_store.database import connect


class Watch:
    """For one thread at a time. It has its own connection, which busy requests cannot take.

    Each question is one statement, past SQLAlchemy, which would take five times the CPU.
    """

    def __init__(self, database_url: str) -> None:
        self._engine = connect(database_url, 1)
        self._connection: sa.Connection | None = None

    def revision(self) -> int:
        return int(self._ask("SELECT number FROM revision"))

    def has_work(self) -> bool:
        unfinished = "SELECT 1 FROM records WHERE status IN ('queued', 'running')"
        return bool(self._ask(f"SELECT EXISTS ({unfinished})"))

    def _ask(self, query: str) -> Any:
        if self._connection is None:
            self._connection = self._engine.connect()
            self._connection.execution_options(isolation_level="AUTOCOMMIT")
            self._cursor = self._connection.connection.cursor()
        try:
            self._cursor.execute(query)
            return self._cursor.fetchall()[0][0]
        except self._engine.dialect.loaded_dbapi.Error as error:
            self._connection.invalidate()
            self._connection.close()
            self._connection = None
            raise sa.exc.OperationalError(query, None, error) from None
