"""A file's numbers to a table: fixed or by year, checked, and closed."""

from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.dated_table import DatedTable
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.mortality.table_closure import Ending, TableClosure, closed
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.formats.tables import ultimate
from service.formats.tables.entries import Contents, Entry
from service.formats.tables.options import TableOptions
from service.formats.tables.select import with_select_rates
from service.formats.tables.ultimate import Column
from service.notices import Notice
from service.notices.experience import IMPLAUSIBLE_RATES
from service.notices.tables import RATES_SCALED, TABLE_NOT_CLOSED, YEARS_OF_BIRTH


@dataclass(frozen=True)
class Assembled:
    """`ages` are those that the table lists: a closure's are among them only if no rate is the
    file's own. `year` is that of a table with one year's rates."""

    table: MortalityTable | DatedTable
    ages: tuple[int, int]
    year: int | None
    notices: list[Notice]


def assemble(contents: Contents, options: TableOptions) -> Assembled:
    if not contents.entries:
        raise InputError("no_ultimate_rates", "The file has no rates: all their cells are empty.")
    by_year = _by_year(contents.entries, options.year)
    select = [entry for each in by_year.values() for entry in each if entry.elapsed is not None]
    by_year = {year: [e for e in each if e.elapsed is None] for year, each in by_year.items()}
    if not all(by_year.values()):
        raise InputError(
            "no_ultimate_rates",
            "The file has no ultimate rates. Every table needs q by attained age, beside any "
            "select rates.",
        )
    if select and len(by_year) > 1:
        raise InputError("ambiguous_year", "year: the file has several select tables. Choose one.")
    columns = _columns(list(by_year.values()), contents, options)
    notices = list(dict.fromkeys(notice for column in columns for notice in column.notices))
    first, years = columns[0], [year for year in by_year if year is not None]
    fixed = MortalityTable(first.first_age, first.q)
    if select:
        fixed, found = with_select_rates(fixed, select, contents, options.select_layout)
        first.first_age, notices = fixed.first_age, notices + found
    notices += _doubts(columns[-1])
    rates, ending = _closed(columns, options.closure)
    table: MortalityTable | DatedTable
    table = _closed_after_select(replace(fixed, ultimate=rates[0], ending=ending))
    if len(years) > 1:
        stated = contents.by_birth if options.years_are is None else options.years_are == "birth"
        table = _dated(years, columns, rates, stated, ending)
        if table.by_birth and not options.years_are:
            notices.append(YEARS_OF_BIRTH("The table's years were read as years of birth."))
    if table.ending:
        notices.append(table.ending.notice)
    elif rates[-1][-1] < 1:
        notices.append(_not_closed(columns[-1]))
    last_age = table.last_age if first.derived else max(each.last_age for each in columns)
    year = years[0] if len(years) == 1 else None
    return Assembled(table, (table.first_age, last_age), year, notices)


def _by_year(entries: list[Entry], chosen: int | None) -> dict[int | None, list[Entry]]:
    by_year: dict[int | None, list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: entry.year or 0):
        by_year.setdefault(entry.year, []).append(entry)
    years = [year for year in by_year if year is not None]
    if chosen and not years:
        detail = "year: the file's rates do not run by year. Leave it out."
        raise InputError("field_not_applicable", detail)
    if chosen and chosen not in years:
        raise InputError("year_not_covered", f"year: the file has only {spans(years)}.")
    if not chosen and years and len(years) <= years[-1] - years[0]:
        raise InputError(
            "ambiguous_year",
            f"year: the file has tables for {spans(years)}, and not for every year between. "
            "Choose one as `year`.",
        )
    return {chosen: by_year[chosen]} if chosen else by_year


def _columns(tables: list[list[Entry]], contents: Contents, options: TableOptions) -> list[Column]:
    survivors = contents.survivors
    if survivors is None:
        survivors = not options.unit and all(map(ultimate.look_like_survivors, tables))
    if survivors:
        return [ultimate.of_survivors(entries) for entries in tables]
    group_rates = options.group_rates or contents.group_rates
    columns = [ultimate.of_rates(entries, group_rates) for entries in tables]
    per, last = max(entry.per for entry in contents.entries), columns[-1]
    if per != 1 and not options.unit:
        if last.last_age >= 80 and last.q.max() * per <= 1:
            raise InputError(
                "ambiguous_unit",
                f"The file says that its rates are per {per:,.0f}, but none is above 1, even at "
                f"age {last.last_age}. If they are fractions, send `unit=fraction`.",
            )
        last.notices.append(RATES_SCALED(f"Rates were read as per {per:,.0f}, as the file says."))
    return columns


