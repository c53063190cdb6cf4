"""A book's columns of cells to dates, numbers and words, with the first fault of each row."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.book import Coded, Dates, Fault
from service.actuarial.problems import InputError
from service.formats.books import fields
from service.formats.books.columns import Column
from service.formats.books.dates import DateOrder, read_dates
from service.formats.books.fields import LARGEST
from service.formats.books.options import BookOptions
from service.formats.reading.labels import CellError, label, read_sex
from service.formats.reading.numbers import MISSING, is_number, plain, read_numbers
from service.formats.reading.sheet import Cell, shown, text_of
from service.formats.reading.table import Table
from service.formats.upload import DecimalMark

_BLANKS = MISSING - {"#n/a"}


@dataclass(eq=False)
class Reader:
    """`columns` are by field. `orders` gathers the order of day and month in each that had one."""

    table: Table
    rows: Ints
    columns: dict[str, Column]
    options: BookOptions
    orders: dict[str, DateOrder] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._faults: list[Fault | None] = [None]
        self._codes = np.zeros(len(self.rows), np.int32)

    @property
    def faults(self) -> Coded:
        return Coded.of(self._faults, self._codes)

    def heading(self, name: str) -> str:
        return shown(self.table.heading(name)) if name in self.table else name

    def reject(
        self, wrong: Bools, code: str, name: str, detail: str | Callable[[int], str]
    ) -> None:
        """Give a fault to those of the `wrong` rows that have none yet."""
        new = np.flatnonzero(wrong)
        if not len(new := new[self._codes[new] == 0]):
            return
        details = [detail] if isinstance(detail, str) else list(map(detail, new.tolist()))
        self._codes[new] = len(self._faults) + np.arange(len(details))
        self._faults += [Fault(code, self.heading(name), each) for each in details]

    def dates(self) -> dict[str, Dates]:
        names = [name for name in fields.DATES if name in self.columns]
        cells = [self.columns[name][0] for name in names]
        found = read_dates(cells, self.options.date_order, self.options.latest_year)
        for name, column in zip(names, found, strict=True):
            self._report(name, column.faults)
            if column.order:
                self.orders[name] = column.order
        return {
            n: each.values.take(self.columns[n][1]) for n, each in zip(names, found, strict=True)
        }

    def numbers(self, name: str) -> Floats:
        cells, codes = self.columns[name]
        if name in self.table and fields.states_a_unit(self.table.heading(name)):
            cells = self._as_percentages(name)
        if name in fields.MONEY:
            cells = list(map(fields.without_currency, cells))
        elif name in fields.FREQUENCIES:
            cells = list(map(fields.as_frequency, cells))
        usual, percent = self._usual_mark(name), name in fields.RATES
        found = read_numbers(cells, self.options.decimal_mark, usual, percent)
        self.table.found_mark = found.mark or self.table.found_mark
        faults = {
            at: CellError(detail, "ambiguous_number" if "could be" in detail else "invalid_cell")
            for at, detail in found.faults.items()
        }
        for at in np.flatnonzero(np.isnan(found.values)).tolist():
            if plain(cells[at]) not in _BLANKS:
                faults.setdefault(at, CellError(f'"{shown(cells[at])}" is not a number.'))
        least = 0 if name in (*fields.MONEY, "count", "age", "term") else -LARGEST
        wrong = (found.values < least) | (found.values > LARGEST)
        for at in np.flatnonzero(wrong).tolist():
            faults[at] = CellError(f'"{shown(cells[at])}" is not from {least:g} to {LARGEST:g}.')
        self._report(name, faults)
        numbers: Floats = np.where(wrong, np.nan, found.values).take(codes)
        return numbers

    def text(self, name: str) -> Coded:
        read, option = _reading_of(name)
        meant = _own_codes(self.options, option, read) if option else {}
        cells, codes = self.columns[name]
        values: list[str | None] = []
        faults = {}
        for at, cell in enumerate(cells):
            try:
                blank = not text_of(cell) or (read is not text_of and plain(cell) in _BLANKS)
                values.append((meant and meant.get(_code(cell))) or (None if blank else read(cell)))
            except CellError as fault:
                values.append(None)
                faults[at] = fault
        self._report(name, faults)
        return Coded.of(values, codes)

    def _as_percentages(self, name: str) -> list[Cell]:
        """The one unit that a header may state. Under it, 0.5 alone could be 50% or 0.5%."""
        cells = self.columns[name][0]
        bare = {at: cell for at, cell in enumerate(cells) if is_number(cell)}
        if name in fields.RATES and "%" in self.table.heading(name):
            numbers = read_numbers(list(bare.values()), self.options.decimal_mark).values
            if not numbers.any() or (numbers > 1).any():
                return [f"{cell}%" if at in bare else cell for at, cell in enumerate(cells)]
        raise InputError(
            "unit_in_header",
            f"{self.table.source.place(self.table.header_row, self.heading(name))}: {name} is "
            "read without a unit. Give whole yearly sums, years, and rates such as 0.05 or 5%, "
            f'under the header "{name}"; or name the column in `drop`.',
        )

    def _usual_mark(self, name: str) -> DecimalMark | None:
        source = self.table.source
        if source.delimiter == "comma" or source.format in ("json", "parquet"):
            return "point"
        others = (self.columns[n][0] for n in fields.NUMBERS if n != name and n in self.table)
        found = (read_numbers(list(map(fields.without_currency, c[:2000]))) for c in others)
        marks = {each.mark for each in found if each.mark and not each.faults}
        return marks.pop() if len(marks) == 1 else None

    def _report(self, name: str, faults: Mapping[int, CellError]) -> None:
        """What an option would settle refuses the file, since it is no fault of one row."""
        if not faults:
            return
        cells, codes = self.columns[name]
        if name not in self.table:
            (fault,) = faults.values()
            raise InputError("invalid_request", f"`defaults`: {name}: {fault.detail}")
        open_to_doubt = [at for at, fault in faults.items() if fault.code.startswith("ambiguous")]
        for index in np.flatnonzero(np.isin(codes, open_to_doubt))[:1].tolist():
            fault = faults[int(codes[index])]
            place = self.table.source.place(int(self.rows[index]), self.heading(name))
            raise InputError(fault.code, f"{place}: {fault.detail}")
        numbers = np.zeros(len(cells), np.int32)
        numbers[list(faults)] = len(self._faults) + np.arange(len(faults))
        self._faults += [Fault(f.code, self.heading(name), f.detail) for f in faults.values()]
        self._codes = np.where(self._codes == 0, numbers[codes], self._codes)


def _reading_of(name: str) -> tuple[Callable[[Cell], str], str | None]:
    """How a column of words is read, and the option that translates the file's own codes."""
    if name in ("sex", "second_life.sex"):
        return _read_sex, "sexes"
    if name == "status":
        return fields.read_status, "statuses"
    if name == "product":
        return fields.read_product, "products"
    return fields.read_choice if name in fields.CHOICES else text_of, None


