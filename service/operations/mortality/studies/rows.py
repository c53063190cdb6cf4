"""A study's tables. One split by a column of the book is counted again from the book."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Floats
from service.actuarial.experience.book import Book, Coded
from service.actuarial.experience.studies.calendar import DAYS_A_YEAR
from service.actuarial.experience.studies.cells import Cells, numbered
from service.actuarial.experience.studies.expected import with_expected
from service.actuarial.experience.studies.exposure import KEYS, count_days
from service.actuarial.experience.studies.lapses import count_lapses
from service.actuarial.experience.studies.ratios import (
    FULL_CREDIBILITY,
    Ratio,
    quotient,
    share_interval,
)
from service.actuarial.experience.studies.records import (
    Observed,
    observe,
    outcomes,
    reasons_left_out,
)
from service.actuarial.problems import InputError, TooLargeError
from service.formats.writing import Column, Columns
from service.operations.core.context import Context
from service.operations.data.books import load_book
from service.operations.mortality.studies.loading import SEXES, Study
from service.operations.mortality.studies.result import LapseRow, StudyRow

OWN_KEYS = ("sex", *KEYS)
_MOST_GROUPS = 2000
_MOST_ROWS = 200_000


class Grouping(NamedTuple):
    """Each of `by` may hold several names. Without a `level`, intervals have the study's."""

    by: Sequence[str] = ()
    level: float | None = None


def sex_codes(book: Book) -> NDArray[Any]:
    values, codes = book.text("sex", "total")
    return np.array([SEXES.index(value) for value in values], np.int8)[codes]


def table(context: Context, study: Study, grouping: Grouping) -> Columns:
    widths = _widths(grouping.by, StudyRow.model_fields)
    parts: Iterable[Cells] = [with_expected(study.cells, study.force)]
    labels: dict[str, Sequence[Any]] = {"sex": SEXES}
    if theirs := {name: width for name, width in widths.items() if name not in OWN_KEYS}:
        split = _split(context, study, theirs)
        counted = map(split.keyed, count_days(split.policies, split.groups))
        parts = (with_expected(c, study.force[study.cells.places(c)]) for c in counted)
        labels |= split.labels
    cells = _summed(parts, widths, labels)
    level = grouping.level or study.request.level
    return _keys(cells, labels) | measures(cells, level, between_rows=True)


def measures(cells: Cells, level: float, between_rows: bool = False) -> dict[str, Floats]:
    """In the order of `StudyRow`. Without expected rates or amounts, their columns are NaN."""
    exposure = cells["days"] / DAYS_A_YEAR
    rated = np.where(cells["unrated_days"] < cells["days"], 1, np.nan)
    weighed = 1 if cells["amount_days"].any() else np.nan
    rate, expected = Ratio(cells["deaths"], exposure, exposure), cells["expected"] * rated
    ratios = {
        "": Ratio(cells["deaths"] - cells["unrated_deaths"], expected, expected),
        "_amount": Ratio(
            cells["death_amount"] - cells["unrated_death_amount"],
            cells["expected_amount"] * rated * weighed,
            cells["expected_amount_squared"],
        ),
    }
    found = {
        "exposure": exposure,
        "deaths": cells["deaths"],
        "exposure_amount": cells["amount_days"] / DAYS_A_YEAR * weighed,
        "deaths_amount": cells["death_amount"] * weighed,
        "days": cells["days"],
        "rate": rate.value,
        "deaths_not_compared": cells["unrated_deaths"] * (1 if np.any(rated == 1) else np.nan),
    }
    found["rate_lower"], found["rate_upper"] = rate.interval(level)
    for by, ratio in ratios.items():
        name = f"actual_over_expected{by}"
        found[f"expected_deaths{by}"], found[name] = ratio.expected, ratio.value
        found[f"{name}_lower"], found[f"{name}_upper"] = ratio.interval(level)
        weighings = {"limited_fluctuation": ratio.limited_fluctuation()}
        for method, each in (
            weighings | {"buhlmann": ratio.buhlmann()} if between_rows else weighings
        ).items():
            found[f"{method}_credibility{by}"], found[f"{method}_ratio{by}"] = each
    return {name: found[name] for name in StudyRow.model_fields if name in found}


def lapse_table(context: Context, study: Study, grouping: Grouping) -> Columns:
    widths = _widths(grouping.by, LapseRow.model_fields.keys() - {"policy_year"})
    widths.setdefault("policy_year", None)
    if changing := widths.keys() & {"age", "year"}:
        detail = f"by: {min(changing)} changes within a policy year. Use issue_age or a column."
        raise InputError("invalid_request", detail)
    cells, request = study.lapses, study.request
    labels: dict[str, Sequence[Any]] = {"sex": SEXES}
    if theirs := {n: width for n, width in widths.items() if n not in ("sex", "policy_year")}:
        split = _split(context, study, theirs)
        counted = count_lapses(split.policies, split.groups, request.rules, request.lapse_rule)
        cells, labels = split.keyed(counted), labels | split.labels
    cells = _summed([cells], widths, labels)
    lapses, exposure = cells["lapses"], cells["exposure"]
    lower, upper = share_interval(lapses, exposure, grouping.level or request.level)
    weighed = 1 if cells["amount_exposure"].any() else np.nan
    needed = np.maximum(FULL_CREDIBILITY * (1 - lapses / exposure), lapses)
    return _keys(cells, labels) | {
        "exposure": exposure,
        "lapses": lapses,
        "rate": lapses / exposure,
        "rate_lower": lower,
        "rate_upper": upper,
        "credibility": np.sqrt(lapses / needed),
        "exposure_amount": cells["amount_exposure"] * weighed,
        "lapses_amount": cells["lapse_amount"] * weighed,
        "rate_amount": quotient(cells["lapse_amount"], cells["amount_exposure"]),
    }


