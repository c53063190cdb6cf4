"""Sums by key, as a table with a row for each combination that occurs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Arrays, Floats, Ints, nest, unnest

_MOST_DENSE = 2**22


def numbered(keys: Sequence[NDArray[Any]], count: int) -> tuple[Ints, Ints]:
    """Each row's rank among the distinct combinations of whole-number keys, and a row of each."""
    codes, size = np.zeros(count, np.int64), 1
    for key in keys if count else ():
        low = int(key.min())
        width = int(key.max()) - low + 1
        if size * width >= 2**62:
            codes, size = _ranks(codes, size)
        codes *= width
        codes += key
        codes -= low
        size *= width
    codes, size = _ranks(codes, size)
    rows = np.zeros(size, np.int64)
    rows[codes] = np.arange(count)
    return codes, rows


def _ranks(codes: Ints, size: int) -> tuple[Ints, int]:
    if size > _MOST_DENSE:
        distinct, ranks = np.unique(codes, return_inverse=True)
        return ranks, len(distinct)
    used = np.zeros(size, bool)
    used[codes] = True
    return (np.cumsum(used) - 1)[codes], int(used.sum())


@dataclass(frozen=True, eq=False)
class Cells:
    """Every array is `(cell,)`."""

    keys: dict[str, NDArray[Any]]
    sums: dict[str, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.sums.values())))

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.keys[name] if name in self.keys else self.sums[name]

    def at(self, index: Any) -> "Cells":
        keys = {name: key[index] for name, key in self.keys.items()}
        return Cells(keys, {name: values[index] for name, values in self.sums.items()})

    def by(self, *names: str) -> "Cells":
        """Summed over every other key, and sorted by these."""
        codes, rows = numbered([self.keys[name] for name in names], len(self))
        return Cells(
            {name: self.keys[name][rows] for name in names},
            {name: np.bincount(codes, each).astype(float) for name, each in self.sums.items()},
        )

    def renamed(self, **names: str) -> "Cells":
        return Cells({names.get(name, name): key for name, key in self.keys.items()}, self.sums)

    def span(self, name: str) -> Ints:
        return np.arange(int(self.keys[name].min()), int(self.keys[name].max()) + 1)

    def places(self, finer: "Cells") -> Ints:
        """The cell here that holds each of those, which have these keys and more."""
        keys = [np.concatenate([key, finer[name]]) for name, key in self.keys.items()]
        codes, rows = numbered(keys, len(self) + len(finer))
        rows[codes[: len(self)]] = np.arange(len(self))
        return rows[codes[len(self) :]]

    def grid(self, measure: str, **axes: Ints) -> Floats:
        """Dense along keys whose consecutive values are given, with zero in an empty cell."""
        shape = [len(values) for values in axes.values()]
        places = [self.keys[name].astype(np.intp) - values[0] for name, values in axes.items()]
        cells = np.ravel_multi_index(places, shape)
        return (
            np.bincount(cells, self.sums[measure], int(np.prod(shape))).reshape(shape).astype(float)
        )

    @classmethod
    def joined(cls, parts: Iterable["Cells"]) -> Self:
        every = list(parts)
        return cls(
            {name: np.concatenate([each[name] for each in every]) for name in every[0].keys},
            {name: np.concatenate([each[name] for each in every]) for name in every[0].sums},
        )

    def to_arrays(self) -> Arrays:
        keys = {name: key.astype(np.int16) for name, key in self.keys.items()}
        return nest("keys", keys) | nest("sums", self.sums)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(unnest("keys", arrays), unnest("sums", arrays))
