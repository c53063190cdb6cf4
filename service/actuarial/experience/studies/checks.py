"""What in a book's records may make a study of them wrong."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from service.actuarial.arrays import Bools
from service.actuarial.experience.book import Book
from service.actuarial.experience.studies.calendar import DAYS_A_YEAR
from service.actuarial.experience.studies.cells import Cells
from service.actuarial.experience.studies.records import OUTSIDE, Line, Observed, Rules
from service.actuarial.spans import spans
from service.notices import Notice, Remedy
from service.notices.studies import (
    AGES_FROM_ISSUE,
    AMOUNTS_MISSING,
    FEW_LAPSES_COUNTED,
    IN_FORCE_PAST_TERM,
    LAPSE_YEARS_FILLED,
    NO_DEATHS,
    PERIOD_BEYOND_RECORDS,
    RECORDS_LEFT_OUT,
)

_TELLING_EXITS = 15
"""A stretch in which so many were due does not go without one by chance."""
_SHORTEST_STRETCH = 14


def check(book: Book, rules: Rules, policies: Observed, lines: list[Line]) -> Iterator[Notice]:
    """No message quotes a record, so a study holds nothing personal."""
    if faulty := [each for each in lines if each.line == "left_out" and each.reason not in OUTSIDE]:
        yield RECORDS_LEFT_OUT(
            f"{sum(each.records for each in faulty):,} of {len(book):,} records were left out for "
            f"faults ({', '.join(f'{each.reason}: {each.records:,}' for each in faulty)}), with "
            f"{sum(each.deaths for each in faulty):,.0f} deaths among them. "
            "GET /v1/studies/{id}/records?left_out=true gives their rows."
        )
    if not policies.died.any():
        yield NO_DEATHS(
            "There are no deaths, so the rates are zero and only their upper bounds say anything."
            + " The book has no exits at all: a study needs the policies that have left too."
            * bool(np.isnat(book.date("exit_date")).all())
        )

    def some(wrong: Bools) -> str:
        return f"{wrong.sum():,} records, the first in row {book.rows[policies.index[wrong][0]]},"

    if (undated := np.isnat(book.date("date_of_birth"))[policies.index]).any():
        yield AGES_FROM_ISSUE(
            f"{some(undated)} have no date of birth. Their `age` is taken as that at issue, and "
            "rises on each anniversary."
        )
    if "amount" in book and (blank := np.isnan(book.numbers["amount"])[policies.index]).any():
        yield AMOUNTS_MISSING(f"{some(blank)} have no amount. They count by lives alone.")
    if (
        "term" in book
        and (late := policies.anniversary.completed(policies.end - 31) >= policies.term).any()
    ):
        yield IN_FORCE_PAST_TERM(
            f"{some(late)} are in force over a month after their `term` has run out, and are "
            "exposed as recorded. If they have matured, give them that status and an exit date."
        )
    yield from _stretches_without_exits(book, rules, policies)


def of_lapses(policies: Observed, lapses: Cells, rates: list[float]) -> Iterator[Notice]:
    if not policies.lapsed.any():
        return
    years = np.unique(lapses["policy_year"])
    empty = np.setdiff1d(np.arange(len(rates)) + 1, years)
    if lapses["lapses"].sum() < policies.count[policies.lapsed].sum() / 4:
        yield FEW_LAPSES_COUNTED(
            f"The lapse rates rest on only {lapses['lapses'].sum():,.0f} lapses. The rest are in "
            "policy years that the period cuts or leaves out. A longer `period` would use more."
        )
    if rates and (len(empty) or years[-1] > len(rates)):
        yield LAPSE_YEARS_FILLED(
            f"The last rate in `lapses` pools policy years {len(rates)} to {years[-1]}."
            + f" Years {spans(empty)} have no exposure, and take the next rate." * bool(len(empty))
        )


def _stretches_without_exits(book: Book, rules: Rules, policies: Observed) -> Iterator[Notice]:
    """Before the records of exits begin, or after the extract, lives seem to be immortal."""
    (first, last), status = rules.days, book.text("status", "in_force")
    exits = book.date("exit_date")[book.sound & status.where("death", "lapse")].view(np.int64)
    if not len(exits):
        return

    def days_in(low: int, high: int) -> int:
        days = np.minimum(policies.end, high) - np.maximum(policies.start, low) + 1
        return int(days.clip(0).sum(dtype=np.int64))

    def dated(day: int) -> date:
        return rules.period[0] + timedelta(day - first)

    low, high = max(first, int(exits.min())), min(last, int(exits.max()))
    if low > high:
        yield PERIOD_BEYOND_RECORDS(
            f"The book's deaths and lapses, from {dated(int(exits.min()))} to "
            f"{dated(int(exits.max()))}, all lie to one side of the period. Check that its records "
            "cover the period."
        )
        return
    left = policies.died | policies.lapsed
    rate = left.sum() / max(days_in(low, high), DAYS_A_YEAR)
    empty = [
        (start, end)
        for start, end in ((first, low - 1), (high + 1, last))
        if end - start >= _SHORTEST_STRETCH and rate * days_in(start, end) > _TELLING_EXITS
    ]
    if empty:
        period = low if empty[0][0] == first else first, high if empty[-1][1] == last else last
        yield PERIOD_BEYOND_RECORDS(
            "The book has no death or lapse "
            + " or ".join(f"from {dated(start)} to {dated(end)}" for start, end in empty)
            + ", though many were due. If its records do not cover that time, the rates are too "
            "low: shorten `period`.",
            Remedy("POST /v1/studies", {"period": [str(dated(day)) for day in period]}),
        )
