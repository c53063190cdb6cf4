"""Bases: named, versioned bundles of mortality and all else that a price assumes."""

import re
from dataclasses import replace
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field, StringConstraints

from models_store.records import Record
from service.actuarial.experience.dataset import Sex
from service.actuarial.problems import InputError
from service.notices import Notice, Remedy
from service.notices.tables import SEX_MISMATCH
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Id, Request, Stored
from service.operations.mortality.interface import (
    Mortality,
    load_mortality,
)
from service.operations.pricing.basis_fields import BasisFields, Mortalities, by_sex
from service.operations.pricing.fields import Interest

KIND = "basis"

_ID = re.compile(r"basis_[0-9a-f]{16}")
_DRAFT_ID = re.compile(r"forecast_[0-9a-f]{16}")
_VERSIONED = re.compile(r"(.+)@([0-9]{1,9})")


def _usable_in_a_reference(name: str) -> str:
    if name != name.strip(" .") or not name.isprintable() or _ID.fullmatch(name):
        raise ValueError("use printable text that is no id and has no space or dot at either end")
    return name


BasisName = Annotated[
    str,
    StringConstraints(min_length=1, max_length=100, pattern=r"^[^@/]+$"),
    AfterValidator(_usable_in_a_reference),
]


class _Named(Request):
    name: BasisName
    """Without @ or /. Using a name again makes its next version."""
    mortality: dict[Sex, Id] = Field(min_length=1)
    """The id of a table, projection or illness model for each sex. `total` serves any other."""


class BasisRequest(BasisFields, _Named):
    """A new version of a basis."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "group-life",
                    "mortality": {"male": "projection_0123456789abcdef"},
                    "interest": 0.03,
                    "expenses": {"initial_per_policy": 500, "renewal_share_of_premium": 0.05},
                    "rounding": {"decimals": 2},
                }
            ]
        }
    )

    interest: Interest
    """A yearly effective rate, as 0.05 or "5%"; or a zero-coupon curve."""


class Basis(Stored):
    """One version of a basis. It never changes and cannot be deleted."""

    name: str
    version: int
    """0 for a draft: what a forecast with `like` would publish, under that forecast's id."""
    request: BasisRequest

    @property
    def label(self) -> str:
        return f"{self.name}@{self.version}" if self.version else self.id

    def mortality_id(self, sex: Sex | None, field: str = "sex") -> str:
        return id_for(self.request.mortality, sex, self.label, field)


def id_for(choices: Mortalities, sex: Sex | None, holder: str, field: str = "sex") -> str:
    ids = by_sex(choices)
    if found := ids.get(sex or "total", ids.get("total")):
        return found
    fault = f"has no mortality for {sex}" if sex else "needs it"
    raise InputError("sex_not_covered", f"{field}: {holder} {fault}. Give {' or '.join(ids)}.")


def create_basis(context: Context, request: BasisRequest) -> Basis:
    warnings, inputs = list(request.notices), []
    own = load_mortality(context, next(iter(request.mortality.values())))
    for field, choices in _mortality_fields(request).items():
        for sex, mortality_id in by_sex(choices).items():
            mortality = load_mortality(context, mortality_id)
            _check_kind(field, mortality, own)
            _check_years(context, request, field, sex, mortality)
            warnings += sex_notices(mortality, sex)
            inputs.append(mortality_id)
    record = records.save(
        context,
        KIND,
        result=Answer(),
        request=request,
        name=request.name,
        warnings=warnings,
        inputs=inputs,
        versioned=True,
    )
    return Basis.of(record)


def _mortality_fields(request: BasisRequest) -> dict[str, Mortalities | None]:
    fields: dict[str, Mortalities | None] = {"mortality": request.mortality}
    fields["reserving.mortality"] = request.reserving.mortality if request.reserving else None
    fields["illness"] = request.illness
    for name, each in (request.classes or {}).items():
        fields[f"classes.{name}.mortality"] = each.mortality
        fields[f"classes.{name}.illness"] = each.illness
    return fields


def _check_kind(field: str, mortality: Mortality, own: Mortality) -> None:
    """`own` is the first of the basis's `mortality`."""
    if not field.endswith("illness"):
        if mortality.products != own.products:
            raise InputError(
                "mixed_mortality",
                f"{field}: illness models price other products than tables and projections do. "
                "Give the models as `illness`, or make a basis for each.",
            )
    elif mortality.products == Mortality.products or own.products != Mortality.products:
        detail = f"{field}: it takes illness models, beside a mortality of tables or projections."
        raise InputError("wrong_mortality", detail)


def _check_years(
    context: Context, request: BasisRequest, field: str, sex: Sex, mortality: Mortality
) -> None:
    if request.period and field.endswith("mortality") and field != "reserving.mortality":
        mortality.in_period(context, request.period)
    first_year = mortality.timeline.first_year if mortality.timeline else 0
    if request.issue_year and request.issue_year < first_year:
        raise InputError(
            "year_not_covered",
            f"issue_year: {request.issue_year} is before the projection for {sex}. "
            f"Use {first_year} or later.",
        )


def sex_notices(mortality: Mortality, sex: Sex | None) -> list[Notice]:
    """Of a mortality of one sex that is to serve the other, or both."""
    if mortality.sex not in ("male", "female") or sex in (None, mortality.sex):
        return []
    message = (
        f"The mortality for {sex}, {mortality.id}, is of {mortality.sex} lives. Give each sex its "
        "own, or for one price for both, blend this with the other sex's in an adjustment."
    )
    blend = {"mortality_id": mortality.id, "blend": {"mortality_id": None, "weight": 0.5}}
    return [SEX_MISMATCH(message, Remedy("POST /v1/adjustments", blend))]


def load_basis(context: Context, reference: str) -> Basis:
    """By `name` for its latest version, `name@version`, or id; or a draft by its forecast's id."""

    def build() -> Basis:
        if _DRAFT_ID.fullmatch(reference) and (forecast := context.record(reference)):
            return _draft(records.load(context, forecast.id, forecast.kind))
        if _ID.fullmatch(reference):
            return Basis.of(records.load(context, reference, KIND))
        if found := _VERSIONED.fullmatch(reference):
            return Basis.of(records.load_version(context, KIND, found[1], int(found[2])))
        return Basis.of(records.load_version(context, KIND, reference))

    return context.cache.get((KIND, reference), build)


def _draft(forecast: Record) -> Basis:
    if not (request := (forecast.result or {})["basis"]):
        raise InputError(
            "not_a_basis",
            f"basis: {forecast.id} was made without `like`, so it has no interest or expenses. "
            "Send its `result.mortality` to POST /v1/bases.",
        )
    return Basis.of(replace(forecast, name=request["name"], version=0, request=request))