def _read_sex(cell: Cell) -> str:
    try:
        return read_sex(cell)
    except CellError:
        detail = f'"{shown(cell)}" is not a sex. Say what it means in `sexes`, as 1=male,2=female.'
        raise CellError(detail, "unknown_sex") from None


def _code(cell: Cell) -> str:
    """A spreadsheet turns the code 01 into 1, and pandas turns that into 1.0."""
    return re.sub(r"^0*(\d+?)(\.0)?$", r"\1", label(cell))


def _own_codes(options: BookOptions, option: str, read: Callable[[Cell], str]) -> dict[str, str]:
    try:
        return {_code(code): read(meaning) for code, meaning in options.pairs(option).items()}
    except CellError as fault:
        detail = f"`{option}`: put the file's code first, and its meaning second. {fault.detail}"
        raise InputError("invalid_request", detail) from None


def filled(name: str, column: Column | None, default: str, count: int) -> tuple[Column, int]:
    """The column with a default in its blank cells, and the number of those."""
    cells: Sequence[Cell]
    cells, codes = column or ([""], np.zeros(count, np.int32))
    marks = {""} if name in ("status", "product", "risk_class") else _BLANKS | {""}
    blank = np.array([plain(text_of(cell)) in marks for cell in cells])
    cells = [default if is_blank else cell for cell, is_blank in zip(cells, blank, strict=True)]
    return (cells, codes), int(blank[codes].sum())
