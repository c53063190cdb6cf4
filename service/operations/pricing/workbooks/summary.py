"""The workbook that takes a dataset all the way: life tables, rate cards and what was assumed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from models_store.records import Record
from service import VERSION
from service.actuarial.experience.dataset import Sex
from service.formats.documents.parts import Digits, Document, Facts, Grid, Part, Warnings
from service.formats.writing import Columns, warnings_sheet
from service.notices import Notice
from service.operations.core.context import Context
from service.operations.core.records import warnings_of
from service.operations.core.shapes import as_json
from service.operations.core.validation import parse
from service.operations.data.datasets import StoredDataset
from service.operations.mortality.life_tables.rows import life_table
from service.operations.mortality.life_tables.view import Choice
from service.operations.pricing.quotes.contracts import REQUIRED_FIELD
from service.operations.pricing.quotes.rate_card import RateCardQuery, rate_card
from service.operations.pricing.reports.sections import AGE, mortality_charts, shown, words

USUAL_TERMS = "5,10,15,20,25,30"
COHORT_AGES = (0, 25, 45, AGE)
"""In the year of issue."""

_NOT_FITTED = "Found in the file, but not at the ages and years fitted: "
_CARD_FIELDS = ("product", "amount", "interest", "issue_year", "level")
_TABLE_DIGITS = {"m": Digits(6), "q": Digits(6), "l": Digits(0), "e": Digits(2)}
_TABLE_UNITS = (
    "m is deaths per year lived, q the probability of dying within the year, l the survivors of "
    "100,000 and e the life expectancy in years."
)


def card_query(product: str, terms: str | None, **fields: Any) -> RateCardQuery:
    needs_term = product in {name for name, field in REQUIRED_FIELD.items() if field == "term"}
    grid = {"terms": terms or (USUAL_TERMS if needs_term else None), "field": "net_premium"}
    return parse(RateCardQuery, {"product": product, **grid, **fields})


def summary(
    context: Context,
    dataset: StoredDataset,
    runs: Mapping[Sex, tuple[Record, Record]],
    card: RateCardQuery,
) -> tuple[Document, list[Notice]]:
    """`runs` has each sex's fit and projection."""
    sheets: dict[str, Grid] = {}
    said: dict[Notice, list[Sex]] = {}
    figures: dict[str, str] = {}
    assumed = [("", "lifecast_version", VERSION), ("", "dataset", str(dataset.name))]
    for sex, (fit, projection) in runs.items():
        banded = projection.request["simulations"] > 0
        band = f" Columns ending in lower and upper hold {card.level:.0%} of the paths." * banded
        table, of_table = life_table(context, projection.id, Choice(), card.level)
        year = card.issue_year or int(table["year"][0])
        priced = card.model_copy(update={"mortality_id": projection.id, "issue_year": year})
        grid, of_grid = _banded_card(context, priced, banded)
        cohorts = _cohort_tables(context, projection, year, card.level)
        units = _TABLE_UNITS + band
        sheets |= {
            f"Rate card, {sex}": Grid(
                f"{words(card.product)} premiums, {sex}, for issue in {year}",
                f"The net premium a year for an amount of {card.amount:,.12g}, by age at issue, at "
                f"interest of {shown(as_json(card)['interest'], 'interest')}.{band}",
                grid,
                dict.fromkeys(("term", "net"), Digits(2 if card.amount >= 1000 else 6)),
            ),
            f"Life table, {sex}": Grid(f"Period life tables, {sex}", units, table, _TABLE_DIGITS),
            f"Cohort tables, {sex}": Grid(
                f"Cohort life tables, {sex}, by year of birth", units, cohorts, _TABLE_DIGITS
            ),
        }
        figures |= _expectancies(sex, cohorts, year)
        before = [*warnings_of(fit), *of_table]
        # A card repeats what it inherits, with a count of its policies at the end.
        told = tuple(each.message for each in before)
        added = [each for each in of_grid if not each.message.startswith(told)]
        for notice in dict.fromkeys([*before, *added]):
            said.setdefault(notice, []).append(sex)
        of_card = {name: as_json(priced)[name] for name in _CARD_FIELDS}
        choices = fit.request | projection.request | of_card | {"cells": "yearly net premium"}
        assumed += [
            (sex, name, str(value))
            for name, value in choices.items()
            if value is not None and name != "sex" and not name.endswith("_id")
        ]
    of_runs = [
        notice.framed(f"{sexes[0].capitalize()}: " * (len(sexes) < len(runs)))
        for notice, sexes in said.items()
    ]
    found = {notice.code for notice in of_runs}
    of_file = [
        each.framed(_NOT_FITTED * ("fit" in each.declaration.until and each.code not in found))
        for each in dataset.warnings
    ]
    warnings = list(dict.fromkeys([*of_file, *of_runs]))
    columns = dict(zip(("sex", "name", "value"), zip(*assumed, strict=True), strict=True))
    sheets["Assumptions"] = Grid("Assumptions", "Every choice, with defaults filled in.", columns)
    for name, listed in warnings_sheet(warnings).items():
        sheets[name] = Grid(name, "What was left out, extrapolated or assumed.", listed)
    ids = {sex: projection.id for sex, (_, projection) in runs.items()}
    cautions = [each for each in of_runs if each.severity == "caution"]
    sections: dict[str, list[Part]] = {
        "Life expectancy": [Facts(figures, headline=True)],
        "Cautions": [Warnings(cautions)] if cautions else [],
        "Mortality": mortality_charts(context, ids, year),
    }
    model, years = words(fit.request["model"]), shown(fit.request["years"], "years")
    subtitle = f"{model} model of the years {years}. The rate cards are for issue in {year}."
    return Document(f"Mortality forecast: {dataset.name}", subtitle, sections, sheets), warnings


def _cohort_tables(context: Context, projection: Record, year: int, level: float) -> Columns:
    first, last = (projection.result or {})["ages"]
    ages = sorted({min(max(age, first), last) for age in COHORT_AGES}, reverse=True)
    tables = [
        {"cohort": np.full(len(table["age"]), year - age), **table}
        for age in ages
        for table, _ in [life_table(context, projection.id, Choice(None, year - age, year), level)]
    ]
    return {name: np.concatenate([each[name] for each in tables]) for name in tables[0]}


def _expectancies(sex: Sex, cohorts: Columns, year: int) -> dict[str, str]:
    """Of the oldest cohort, and the youngest."""
    starts, figures = np.flatnonzero(np.equal(cohorts["year"], year)), {}
    for row in starts[[0, -1]]:
        central, low, high = (cohorts[name][row] for name in ("e", "e_lower", "e_upper"))
        band = f" ({low:.1f} to {high:.1f})" if np.isfinite(low) else ""
        label = f"{sex.capitalize()}, aged {cohorts['age'][row]} in {year}"
        figures[label] = f"{central:.1f} more years{band}, along the cohort"
    return figures


def _banded_card(
    context: Context, card: RateCardQuery, banded: bool
) -> tuple[Columns, list[Notice]]:
    central = rate_card(context, card)
    columns = dict(central.columns)
    for end in ("lower", "upper") if banded else ():
        ends = rate_card(context, card.model_copy(update={"field": f"{card.field}_{end}"})).columns
        names = (f"{name}_{end}" for name in central.columns)
        columns |= dict(list(zip(names, ends.values(), strict=True))[1:])
    return columns, central.warnings
