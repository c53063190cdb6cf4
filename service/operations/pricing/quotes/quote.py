"""One quote, with its bands, reserves and assumptions, and the record of it."""

from dataclasses import dataclass

import numpy as np
from pydantic import ConfigDict

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import band
from service.actuarial.pricing import gross
from service.actuarial.pricing.premiums import PREMIUMS, ROUNDED_FAR, Tariff, moved_far, tariff
from service.actuarial.pricing.profit import Business, profit_test
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.shapes import Answer, Name, Stored
from service.operations.pricing.quotes.cases import Case, load_business, resolve
from service.operations.pricing.quotes.policy import Level, Tested
from service.operations.pricing.quotes.profit import ProfitSummary, irr_notices, summarise
from service.operations.pricing.quotes.statement import QuoteAssumptions, state_assumptions

KIND = "quote"


class QuoteRequest(Tested):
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
    profit_test: bool = False
    """Add each year's expected profit, and what the profits are worth. `premium` implies it."""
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
    """The yearly total, with expenses, commission, lapses and any profit target."""
    standard_deviation: float
    """Of the present value of one policy's benefits."""
    bands: Bands | None
    """Null where the mortality has no paths."""
    reserves: list[BandedReserve | Reserve] | None
    """Null unless asked for."""
    profit_test: ProfitSummary | None = None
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
    business: Business
    tariff: Tariff
    notices: list[Notice]


def value(context: Context, case: Case, paths: bool) -> Valued:
    business = load_business(context, case, paths)
    risks, assumptions = (business.risk, business.reserving), business.assumptions
    notices = list(dict.fromkeys([*case.notices, *gross.check(*risks, case.contract)]))

    def build() -> Floats:
        return gross.values(*risks, [case.contract], assumptions)

    key = ("values", case.lives, case.reserving, case.contract, assumptions)
    values = context.cache.get(key, build) if business.risk.costly else build()
    found = tariff(values, assumptions.expenses)
    if found.unpayable[0]:
        raise gross.no_premium(assumptions)
    return Valued(business, found, notices)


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
    business, warnings = valued.business, valued.notices
    deviation = business.risk.standard_deviation(case.contract, assumptions.discount)
    tested = reserves = None
    if request.profit_test or request.premium is not None:
        charged = float(central[-1]) if request.premium is None else request.premium
        test = profit_test(business, request.amount, charged)
        tested, warnings = summarise(test, charged, request.level), warnings + irr_notices(test)
    if request.reserves:
        charged = float(scenarios[0, -1]) if request.premium is None else request.premium
        reserves = _reserves(request, business, charged)
    premiums = Premiums(
        **dict(zip(PREMIUMS, central.tolist(), strict=True)),
        standard_deviation=deviation * request.amount,
        bands=bands,
        reserves=reserves,
        profit_test=tested,
        assumptions=state_assumptions(case, request.level, path_count),
    )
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


def _reserves(request: QuoteRequest, business: Business, premium: float) -> list[Reserve]:
    net, full = gross.reserves_by_duration(business, request.amount, premium)
    columns = [np.arange(len(net)), net[:, 0], full[:, 0]]
    row_type: type[Reserve] = Reserve
    if full.shape[1] > 1:
        row_type = BandedReserve
        # A reserving table without paths has one value on all of them.
        net = net if net.shape[1] > 1 else net.repeat(2, axis=1)
        columns += [*band(net.T, request.level), *band(full.T, request.level)]
    rows = np.column_stack(columns).tolist()
    return [row_type(**dict(zip(row_type.model_fields, row, strict=True))) for row in rows]
