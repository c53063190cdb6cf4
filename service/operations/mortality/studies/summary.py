"""The workbook of a study and its graduations."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from models_store.records import Record
from service.formats.documents.parts import (
    PERCENT,
    Chart,
    Digits,
    Document,
    Facts,
    Grid,
    Part,
    Series,
    Warnings,
)
from service.formats.writing import Columns, warnings_sheet
from service.notices import Notice
from service.notices.studies import NOT_GRADUATED
from service.operations.core.context import Context
from service.operations.core.records import warnings_of
from service.operations.data.books import StoredBook, error_columns, load_book
from service.operations.mortality.graduations.rows import graduation_rows
from service.operations.mortality.life_tables.rows import life_table
from service.operations.mortality.life_tables.view import Choice
from service.operations.mortality.studies.loading import Study, load_study
from service.operations.mortality.studies.rows import Grouping, lapse_table, table

_SPLITS = ("sex", "sex,age:5", "year", "policy_year")
_DIGITS = {
    **dict.fromkeys(("actual", "limited", "buhlmann", "credibility"), PERCENT),
    **dict.fromkeys(("deaths", "lapses", "days", "policies", "amount"), Digits(0)),
}


def summary(
    context: Context,
    book: StoredBook,
    record: Record,
    graduations: Mapping[str, Record],
    refusals: Mapping[str, str],
    by: Sequence[str],
) -> tuple[Document, Facts, list[Notice]]:
    """`refusals` says why a sex has no graduation. `by` are splits beside the usual ones."""
    study, result = load_study(context, record.id), record.result or {}
    level, (first, last) = study.request.level, study.request.period
    ends = f"Columns ending in lower and upper are {level:.0%} intervals."
    sheets: dict[str, Grid] = {}
    for split in dict.fromkeys([*_SPLITS, *by]):
        columns = _filled(table(context, study, Grouping(by=[split])))
        names = " and ".join(name.partition(":")[0] for name in split.split(",")).replace("_", " ")
        about = f"Exposure is in years, and a band goes by its lowest value. {ends}"
        sheets[_sheet_name(f"By {names}", sheets)] = Grid(
            f"Experience by {names}", about, columns, _DIGITS
        )
    warnings = [*book.warnings, *study.warnings]
    warnings += [NOT_GRADUATED(f"No table for {sex} lives: {why}") for sex, why in refusals.items()]
    curves: list[Series] = []
    for colour, (sex, graduation) in enumerate(graduations.items()):
        rates, _ = graduation_rows(context, graduation.id, level)
        whole, _ = life_table(context, graduation.id, Choice(), level)
        method = (graduation.result or {})["method"].replace("_", " ")
        sheets[f"Graduation, {sex}"] = Grid(
            f"Crude and graduated rates, {sex}",
            f"Method: {method}. {ends}",
            _filled(rates),
            _DIGITS,
        )
        about = f"q is the probability of dying within the year, after any select period. {ends}"
        sheets[f"Table, {sex}"] = Grid(f"The graduated table, {sex}", about, _filled(whole))
        curves += _curves(sex, rates, colour)
        own = (each for each in warnings_of(graduation) if each not in study.warnings)
        warnings += [each.framed(f"{sex.capitalize()}: ") for each in own]
    sheets |= _of_the_records(context, book, study, result)
    warnings = list(dict.fromkeys(warnings))
    for name, listed in warnings_sheet(warnings).items():
        sheets[name] = Grid(name, "What was left out, extrapolated or assumed.", listed)
    cautions, headline = [w for w in warnings if w.severity == "caution"], _headline(result, level)
    rates_chart = Chart("Crude and graduated rates", "Age", "Deaths per year lived", curves, True)
    sections: dict[str, list[Part]] = {
        "Experience": [headline],
        "Cautions": [Warnings(cautions)] if cautions else [],
        "Mortality": [*[rates_chart] * bool(curves), _by_year(sheets["By year"].columns)],
    }
    subtitle = f"From {first} to {last}, by age {study.age_basis.replace('_', ' ')}."
    return (
        Document(f"Experience study: {book.name}", subtitle, sections, sheets),
        headline,
        warnings,
    )


def _sheet_name(wanted: str, taken: Mapping[str, Grid]) -> str:
    """A header may hold what the name of a sheet may not."""
    name = "".join(" " if each in "[]:*?/\\'" else each for each in wanted)[:27]
    return f"{name} {len(taken)}" if name.lower() in map(str.lower, taken) else name


def _filled(columns: Columns) -> Columns:
    return {
        name: each for name, each in columns.items() if any(v == v and v is not None for v in each)
    }


def _headline(result: Mapping[str, Any], level: float) -> Facts:
    def ratio(name: str) -> str | None:
        value, low, high = (result[name + end] for end in ("", "_lower", "_upper"))
        return (
            None if value is None else f"{value:.1%} ({level:.0%} interval {low:.1%} to {high:.1%})"
        )

    expected = result["expected_deaths"]
    figures = {
        "Exposure": f"{result['exposure']:,.1f} years",
        "Deaths": f"{result['deaths']:,.0f}",
        "Expected deaths": None if expected is None else f"{expected:,.1f}",
        "Actual over expected, by lives": ratio("actual_over_expected"),
        "Actual over expected, by amounts": ratio("actual_over_expected_amount"),
    }
    return Facts(figures, headline=True)


def _curves(sex: str, rates: Columns, colour: int) -> Iterator[Series]:
    crude, band = (
        np.asarray(rates["crude_rate"]),
        (rates["graduated_rate_lower"], rates["graduated_rate_upper"]),
    )
    ages, name = np.asarray(rates["age"]), sex.capitalize()
    yield Series(name, ages, rates["graduated_rate"], band, colour=colour)
    if crude.any():
        yield Series(
            f"{name}, crude", ages[crude > 0], crude[crude > 0], style="dots", colour=colour
        )


def _by_year(rows: Columns) -> Chart:
    name = "actual_over_expected" if "actual_over_expected" in rows else "rate"
    words = "Deaths per year lived" if name == "rate" else "Actual over expected"
    series = Series(words, rows["year"], rows[name], (rows[f"{name}_lower"], rows[f"{name}_upper"]))
    return Chart(f"{words}, by calendar year", "Year", words, [series])


def _of_the_records(
    context: Context, book: StoredBook, study: Study, result: Mapping[str, Any]
) -> dict[str, Grid]:
    lines, sheets = result["reconciliation"], {}
    if any(result["lapses"]):
        about = "Lapses over initial exposure: a policy that lapses counts for its whole year."
        lapses = _filled(lapse_table(context, study, Grouping()))
        sheets["Lapses"] = Grid("Lapses by policy year", about, lapses, _DIGITS | {"rate": PERCENT})
    sheets["Reconciliation"] = Grid(
        "Reconciliation",
        "Read = left out + at the start + entries. At the start + entries = exits + at the end.",
        {name: [line[name] for line in lines] for name in lines[0]},
        _DIGITS,
    )
    if book.error_count:
        faults = error_columns(load_book(context, book.id))
        sheets["Faulty rows"] = Grid("Faulty rows", "The study leaves them out.", faults)
    return sheets
