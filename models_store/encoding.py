"""Arrays as bytes: a format tag, then NumPy's `.npz`, with pickles refused both ways."""

from collections.abc import Iterator
from io import BufferedIOBase, RawIOBase
from typing import IO, cast
from zipfile import ZipFile

import numpy as np
import sqlalchemy as sa
from numpy.lib.format import read_array, read_array_header_1_0, read_magic, write_array

from models_store import pieces
from service.actuarial.arrays import Arrays

File = RawIOBase | BufferedIOBase

_TAG = b"lifecast-arrays-1\n"


def store(
    connection: sa.Connection, record_id: str, arrays: Arrays, part: int = pieces.OWN
) -> None:
    file = pieces.Writer(connection, record_id, part)
    encode(arrays, file)
    file.store_piece()


def encode(arrays: Arrays, file: File) -> None:
    file.write(_TAG)
    with ZipFile(cast(IO[bytes], file), "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                write_array(member, np.asarray(array), allow_pickle=False)


def decode(file: File, prefixes: tuple[str, ...] = ("",)) -> Arrays:
    """The arrays whose names begin with one of `prefixes`. The others are not read."""
    with _archive(file) as archive:
        names = (member.removesuffix(".npy") for member in archive.namelist())
        return {
            name: read_array(archive.open(f"{name}.npy"), allow_pickle=False)
            for name in names
            if name.startswith(prefixes)
        }


def stream(file: File, name: str) -> tuple[int, Iterator[bytes]]:
    """The size of an array of bytes, and its content a piece at a time."""
    member = _archive(file).open(f"{name}.npy")
    read_magic(member)
    (size,), _, _ = read_array_header_1_0(member)
    return size, iter(lambda: member.read(pieces.PIECE_BYTES), b"")


def _archive(file: File) -> ZipFile:
    file.seek(0)
    if (tag := file.read(len(_TAG))) != _TAG:
        raise ValueError(f"Stored arrays have the unknown format {tag!r}.")
    return ZipFile(cast(IO[bytes], file))