def record_table(context: Context, study: Study, only_left_out: bool) -> Columns:
    book, rules = load_book(context, study.request.book_id), study.request.rules
    left_out, ends = reasons_left_out(book, rules, study.request.where), outcomes(book, rules)
    policies, days = observe(book, rules, left_out), np.zeros(len(book), int)
    days[policies.index] = policies.end - policies.start + 1
    entered = book.date("issue_date") >= np.datetime64(rules.period[0])
    lines = np.array(["left_out", "in_force_at_start", "entries"], object)[
        (days > 0) * (1 + entered)
    ]
    why, how = (np.array(each.values, object)[each.codes] for each in (left_out, ends))
    shown = np.flatnonzero((days == 0) | (not only_left_out))
    return {
        "row": book.rows[shown],
        "policy_id": book.policy_ids(shown),
        "line": lines[shown],
        "outcome": np.where(days > 0, how, why)[shown],
        "days": days[shown],
    }


def _widths(by: Sequence[str], taken: Iterable[str]) -> dict[str, int | None]:
    """Each name in `by`, with the width of its bands."""
    widths: dict[str, int | None] = {}
    for text in filter(None, (each.strip() for names in by for each in names.split(","))):
        name, _, width = text.rpartition(":")
        banded = name and width.isdecimal() and len(width) < 16 and int(width) > 0
        name = name if banded else text
        if name in widths or name in taken:
            detail = f'by: "{name[:80]}" is given twice, or is the name of a measure in the answer.'
            raise InputError("invalid_request", detail)
        widths[name] = int(width) if banded else None
    if widths.get("sex"):
        raise _not_a_number("sex")
    return widths


def _not_a_number(name: str) -> InputError:
    return InputError("invalid_request", f'by: "{name}" is not a number, so it has no bands.')


class _Split(NamedTuple):
    """The policies in numbered groups. `keys` are each group's positions among the `labels`."""

    policies: Observed
    groups: NDArray[Any]
    keys: dict[str, NDArray[Any]]
    labels: dict[str, Sequence[Any]]

    def keyed(self, cells: Cells) -> Cells:
        keys = {name: key[cells["group"]] for name, key in self.keys.items()}
        return replace(cells, keys=cells.keys | keys)


def _split(context: Context, study: Study, widths: dict[str, int | None]) -> _Split:
    book, rules = load_book(context, study.request.book_id), study.request.rules
    policies = observe(book, rules, reasons_left_out(book, rules, study.request.where))
    keys, labels = {"sex": sex_codes(book)[policies.index]}, dict[str, Sequence[Any]]()
    for name, width in widths.items():
        if name == "issue_age":
            keys[name] = policies.issue_age
            continue
        column = book.grouping(name)
        if width and name not in book.numbers:
            column = _as_numbers(column, name)
        if width:
            lowest = [v and math.floor(v / width) * width for v in column.values]
            column = Coded.of(lowest, column.codes)
        keys[name], labels[name] = column.codes[policies.index], column.values
    groups, rows = numbered(list(keys.values()), len(policies))
    if len(rows) > _MOST_GROUPS:
        raise _too_many(f"{len(rows):,} groups of policies", _MOST_GROUPS)
    return _Split(policies, groups, {name: key[rows] for name, key in keys.items()}, labels)


def _as_numbers(column: Coded, name: str) -> Coded:
    """A kept column is text, whatever it holds."""
    try:
        numbers = [None if value is None else float(value) for value in column.values]
    except ValueError:
        raise _not_a_number(name) from None
    if not all(math.isfinite(each or 0) for each in numbers):
        raise _not_a_number(name)
    return Coded.of(numbers, column.codes)


def _summed(
    parts: Iterable[Cells], widths: dict[str, int | None], labels: dict[str, Sequence[Any]]
) -> Cells:
    summed: list[Cells] = []
    for part in parts:
        keys = dict(part.keys)
        for name, width in widths.items():
            if width and name not in labels:
                first = int(name == "policy_year")
                keys[name] = (keys[name].astype(int) - first) // width * width + first
        summed = [Cells.joined([*summed, replace(part, keys=keys).by(*widths)]).by(*widths)]
        if len(summed[0]) > _MOST_ROWS:
            raise _too_many("too many rows", _MOST_ROWS)
    return summed[0]


def _too_many(what: str, most: int) -> TooLargeError:
    return TooLargeError(
        "too_many_rows",
        f"by: it makes {what}, and the limit is {most:,}. Name fewer columns, or put numbers in "
        "bands, as amount:500000.",
    )


def _keys(cells: Cells, labels: dict[str, Sequence[Any]]) -> dict[str, Column]:
    return {
        name: np.array(labels[name], object)[key] if name in labels else key
        for name, key in cells.keys.items()
    }
