"""A grid of one premium, by age and term."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from service.actuarial.problems import InputError
from service.formats.writing import Columns
from service.notices import Notice
from service.notices.pricing import CELLS_REFUSED
from service.operations.core.context import Context
from service.operations.core.shapes import Age, Answer
from service.operations.pricing.bases import load_basis
from service.operations.pricing.quotes.cases import Case, resolve
from service.operations.pricing.quotes.contracts import REQUIRED_FIELD
from service.operations.pricing.quotes.many import price_many, with_profit_tests
from service.operations.pricing.quotes.policy import Level, Policy, Term
from service.operations.pricing.quotes.premium import PremiumField, locate, needs_paths, no_band
from service.operations.pricing.quotes.profit import PROFIT_FIELDS, ProfitField


def _listed(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    numbers: set[int] = set()
    for part in value.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,3})(?:-([0-9]{1,3}))?\s*", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise ValueError("write a range such as 20-60, or a list such as 20,25,30")
        numbers.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(numbers)


_LISTED = BeforeValidator(_listed, json_schema_input_type=str)


class RateCardQuery(Policy):
    ages: Annotated[list[Age], Field(min_length=1), _LISTED]
    """The rows, as `20-60` or `20,25,30`."""
    terms: Annotated[list[Term], Field(min_length=1), _LISTED] | None = None
    """The columns, likewise. Leave it out for a product without a term."""
    field: Literal[PremiumField, ProfitField] = "gross_premium"
    """Which number the cells hold. `_lower` and `_upper` are the ends of a band."""
    level: Level = 0.95
    """Of the band."""


class RateCardRow(Answer, extra="allow"):
    """Beside the age, `term_10` and so on; without terms, one column named as `field` is."""

    __pydantic_extra__: dict[str, float | None]
    age: int


@dataclass(frozen=True)
class RateCard:
    """`basis` is the `name@version` that was used."""

    columns: Columns
    basis: str | None
    warnings: list[Notice]


def rate_card(context: Context, request: RateCardQuery) -> RateCard:
    """A cell that cannot be priced is empty, and a warning says why."""
    if not request.terms and REQUIRED_FIELD.get(request.product) == "term":
        detail = f'"terms" is required for the product {request.product}, as in terms=10,20.'
        raise InputError("invalid_request", detail)
    basis = load_basis(context, request.basis) if request.basis else None
    terms: list[int | None] = [*request.terms] if request.terms else [None]
    cases: list[Case | InputError] = []
    for age in request.ages:
        for term in terms:
            try:
                policy = request.model_copy(update={"age": age, "term": term})
                cases.append(resolve(context, policy, basis))
            except InputError as refusal:
                cases.append(refusal.with_traceback(None))
    level = request.level if needs_paths(request.field) else None
    amounts = np.full(len(cases), request.amount)
    priced = price_many(context, cases, np.arange(len(cases)), amounts, level)
    if request.field in PROFIT_FIELDS:
        priced = with_profit_tests(context, cases, priced, amounts, [None] * len(cases), level)
        assert priced.profits is not None
        cells = priced.profits[PROFIT_FIELDS.index(request.field)]
    else:
        place, end = locate(request.field)
        cells = priced.premiums[place] if end is None else priced.bands[place, end]
    warnings = priced.warnings()
    if refusals := priced.refusals:
        if len(refusals) == len(cases):
            raise refusals[0][0]
        message = (
            f"{len(refusals):,} of {len(cases):,} cells are empty. The first: {refusals[0][0]}"
        )
        warnings.append(CELLS_REFUSED(message))
    if level and np.isnan(cells).all():
        raise no_band(request.field)
    names = [f"term_{term}" if term else request.field for term in terms]
    columns = dict(zip(names, cells.reshape(-1, len(terms)).T, strict=True))
    return RateCard({"age": request.ages, **columns}, basis.label if basis else None, warnings)
