"""One policy on several mortalities or birth cohorts."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field

from service.actuarial.pricing.premiums import PREMIUMS
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Id, Name, Request, Year
from service.operations.core.validation import parse
from service.operations.mortality.interface import load_mortality
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.basis_fields import BasisFields
from service.operations.pricing.fields import WHOLE, Period
from service.operations.pricing.quotes.cases import resolve
from service.operations.pricing.quotes.policy import BasisReference, Insured, Level, Policy
from service.operations.pricing.quotes.premium import ENDS
from service.operations.pricing.quotes.quote import Quote, QuoteRequest, quote


class Alternative(Request):
    """What one row changes in the policy."""

    name: Name | None = None
    """The row's name in the answer."""
    basis: BasisReference | None = None
    mortality_id: Id | None = None
    period: Period | None = None
    cohort: Annotated[Year, WHOLE] | None = None
    """A year of birth: the policy is issued when that cohort reaches its age."""


class CompareRequest(Policy):
    """A policy, and the mortalities to price it on."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "basis": "thailand",
                    "product": "annuity",
                    "sex": "female",
                    "age": 60,
                    "mortalities": [{"cohort": 1953}, {"cohort": 1963}],
                }
            ]
        }
    )

    mortalities: list[Alternative] = Field(min_length=1, max_length=50)
    """The first is the one that the others are measured against."""
    level: Level = 0.95
    """Of the bands."""


class ComparedQuote(Answer):
    """The ends of a band are null where the mortality has no paths."""

    name: str | None
    basis: str | None
    mortality_id: str
    issue_year: int | None
    net_single_premium: float
    net_single_premium_lower: float | None
    net_single_premium_upper: float | None
    net_single_premium_ratio: float | None
    """To that of the first row; null if that is zero."""
    net_premium: float
    net_premium_lower: float | None
    net_premium_upper: float | None
    net_premium_ratio: float | None
    gross_premium: float
    gross_premium_lower: float | None
    gross_premium_upper: float | None
    gross_premium_ratio: float | None


def compare(context: Context, request: CompareRequest) -> tuple[dict[str, list[Any]], list[Notice]]:
    quotes, warnings = [], []
    for number, alternative in enumerate(request.mortalities):
        place = f"mortalities[{number}]"
        try:
            quotes.append(_quote(context, request, alternative))
        except InputError as refusal:
            refusal.detail = f"{place}: {refusal.detail}"
            raise
        warnings += [each.framed(f"{place}: ") for each in quotes[-1].warnings]
    columns: dict[str, list[Any]] = {"name": [each.name for each in request.mortalities]}
    for name in ("basis", "mortality_id", "issue_year"):
        columns[name] = [getattr(each.assumptions, name) for each in quotes]
    for name in PREMIUMS:
        columns[name] = premiums = [getattr(each, name) for each in quotes]
        for place_in_band, end in enumerate(ENDS):
            columns[f"{name}_{end}"] = [
                each.bands and getattr(each.bands, name)[place_in_band] for each in quotes
            ]
        columns[f"{name}_ratio"] = [
            each / premiums[0] if premiums[0] else None for each in premiums
        ]
    return columns, warnings


def _quote(context: Context, request: CompareRequest, alternative: Alternative) -> Quote:
    fields = request.model_dump(exclude={"mortalities"}, exclude_none=True)
    if alternative.basis or alternative.mortality_id:
        fields |= {"basis": None, "mortality_id": None}
    fields |= alternative.model_dump(exclude={"name", "cohort"}, exclude_none=True)
    reference = alternative.basis or request.basis
    if reference and (alternative.mortality_id or alternative.period):
        fields = _spelt_out(context, load_basis(context, reference), request, fields)
    policy = parse(QuoteRequest, fields)
    if alternative.cohort is None:
        return quote(context, policy)
    if request.issue_date or request.age is None:
        raise InputError("invalid_request", "cohort: it sets the dates itself, so give only age.")
    policy = parse(QuoteRequest, fields | {"issue_year": alternative.cohort + request.age})
    if resolve(context, policy).lives.people[0].issue_year is None:
        detail = "cohort: a fixed or period table is the same for every cohort. Leave it out."
        raise InputError("field_not_applicable", detail)
    return quote(context, policy)


def _spelt_out(
    context: Context, basis: Basis, policy: Policy, fields: dict[str, Any]
) -> dict[str, Any]:
    """The fields without their basis, which fills in those that are missing."""

    def mortality_of(life: Insured, field: str) -> dict[str, Any]:
        mortality = load_mortality(context, basis.mortality_id(life.sex, field))
        sex = None if mortality.is_of_another_sex(life.sex) else life.sex
        return {"mortality_id": mortality.id, "sex": sex}

    names = BasisFields.model_fields.keys() - {"period"}
    assumed = basis.request.model_dump(include=names, exclude_none=True)
    if fields.get("mortality_id"):
        for risk_class in assumed.get("classes", {}).values():
            risk_class["mortality"] = None
    else:
        fields = fields | mortality_of(policy, "sex")
        if second := policy.second_life:
            fields["second_life"] = fields["second_life"] | mortality_of(second, "second_life.sex")
    return assumed | fields | {"basis": None}
