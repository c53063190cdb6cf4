"""One quote, with its bands, reserves and assumptions, and the record of it."""

from dataclasses import dataclass

import numpy as np
from pydantic import ConfigDict

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import band
from service.actuarial.pricing.premiums import (
    PREMIUMS,
    ROUNDED_FAR,
    Tariff,
    expenses_take_all,
    moved_far,
    reserves,
    tariff,
)
from service.actuarial.pricing.risks import Risk
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Name, Stored
from service.operations.pricing.quotes.cases import Case, load_risk, resolve
from service.operations.pricing.quotes.policy import Level, Policy
from service.operations.pricing.quotes.statement import QuoteAssumptions, state_assumptions

KIND = "quote"


class QuoteRequest(Policy):
    """A policy to price. Give either `basis` and `sex`, or `mortality_id` and `interest`."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "basis": "thailand",
                    "product": "term",
                    "sex": "male",
                    "age": 40,
                    "term": 20,
                    "amount": 1_000_000,
                }
            ]
        }
    )

    level: Level = 0.95
    """Of the bands."""
    reserves: bool = False
    """Add the reserves at each anniversary."""
    record: bool = False
    """Store the quote for audit, under the `id` in the answer."""
    name: Name | None = None
    """A recorded quote's name, such as its policy number."""


class Bands(Answer):
    """`[lower, upper]` of each premium, over the mortality's paths."""

    net_single_premium: tuple[float, float]
    net_premium: tuple[float, float]
    gross_premium: tuple[float, float]


class Reserve(Answer):
    """For a policy in force, before any payment that is due on that date."""

    duration: int
    net: float
    gross: float


class BandedReserve(Reserve):
    """The bands are over the mortality's paths, with the premium as quoted."""

    net_lower: float
    net_upper: float
    gross_lower: float
    gross_upper: float


class Premiums(Answer):
    net_single_premium: float
    """The expected present value of the benefits."""
    net_premium: float
    """The yearly total."""
    gross_premium: float
    """The yearly total, with expenses."""
    standard_deviation: float
    """Of the present value of one policy's benefits."""
    bands: Bands | None
    """Null where the mortality has no paths."""
    reserves: list[BandedReserve | Reserve] | None
    """Null unless asked for."""
    assumptions: QuoteAssumptions


class Quote(Premiums):
    """What a policy costs."""

    id: str | None
    """Null unless recorded."""
    warnings: list[Notice]


class RecordedQuote(Premiums, Stored):
    """A quote as it was given. It cannot be deleted."""

    request: QuoteRequest
    """With the basis's version and the issue year filled in, so that it gives this quote again."""


@dataclass(frozen=True, eq=False)
class Valued:
    risk: Risk
    tariff: Tariff
    notices: list[Notice]


def value(context: Context, case: Case, paths: bool) -> Valued:
    risk, assumptions = load_risk(context, case.lives, paths), case.fields.assumptions
    notices = list(dict.fromkeys([*case.notices, *risk.check(case.contract)]))

    def build() -> Floats:
        return risk.values([case.contract], assumptions.discount)

    if risk.costly:
        key = ("values", case.lives, case.contract, assumptions.discount)
        values = context.cache.get(key, build)
    else:
        values = build()
    found = tariff(values, assumptions.expenses)
    if found.unpayable[0]:
        raise expenses_take_all()
    return Valued(risk, found, notices)


def quote(context: Context, request: QuoteRequest) -> Quote:
    case = resolve(context, request)
    valued = value(context, case, paths=True)
    assumptions = case.fields.assumptions
    scenarios = (valued.tariff.rates[0] * request.amount + valued.tariff.fees[0]).T
    central, path_count = assumptions.rounded(scenarios[0]), len(scenarios) - 1
    bands = None
    if path_count:
        ends = assumptions.rounded(band(scenarios, request.level))
        bands = Bands(**dict(zip(PREMIUMS, ends.T.tolist(), strict=True)))
    deviation = valued.risk.standard_deviation(case.contract, assumptions.discount)
    premiums = Premiums(
        **dict(zip(PREMIUMS, central.tolist(), strict=True)),
        standard_deviation=deviation * request.amount,
        bands=bands,
        reserves=_reserves(request, case, valued.risk, scenarios[0]) if request.reserves else None,
        assumptions=state_assumptions(request, case, request.level, path_count),
    )
    warnings = valued.notices
    if moved_far(scenarios[0], central).any():
        warnings = [*warnings, ROUNDED_FAR]
    if not request.record:
        return Quote(**dict(premiums), id=None, warnings=warnings)
    pinned = {
        "basis": premiums.assumptions.basis,
        "issue_year": premiums.assumptions.issue_year or request.issue_year,
    }
    record = records.save(
        context,
        KIND,
        result=premiums,
        request=request.model_copy(update=pinned),
        name=request.name,
        warnings=warnings,
        inputs=case.inputs,
        inherits=False,
    )
    return Quote(**(record.result or {}), id=record.id, warnings=records.warnings_of(record))


def _reserves(request: QuoteRequest, case: Case, risk: Risk, premiums: Floats) -> list[Reserve]:
    assumptions = case.fields.assumptions
    values = risk.values_by_duration(case.contract, assumptions.discount)
    net, gross = reserves(values, assumptions.expenses, request.amount, *premiums[1:])
    columns = [np.arange(len(net)), net[:, 0], gross[:, 0]]
    row_type: type[Reserve] = Reserve
    if net.shape[1] > 1:
        row_type = BandedReserve
        columns += [*band(net.T, request.level), *band(gross.T, request.level)]
    rows = np.column_stack(columns).tolist()
    return [row_type(**dict(zip(row_type.model_fields, row, strict=True))) for row in rows]
