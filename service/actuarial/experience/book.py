"""An insurer's policy records, held by column."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Arrays, Bools, Floats, Ints, nest, unnest
from service.actuarial.problems import InputError

Dates = NDArray[np.datetime64]
PolicyStatus = Literal["in_force", "death", "lapse", "maturity", "other"]

NO_DATE = np.datetime64("NaT", "D")
_DAY_ZERO = np.datetime64("1849-12-31")
"""Stored dates are the days since, and 0 is a blank."""


class Coded(NamedTuple):
    """A column's distinct values, with None for blank, and each row's position among them."""

    values: tuple[Any, ...]
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, values: Sequence[Any], codes: NDArray[Any] | None = None) -> Self:
        """`values` may repeat or be unused. Those that are left are sorted, with None last."""
        codes = np.arange(len(values)) if codes is None else codes
        used = {values[at] for at in np.flatnonzero(np.bincount(codes)).tolist()}
        ordered = (*sorted(used - {None}), *used & {None})
        positions = {value: position for position, value in enumerate(ordered)}
        return cls(ordered, np.array([positions.get(v, 0) for v in values], np.int32).take(codes))

    def where(self, *wanted: Any) -> Bools:
        found = np.array([value in wanted for value in self.values], bool)
        if found.sum() == 1:
            return np.equal(self.codes, int(found.argmax()))
        return found.take(self.codes)


class Fault(NamedTuple):
    """Why a row cannot be used. `column` is the file's header."""

    code: str
    column: str
    detail: str


@dataclass(frozen=True, eq=False)
class Book:
    """Every array has one entry for each row. A blank is NaT, NaN or None.

    `rows` are the rows' numbers in the file, and `ids` UTF-8 text. A row with one of the `faults`
    stays, so that whatever leaves it out can say so. A policy is covered through its `exit_date`.
    """

    rows: Ints
    ids: NDArray[np.bytes_] | None
    dates: dict[str, Dates]
    numbers: dict[str, Floats]
    texts: dict[str, Coded]
    faults: Coded

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    @property
    def names(self) -> list[str]:
        return [*self.dates, *self.numbers, *self.texts]

    @property
    def sound(self) -> Bools:
        return self.faults.where(None)

    def date(self, name: str) -> Dates:
        return self.dates[name] if name in self.dates else np.full(len(self), NO_DATE)

    def number(self, name: str, default: float = np.nan) -> Floats:
        if name not in self.numbers:
            return np.full(len(self), float(default))
        return np.where(np.isnan(self.numbers[name]), default, self.numbers[name])

    def text(self, name: str, default: str | None = None) -> Coded:
        if name not in self.texts:
            return Coded((default,), np.zeros(len(self), np.int32))
        values, codes = column = self.texts[name]
        if default is None or None not in values:
            return column
        return Coded.of([default if value is None else value for value in values], codes)

    def grouping(self, name: str) -> Coded:
        """Any column, with values that JSON can hold."""
        if name in self.texts:
            return self.texts[name]
        if name in self.dates:
            days, codes = np.unique(self.dates[name], return_inverse=True)
            return Coded.of([day and day.isoformat() for day in days.tolist()], codes)
        if name in self.numbers:
            numbers, codes = np.unique(self.numbers[name], return_inverse=True)
            plain = [None if n != n else int(n) if n.is_integer() else n for n in numbers.tolist()]
            return Coded.of(plain, codes)
        raise InputError(
            "unknown_column",
            f'The book has no column "{name[:80]}" to group by. It has {", ".join(self.names)}. '
            "To have another, upload the file with that header in `keep`.",
        )

    def policy_ids(self, index: Any = slice(None)) -> list[str]:
        """A policy without an id goes by its row."""
        rows = self.rows[index].tolist()
        ids = [b""] * len(rows) if self.ids is None else self.ids[index].tolist()
        return [each.decode() or str(row) for each, row in zip(ids, rows, strict=True)]

    def fault(self, index: int) -> Fault | None:
        fault: Fault | None = self.faults.values[self.faults.codes[index]]
        return fault

    def error(self, index: int) -> str:
        """The sentence for a row that has a fault."""
        _, column, detail = self.faults.values[self.faults.codes[index]]
        return (
            f"Row {self.rows[index]}" + (f', column "{column}"' if column else "") + f": {detail}"
        )

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> Self:
        """A sound book from arrays of dates, numbers and text, under a header in row 1."""
        arrays = {name: np.asarray(column) for name, column in columns.items()}
        count = len(next(iter(arrays.values())))
        ids = arrays.pop("policy_id", None)
        return cls(
            np.arange(2, count + 2),
            None if ids is None else np.char.encode(ids.astype(str)),
            {name: a.astype("M8[D]") for name, a in arrays.items() if a.dtype.kind == "M"},
            {name: a.astype(float) for name, a in arrays.items() if a.dtype.kind in "fiu"},
            {name: Coded.of(a.tolist()) for name, a in arrays.items() if a.dtype.kind in "OU"},
            Coded((None,), np.zeros(count, np.int32)),
        )

    def to_arrays(self) -> Arrays:
        coded = [*self.texts.values(), self.faults]
        words = json.dumps([list(self.texts), [each.values for each in coded]]).encode()
        return {
            "row_steps": _narrow(np.diff(self.rows, prepend=0)),
            **({} if self.ids is None else {"ids": self.ids}),
            **nest("days", {name: _narrow(_day_codes(each)) for name, each in self.dates.items()}),
            **nest("numbers", self.numbers),
            "words": np.frombuffer(words, np.uint8),
            **{f"codes/{at}": _narrow(codes) for at, (_, codes) in enumerate(coded)},
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        names, words = json.loads(arrays["words"].tobytes())
        words[-1] = [fault and Fault(*fault) for fault in words[-1]]
        *texts, faults = (
            Coded(tuple(values), arrays[f"codes/{at}"].astype(np.int32))
            for at, values in enumerate(words)
        )
        return cls(
            arrays["row_steps"].cumsum(dtype=np.int64),
            arrays.get("ids"),
            {name: _dates(codes) for name, codes in unnest("days", arrays).items()},
            unnest("numbers", arrays),
            dict(zip(names, texts, strict=True)),
            faults,
        )


def _narrow(counts: NDArray[Any]) -> NDArray[Any]:
    return counts.astype(np.min_scalar_type(int(counts.max())))


def _day_codes(dates: Dates) -> Ints:
    codes: Ints = np.maximum(dates.view(np.int64), _DAY_ZERO.astype(int)) - _DAY_ZERO.astype(int)
    return codes


def _dates(codes: NDArray[Any]) -> Dates:
    dates: Dates = np.r_[NO_DATE, _DAY_ZERO + np.arange(1, int(codes.max()) + 1)].take(codes)
    return dates
