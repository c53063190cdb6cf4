"""The sheets that take a dataset all the way: life tables, rate cards and what was assumed."""

from collections.abc import Mapping
from typing import Any

from models_store.records import Record
from service import VERSION
from service.actuarial.experience.dataset import Sex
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

USUAL_TERMS = "5,10,15,20,25,30"

_CARD_FIELDS = ("product", "amount", "interest", "issue_year", "level")


def card_query(product: str, terms: str | None, **fields: Any) -> RateCardQuery:
    needs_term = product in {name for name, field in REQUIRED_FIELD.items() if field == "term"}
    grid = {"terms": terms or (USUAL_TERMS if needs_term else None), "field": "net_premium"}
    return parse(RateCardQuery, {"product": product, **grid, **fields})


def sheets(
    context: Context,
    dataset: StoredDataset,
    runs: Mapping[Sex, tuple[Record, Record]],
    card: RateCardQuery,
) -> tuple[dict[str, Columns], list[Notice]]:
    """`runs` has each sex's fit and projection."""
    book: dict[str, Columns] = {}
    warnings = list(dataset.warnings)
    assumed = [("", "lifecast_version", VERSION), ("", "dataset", str(dataset.name))]
    for sex, (fit, projection) in runs.items():
        table, of_table = life_table(context, projection.id, Choice(), card.level)
        issue_year = card.issue_year or int(table["year"][0])
        priced = card.model_copy(update={"mortality_id": projection.id, "issue_year": issue_year})
        grid, of_grid = _banded_card(context, priced, banded=projection.request["simulations"] > 0)
        book |= {f"Life table, {sex}": table, f"Rate card, {sex}": grid}
        said = dict.fromkeys([*warnings_of(fit), *of_table, *of_grid])
        warnings += [each.framed(f"{sex.capitalize()}: ") for each in said]
        of_card = {name: as_json(priced)[name] for name in _CARD_FIELDS}
        choices = fit.request | projection.request | of_card | {"cells": "yearly net premium"}
        assumed += [
            (sex, name, str(value))
            for name, value in choices.items()
            if value is not None and name != "sex" and not name.endswith("_id")
        ]
    book["Assumptions"] = dict(
        zip(("sex", "name", "value"), zip(*assumed, strict=True), strict=True)
    )
    return book | warnings_sheet(warnings), warnings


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
