"""Which of a book's records a study observes, and from when to when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.book import Book, Coded, Dates
from service.actuarial.experience.studies.calendar import Days, LeapDay, Yearly, day_number
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.problems import InputError

AgeChange = Literal["birthday", "anniversary"]

OUTSIDE = ("not_selected", "exit_before_period", "issued_after_period")
"""The reasons for leaving a record out that are no fault of the record."""
STAYED = "in_force_at_end"
_NEVER = np.iinfo(np.int32).max - 1
_LIFELONG = 1000


class Rules(NamedTuple):
    """Both days of the period belong to it."""

    period: tuple[date, date]
    age_rule: AgeRule = "last_birthday"
    age_changes_on: AgeChange = "birthday"
    leap_day: LeapDay = "february_28"

    @property
    def days(self) -> tuple[int, int]:
        return day_number(self.period[0]), day_number(self.period[1])


@dataclass(frozen=True, eq=False)
class Observed:
    """The records with a day in the period. `index` is their positions in the book.

    A policy is exposed from `start` through `end`. Its `exit` may lie after the period, and
    `is_lapse` goes with that, while `died` is within the period. Age rises on `birthday`.
    `term` is the whole years from issue to maturity, or more than any life's.
    """

    index: Ints
    start: Days
    end: Days
    exit: Days
    died: Bools
    is_lapse: Bools
    birthday: Yearly
    anniversary: Yearly
    issue_age: Days
    term: Days
    count: Floats
    amount: Floats

    def __len__(self) -> int:
        return len(self.index)

    @property
    def lapsed(self) -> Bools:
        within: Bools = self.exit == self.end
        return self.is_lapse & within

    def at(self, index: Any) -> Self:
        values: dict[str, Any] = {
            name: each.at(index) if isinstance(each, Yearly) else each[index]
            for name, each in vars(self).items()
        }
        return replace(self, **values)


def reasons_left_out(book: Book, rules: Rules, where: Mapping[str, Sequence[Any]]) -> Coded:
    """Each record's first reason, or None if it is observed."""
    first, last = np.array(rules.period, "M8[D]")
    issue, faults = book.date("issue_date"), book.faults
    unselected = np.zeros(len(book), bool)
    for name, wanted in where.items():
        unselected |= ~_selected(book, name, wanted)
    reasons = {
        "not_selected": unselected,
        "exit_before_period": book.date("exit_date") < first,
        "issued_after_period": issue > last,
        "missing_issue_date": np.isnat(issue),
    }
    names = [*(fault and fault.code for fault in faults.values), *reasons]
    own = range(len(faults.values), len(names))
    codes = np.select([~book.sound, *reasons.values()], [faults.codes, *own], faults.codes)
    return Coded.of(names, codes)


def _selected(book: Book, name: str, wanted: Sequence[Any]) -> Bools:
    """A value that no record has is refused, since a slip of spelling would empty a group."""
    column = book.grouping(name)
    held = {str(value): value for value in column.values}
    texts = [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in wanted]
    if unknown := [text for text in texts if text not in held]:
        raise InputError(
            "unknown_value",
            f'where: no record has "{unknown[0][:80]}" in the column "{name}", which holds '
            f"{len(held):,} values" + (f": {', '.join(held)}." if len(held) <= 12 else "."),
        )
    return column.where(*(held[text] for text in texts))


def observe(book: Book, rules: Rules, left_out: Coded) -> Observed:
    """Without a date of birth, a life has the book's `age` at issue, and ages on anniversaries."""
    index = np.flatnonzero(left_out.where(None))
    first, last = rules.days
    issue, exit = (_days(book.date(name)[index], _NEVER) for name in ("issue_date", "exit_date"))
    born = book.date("date_of_birth")[index]
    undated, status = np.isnat(born), book.text("status")
    anniversary = Yearly.of(issue, rules.leap_day)
    months_before = 6 * (rules.age_rule == "nearest_birthday")
    birthday = Yearly.of(_days(born, 0), rules.leap_day, months_before)
    issue_age = birthday.completed(issue)
    if undated.any():
        issue_age[undated] = book.number("age")[index[undated]]
    with_policy = undated | (rules.age_changes_on == "anniversary")
    np.copyto(birthday.year, anniversary.year - issue_age, where=with_policy)
    np.copyto(birthday.place, anniversary.place, where=with_policy)
    return Observed(
        index=index,
        start=np.maximum(issue, first),
        end=np.minimum(exit, last),
        exit=exit,
        died=status.where("death")[index] & (exit <= last),
        is_lapse=status.where("lapse")[index],
        birthday=birthday,
        anniversary=anniversary,
        issue_age=issue_age,
        term=_terms(book)[index],
        count=book.number("count", 1)[index],
        amount=book.number("amount", 0)[index],
    )


def _terms(book: Book) -> Days:
    if "term" not in book:
        return np.full(len(book), _LIFELONG, np.int32)
    years = np.ceil(book.number("term", 0) + book.number("deferral", 0)).clip(0, _LIFELONG)
    known = (book.number("term", 0) > 0) & ~book.text("product").where("whole_life", "pension")
    return np.where(known, years, _LIFELONG).astype(np.int32)


def _days(dates: Dates, blank: int) -> Days:
    return np.where(np.isnat(dates), np.int32(blank), dates.view(np.int64).astype(np.int32))


def outcomes(book: Book, rules: Rules) -> Coded:
    """How each record's observation ends, if it has any: by its cause of exit, or with the period.

    A policy in force may have an exit date, such as that of the extract. Its record ends there.
    """
    status, exit = book.text("status", "in_force"), book.date("exit_date")
    last = np.datetime64(rules.period[1])
    left = np.where(status.where("in_force"), exit < last, exit <= last)
    causes = ["end_of_record" if value == "in_force" else value for value in status.values]
    return Coded.of([*causes, STAYED], np.where(left, status.codes, len(causes)))


class Line(NamedTuple):
    """Of a reconciliation. `policies` and `amount` take each record `count` times."""

    line: str
    reason: str | None
    records: int
    policies: float
    amount: float
    deaths: float


def reconcile(book: Book, rules: Rules, left_out: Coded) -> list[Line]:
    """Read = left out + at the start + entries, and at the start + entries = exits + at the end.

    `deaths` are the records with that status, whatever their date.
    """
    count, ends = book.number("count", 1), outcomes(book, rules)
    weights = (
        None,
        count,
        count * book.number("amount", 0),
        count * book.text("status").where("death"),
    )
    shape = (len(left_out.values), 2, len(ends.values))
    entered = book.date("issue_date") >= np.datetime64(rules.period[0])
    cell = (left_out.codes.astype(np.intp) * 2 + entered) * shape[2] + ends.codes
    sums = np.stack([np.bincount(cell, each, int(np.prod(shape))) for each in weights], axis=-1)
    sums = sums.reshape(*shape, len(weights))
    seen = sums[[reason is None for reason in left_out.values]].sum(axis=0)
    by_end = dict(zip(ends.values, seen.sum(axis=0), strict=True))

    def line(name: str, reason: str | None, parts: Any) -> Line:
        records, *rest = np.reshape(parts, (-1, len(weights))).sum(axis=0).tolist()
        return Line(name, reason, int(records), *rest)

    return [
        line("records_read", None, sums),
        *(line("left_out", why, sums[at]) for at, why in enumerate(left_out.values) if why),
        line("in_force_at_start", None, seen[0]),
        line("entries", None, seen[1]),
        *(line("exits", why, each) for why, each in by_end.items() if why != STAYED and each[0]),
        line(STAYED, None, by_end.get(STAYED, [])),
    ]
