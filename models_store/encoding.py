"""Arrays as bytes: a format tag, then NumPy's `.npz`, with pickles refused both ways."""

import io

import numpy as np

from service.actuarial.arrays import Arrays

_TAG = b"lifecast-arrays-1\n"


def encode(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return _TAG + buffer.getvalue()


def decode(content: bytes) -> Arrays:
    if not content.startswith(_TAG):
        raise ValueError(f"Stored arrays have the unknown format {content[: len(_TAG)]!r}.")
    with np.load(io.BytesIO(content[len(_TAG) :]), allow_pickle=False) as stored:
        return {name: stored[name] for name in stored.files}
