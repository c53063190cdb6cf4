"""Content of any size, as rows of one size. No statement, dump or buffer ever holds it whole."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import sqlalchemy as sa

from models_store.schema import pieces

PIECE_BYTES = 2**20
"""Of every piece but the last. It is part of the stored format: readers seek by it."""
OWN = -1
"""The part that holds a record's own arrays. Those from 0 hold the chunks of its job."""

Connect = Callable[[], AbstractContextManager[sa.Connection]]


class MissingContentError(Exception):
    """It was never stored, or has been deleted or erased, perhaps while it was being read."""


class Writer(io.RawIOBase):
    """A file that replaces one part of a record, inside the caller's transaction."""

    def __init__(self, connection: sa.Connection, record_id: str, part: int = OWN) -> None:
        self._connection = connection
        self._owner = {"record_id": record_id, "part": part}
        self._held = bytearray()
        self._count = 0
        connection.execute(sa.delete(pieces).filter_by(**self._owner))

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._count * PIECE_BYTES + len(self._held)

    def write(self, content: Any) -> int:
        self._held += content
        while len(self._held) > PIECE_BYTES:
            self.store_piece()
        return len(content)

    def store_piece(self) -> None:
        """Call it once after the last `write`, for what is left."""
        piece = {"number": self._count, "content": bytes(self._held[:PIECE_BYTES])}
        del self._held[:PIECE_BYTES]
        self._count += 1
        self._connection.execute(sa.insert(pieces), self._owner | piece)


class Reader(io.RawIOBase):
    """A file over one part of a record. It holds no connection between pieces."""

    def __init__(self, connect: Connect, record_id: str, part: int = OWN) -> None:
        self._connect = connect
        self._query = sa.select(pieces.c.number, pieces.c.content).filter_by(
            record_id=record_id, part=part
        )
        self._fetch(self._query.order_by(pieces.c.number.desc()).limit(1))
        self._size = self._number * PIECE_BYTES + len(self._piece)
        self._place = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = max(0, offset + (0, self._place, self._size)[whence])
        return self._place

    def read(self, size: int = -1) -> bytes:
        end = self._size if size < 0 else min(self._place + size, self._size)
        found = []
        while self._place < end:
            number, start = divmod(self._place, PIECE_BYTES)
            if number != self._number:
                self._fetch(self._query.filter_by(number=number))
            found.append(self._piece[start : start + end - self._place])
            if not found[-1]:
                raise MissingContentError
            self._place += len(found[-1])
        return b"".join(found)

    def _fetch(self, query: sa.Select[Any]) -> None:
        with self._connect() as connection:
            row = connection.execute(query).first()
        if row is None:
            raise MissingContentError
        self._number: int = row.number
        self._piece: bytes = row.content


def delete(connection: sa.Connection, record_id: str) -> None:
    connection.execute(sa.delete(pieces).filter_by(record_id=record_id))
