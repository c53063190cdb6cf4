"""Array types, and the random streams that make results independent of chunking."""

from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Arrays = dict[str, NDArray[Any]]
"""Named numeric, boolean or text arrays: the form in which anything is stored."""


def random_stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """The stream of one replicate. It depends on nothing else, so any worker may draw it."""
    return np.random.default_rng([seed, crc32(purpose.encode()), number])


def nest(prefix: str, arrays: Arrays) -> Arrays:
    """Put arrays under a prefix, so that several values can be stored together."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def unnest(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays that `nest` put under a prefix."""
    start = f"{prefix}/"
    return {
        name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)
    }
