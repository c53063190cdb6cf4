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
from service.operations.core.cache import footprint
from service.operations.core.context import Context
from service.operations.core.personal import Personal
from service.operations.core.shapes import Answer, Name, Stored
from service.operations.pricing.quotes.cases import Case, load_business, resolve
from service.operations.pricing.quotes.policy import Level, Policy, Tested
from service.operations.pricing.quotes.profit import ProfitSummary, irr_notices, summarise
from service.operations.pricing.quotes.statement import QuoteAssumptions, state_assumptions

KIND = "quote"

_OF_THE_LIFE = ("age", "sex", "age_rating", "extra_mortality", "risk_class", "second_life")
QUOTE_CONTENT = Personal(
    KIND,
    request=dict.fromkeys((*_OF_THE_LIFE, "name", "date_of_birth", "issue_date", "retirement_age")),
    result={
        **{f"assumptions.{name}": None for name in (*_OF_THE_LIFE, "multiplier")},
        "assumptions.methods": [],
        "reserves": None,
        "profit_test": None,
    },
)
_NOT_IN_AN_OFFER = {"amount", "premium", "reserves", "profit_test", "record", "name"}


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

    @property
    def is_tested(self) -> bool:
        return self.profit_test or self.premium is not None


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
    """A quote as it was given. It cannot be deleted, but an admin can erase whom it was for."""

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


@dataclass(frozen=True, eq=False)
class Offer:
    """What a quote needs, for any amount unless it holds `only_for` one."""

    case: Case
    tariff: Tariff
    deviation: float
    stated: QuoteAssumptions
    notices: list[Notice]
    only_for: float | None

    def quote(self, amount: float) -> Quote:
        rounded = self.case.fields.assumptions.rounded
        scenarios = (self.tariff.rates[0] * amount + self.tariff.fees[0]).T
        central, bands, warnings = rounded(scenarios[0]), None, self.notices
        if self.stated.path_count:
            ends = rounded(band(scenarios, self.stated.level))
            bands = Bands(**dict(zip(PREMIUMS, ends.T.tolist(), strict=True)))
        if self.stated.rounding and moved_far(scenarios[0], central).any():
            warnings = [*warnings, ROUNDED_FAR]
        return Quote(
            **dict(zip(PREMIUMS, central.tolist(), strict=True)),
            standard_deviation=self.deviation * amount,
            bands=bands,
            reserves=None,
            assumptions=self.stated,
            id=None,
            warnings=warnings,
        )


def only_amount(policy: Policy, case: Case) -> float | None:
    """The policy's amount, if its rate of premium would be another for another."""
    fixed = policy.death_benefit or case.fields.assumptions.depends_on_amount
    return policy.amount if fixed else None


def warm_quote(context: Context, request: QuoteRequest) -> Quote | None:
    """The answer if this contract has been valued before. It is quick enough for an event loop."""
    if request.record or request.reserves or request.is_tested:
        return None
    offer: Offer | None = context.cache.peek(_key(request))
    if offer is None or offer.only_for not in (None, request.amount):
        return None
    return offer.quote(request.amount)


def quote(context: Context, request: QuoteRequest) -> Quote:
    offer = context.cache.get(_key(request), lambda: _offer(context, request), _size)
    if offer.only_for not in (None, request.amount):
        offer = _offer(context, request)
    answer, own = offer.quote(request.amount), request.premium
    if request.is_tested:
        charged = answer.gross_premium if own is None else own
        test = profit_test(load_business(context, offer.case, True), request.amount, charged)
        answer.profit_test = summarise(test, charged, request.level)
        answer.warnings = answer.warnings + irr_notices(test)
    if request.reserves:
        exact = offer.tariff.rates[0, -1, 0] * request.amount + offer.tariff.fees[0, -1, 0]
        business = load_business(context, offer.case, True)
        answer.reserves = _reserves(request, business, exact if own is None else own)
    return _recorded(context, request, offer.case, answer) if request.record else answer


def _key(request: QuoteRequest) -> tuple[str, str]:
    apart = _NOT_IN_AN_OFFER - {"amount"} if request.death_benefit else _NOT_IN_AN_OFFER
    return "offer", request.model_dump_json(exclude_unset=True, exclude=apart)


def _offer(context: Context, request: QuoteRequest) -> Offer:
    case = resolve(context, request)
    valued = value(context, case, paths=True)
    return Offer(
        case,
        valued.tariff,
        valued.business.risk.standard_deviation(case.contract, case.fields.assumptions.discount),
        state_assumptions(case, request.level, valued.tariff.rates.shape[-1] - 1),
        valued.notices,
        only_amount(request, case),
    )


def _size(offer: Offer) -> int:
    own = offer.case.underwritten[0].insured
    return 10_000 + 2 * offer.tariff.rates.nbytes + footprint(own)


def _recorded(context: Context, request: QuoteRequest, case: Case, answer: Quote) -> Quote:
    premiums = Premiums(**{name: getattr(answer, name) for name in Premiums.model_fields})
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
        warnings=answer.warnings,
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