def _closed(
    columns: list[Column], asked: TableClosure | None
) -> tuple[list[Floats], Ending | None]:
    """All the years of a table are closed alike."""
    unclosed = [column for column in columns if column.q[-1] < 1]
    usual = {column.usual_closure for column in unclosed}
    method = asked or (usual.pop() if len(usual) == 1 else "kannisto")
    rates = [closed(column.q, column.first_age, method) for column in columns]
    if method == "none" or not unclosed:
        return rates, None
    first_age = min(column.last_age for column in unclosed) + (method != "last_age")
    last_age = max(each.first_age + len(q) - 1 for each, q in zip(columns, rates, strict=True))
    return rates, Ending(method, first_age, last_age)


def _closed_after_select(table: MortalityTable) -> MortalityTable:
    """The oldest select lives may outlast the age at which the ultimate rates end in 1."""
    lives = [
        age + int(np.flatnonzero(row < 1)[-1])
        for age, row in zip(table.select_ages, table.select, strict=True)
        if np.any(row < 1) and not np.any(row == 1)
    ]
    last_age = max(lives, default=-1) + 1
    if table.ultimate[-1] < 1 or last_age <= table.last_age:
        return table
    ending = table.ending or Ending("next_age", last_age, last_age)
    ultimate = np.append(table.ultimate, np.ones(last_age - table.last_age))
    return replace(table, ultimate=ultimate, ending=replace(ending, last_age=last_age))


def _dated(
    years: list[int],
    columns: list[Column],
    rates: list[Floats],
    by_birth: bool | None,
    ending: Ending | None,
) -> DatedTable:
    """Cohorts betray themselves by starting at the ages that they had in one calendar year."""
    starts = np.array([column.first_age for column in columns])
    ends = starts + [len(q) for q in rates]
    late = starts > starts.min()
    if by_birth is None:
        by_birth = bool(late.sum() > 1 and np.ptp((starts + years)[late]) == 0)
    grid = np.ones((ends.max() - starts.min(), len(years)))
    for at, (year, q) in enumerate(zip(years, rates, strict=True)):
        if (late[at] and (late[-1] or not by_birth)) or (ends[at] < ends.max() and q[-1] < 1):
            raise InputError(
                "missing_age",
                f"The table has ages {starts[at]} to {ends[at] - 1} in {year}, and others from "
                f"{starts.min()} to {ends.max() - 1}. Make them alike, or choose a `year`.",
            )
        grid[: ends[at] - starts.min(), at] = np.r_[[np.nan] * (starts[at] - starts.min()), q]
    return DatedTable(int(starts.min()), years[0], grid, by_birth, ending)


def _not_closed(column: Column) -> Notice:
    return TABLE_NOT_CLOSED(
        f"The table ends at age {column.last_age} with q = {column.q[-1]:g}, not 1, so it cannot "
        "price cover that lasts beyond that age. An upload's `closure` would close it."
    )


def _doubts(column: Column) -> list[Notice]:
    """The first sign of each kind that the numbers are no yearly death probabilities."""
    q, ages = column.q, np.arange(column.first_age, column.last_age + 1)
    before = np.r_[q[0], q[:-1]]
    signs = {
        "If the rates are per 1,000 or in percent, send `unit`.": (
            (ages >= 10) & (ages <= 40) & (q > 0.1) & (ages < column.last_age)
        ),
        "That is far below the age before: check the file.": (
            (ages >= 30) & (before >= 0.3) & (q < before / 10)
        ),
        "Many are still alive then. If that age is an open group, write it with a +.": (
            (ages >= 70) & (ages < 95) & (q == 1) & (before < 0.2) & (len(q) > 20)
        ),
    }
    return [
        IMPLAUSIBLE_RATES(f"q is {q[found][0]:g} at age {ages[found][0]}. {advice}")
        for advice, found in signs.items()
        if found.any()
    ]
