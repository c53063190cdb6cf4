"""The rows of a book that are in force on a day, and what is found to say of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.book import Book, Coded, Dates
from service.actuarial.pricing.book import distinct
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force.policies import completed_months, months_after
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.valuations import ISSUE_DATE_ASSUMED

T = TypeVar("T")

VALUED, EXITED, ENDED, ISSUED_LATER = range(-4, 0)
"""What became of a row. Any other outcome is the number of its refusal."""


@dataclass(eq=False)
class Selection:
    """The first outcome that a row is given stands. `concerns` has the rows of each warning."""

    book: Book
    day: np.datetime64
    outcomes: Ints = field(init=False)
    issue: Dates = field(init=False)
    undated: Bools = field(init=False)
    refusals: list[InputError] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    concerns: dict[str, tuple[Notice, Bools]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        book = self.book
        self.outcomes = np.full(len(book.rows), VALUED)
        faults = [
            fault
            and InputError(
                fault.code, f'Column "{fault.column}": ' * bool(fault.column) + fault.detail
            )
            for fault in book.faults.values
        ]
        self.refuse_each(faults, book.faults.codes)
        # After the faults, since a faulty row's exit date may be what is wrong with it.
        self.settle(book.date("exit_date") < self.day, EXITED)
        self._date_the_issues()
        self.settle(self.issue > self.day, ISSUED_LATER)
        self.issue[~self.open] = self.day
        detail = "amount: it is blank, or the book has no such column. Fill it in."
        self.refuse(np.isnan(book.number("amount")), InputError("missing_amount", detail))

    @property
    def open(self) -> Bools:
        return np.asarray(self.outcomes == VALUED)

    def settle(self, rows: Bools, outcome: int) -> None:
        self.outcomes[rows & self.open] = outcome

    def refuse(self, rows: Bools, refusal: InputError) -> None:
        self.refuse_each([None, refusal], 1 * rows)

    def refuse_each(self, found: Sequence[object], numbers: Any) -> None:
        """The rows whose number is that of a refusal among the `found`."""
        refused = np.array([isinstance(each, InputError) for each in found], bool)
        if refused.any():
            rows = self.open & refused[numbers]
            self.outcomes[rows] = (len(self.refusals) + refused.cumsum() - 1)[numbers[rows]]
            self.refusals += [each for each in found if isinstance(each, InputError)]

    def say(self, rows: Bools, notice: Notice) -> None:
        if rows.any():
            first, earlier = self.concerns.get(notice.code, (notice, rows))
            self.concerns[notice.code] = first, earlier | rows

    def each(
        self, keys: Sequence[Ints], make: Callable[[int], T], rows: Bools | None = None
    ) -> tuple[list[T | None], Ints]:
        """What `make` gives for one open row of each distinct key, and each row's number.

        It is None where `make` refused, and in the last place, which is that of all other rows.
        """
        index = np.flatnonzero(self.open if rows is None else self.open & rows)
        columns = [key[index] for key in keys]
        examples, found = distinct(*(each - each.min(initial=2**40) for each in columns))
        made: list[T | InputError | None] = []
        for row in index[examples].tolist():
            try:
                made.append(make(row))
            except InputError as refusal:
                made.append(InputError(refusal.code, refusal.detail))
        numbers = np.full(len(self.book), -1)
        numbers[index] = found
        self.refuse_each([*made, None], numbers)
        return [None if isinstance(each, InputError) else each for each in (*made, None)], numbers

    def keys(self, names: Sequence[str]) -> list[Ints]:
        """Whole numbers that tell apart the values in those of the columns that the book has."""
        book, found = self.book, [np.zeros(len(self.book), np.int64)]
        found += [book.texts[name].codes.astype(np.int64) for name in names if name in book.texts]
        return found + [codes_of(book.numbers[name]) for name in names if name in book.numbers]

    def cells(self, row: int, names: Sequence[str]) -> list[tuple[str, Any]]:
        """Those that are not blank."""
        texts, numbers = self.book.texts, self.book.numbers
        found = [
            (name, texts[name].values[texts[name].codes[row]]) for name in names if name in texts
        ]
        found += [(name, float(numbers[name][row])) for name in names if name in numbers]
        return [(name, value) for name, value in found if value is not None and value == value]

    def _date_the_issues(self) -> None:
        book = self.book
        self.issue, year, birth = (
            book.date("issue_date").copy(),
            book.number("issue_year"),
            book.date("date_of_birth"),
        )
        by_year = self.open & np.isnat(self.issue) & (year >= 1850) & (year <= 2200)
        starts = (year[by_year] - 1970).astype(np.int64).astype("M8[Y]").astype("M8[D]")
        middles = (starts.astype("M8[M]") + 6).astype("M8[D]")
        self.issue[by_year] = np.where(starts <= self.day, np.minimum(middles, self.day), middles)
        years = (
            book.number(name, 0)
            for name in ("term", "deferral", "guaranteed_period", "premium_term")
        )
        timeless = book.text("product").where("annuity", "pension") & (sum(years) == 0)
        self.undated = self.open & np.isnat(self.issue) & timeless & (birth < self.day)
        ages = completed_months(birth[self.undated], np.array([self.day - 1])) // MONTHS
        self.issue[self.undated] = months_after(birth[self.undated], ages * MONTHS)
        message = (
            "Without an issue_date, a policy is taken to start on 1 July of its issue_year, or an "
            "income for life on the last birthday. That sets when payments fall due, and which "
            "select rates and first-year costs apply."
        )
        self.say(by_year | self.undated, ISSUE_DATE_ASSUMED(message))
        detail = (
            "issue_date: it is needed, to know how much of the policy has run. Fill it in, or "
            "give one in the book's `defaults`."
        )
        self.refuse(np.isnat(self.issue), InputError("missing_issue_date", detail))


def codes_of(numbers: Floats) -> Ints:
    """A column of policy terms has few values, and searching among them is quicker than sorting."""
    return np.searchsorted(np.unique(numbers), numbers)


def part_of(book: Book, index: Ints) -> Book:
    """Some rows, without their ids."""
    return Book(
        book.rows[index],
        None,
        {name: each[index] for name, each in book.dates.items()},
        {name: each[index] for name, each in book.numbers.items()},
        {name: Coded(values, codes[index]) for name, (values, codes) in book.texts.items()},
        Coded(book.faults.values, book.faults.codes[index]),
    )
