"""Arrays as bytes: a format tag, then NumPy's `.npz`, with pickles refused both ways."""

import io
from zipfile import ZipFile

import numpy as np
from numpy.lib.format import read_array, write_array

from service.actuarial.arrays import Arrays

_TAG = b"lifecast-arrays-1\n"


def encode(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    buffer.write(_TAG)
    with ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                write_array(member, np.asarray(array), allow_pickle=False)
    return buffer.getvalue()


def decode(content: bytes) -> Arrays:
    if not content.startswith(_TAG):
        raise ValueError(f"Stored arrays have the unknown format {content[: len(_TAG)]!r}.")
    with ZipFile(io.BytesIO(content)) as archive:
        return {
            name.removesuffix(".npy"): read_array(archive.open(name), allow_pickle=False)
            for name in archive.namelist()
        }
