"""Gross premiums and reserves with lapses, commission and a profit target.

These fold into three more streams: outgo per unit of amount, outgo per policy, and income per
unit of premium. The gross premium makes the third pay for the other two.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.cash_flows import CashFlows
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.ledger import Ledger, ledger
from service.actuarial.pricing.premiums import difference, reserves
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.profit import Business, revaluation
from service.actuarial.pricing.reserves import net_premiums
from service.actuarial.pricing.risks import Risk
from service.actuarial.problems import InputError
from service.notices import Notice


def check(risk: Risk, reserving: Risk, contract: Contract) -> list[Notice]:
    """Both mortalities must be able to value the contract."""
    notices = risk.check(contract)
    if reserving is risk:
        return notices
    try:
        return list(dict.fromkeys(notices + reserving.check(contract)))
    except InputError as refusal:
        raise InputError(refusal.code, f"On reserving.mortality, {refusal.detail}") from None


def values(
    risk: Risk, reserving: Risk, contracts: Sequence[Contract], assumptions: Assumptions
) -> Floats:
    """`(contract, stream, scenario)` at issue, from which `tariff` gives the premiums."""
    plain = risk.values(contracts, assumptions.discount)
    if not assumptions.has_behaviour:
        return plain
    flows = [_priced_streams(contract, assumptions) for contract in contracts]
    if assumptions.pays_surrenders or assumptions.has_target:
        flows = [
            (*shared, _of_the_life(Business(risk, reserving, contract, assumptions)))
            for shared, contract in zip(flows, contracts, strict=True)
        ]
    gross = risk.worth(contracts, flows, assumptions.discount)
    if gross.shape[1] > 3:
        gross[:, 0] += gross[:, 3]
    return np.concatenate([plain, gross[:, :3]], axis=1)


def no_premium(assumptions: Assumptions) -> InputError:
    """Why a contract's premiums leave nothing to pay for it."""
    if assumptions.has_target:
        return InputError(
            "profit_unreachable",
            "profit: no premium earns this target, since it and the shares of premium in "
            "commission and expenses take the whole premium. Lower one of them.",
        )
    field = "commission and expenses" if any(assumptions.commission) else "expenses"
    return InputError(
        "expenses_exceed_premium",
        f"{field}: the shares of premium take all of this contract's premiums, so no premium "
        "covers its benefits. Lower them, or lengthen premium_term.",
    )


def reserves_by_duration(
    business: Business, amount: float, gross_premium: float
) -> tuple[Floats, Floats]:
    """`(duration, scenario)`: net on the reserving basis, and gross on that of the price."""
    risk, contract, assumptions = business.risk, business.contract, business.assumptions
    priced = reserved = risk.values_by_duration(contract, assumptions.discount)
    if (business.reserving, assumptions.reserving_discount) != (risk, assumptions.discount):
        reserved = business.reserving.values_by_duration(contract, assumptions.reserving_discount)
        reserved = reserved.take(np.arange(len(priced)), axis=0, mode="clip")
    benefits, annuities = reserved[:, 0, 0], reserved[:, 1, 0] + reserved[:, 2, 0]
    rate, modified = net_premiums(benefits, annuities, contract, assumptions)
    net = reserves(reserved, assumptions.expenses, amount, amount * float(rate), 0.0)[0]
    if modified:
        net[0] -= net[0, 0]
    if not assumptions.has_behaviour:
        return net, reserves(priced, assumptions.expenses, amount, 0.0, gross_premium)[1]

    def flows_at(duration: int) -> list[CashFlows]:
        book = ledger.__wrapped__(contract, assumptions, duration)
        outgo, fees, income = _streams(book)
        if assumptions.pays_surrenders:
            outgo += book.surrenders(business.net_reserves)
        return [outgo * amount + fees, income * gross_premium]

    outgo, income = risk.worth_by_duration(contract, flows_at, assumptions.discount).swapaxes(0, 1)
    return net, difference(outgo, income)


def _streams(book: Ledger) -> tuple[CashFlows, ...]:
    return (
        book.benefits + book.expenses_by_amount,
        book.expenses_per_policy,
        book.premiums - book.premium_expenses - book.commission,
    )


@lru_cache(maxsize=512)
def _priced_streams(contract: Contract, assumptions: Assumptions) -> tuple[CashFlows, ...]:
    """They serve lives of every age. With a target they are the parts of the profit's value."""
    book, profit = ledger(contract, assumptions), assumptions.profit
    if profit is None or profit.margin is None:
        return _streams(book)
    rate = Discount.flat(profit.rate)
    factors = revaluation(contract, assumptions, rate)
    outgo, fees, income = (each.by_year(factors) for each in _streams(book))
    margin = book.premiums.by_time(lambda times: rate(times) / assumptions.discount(times))
    return outgo, fees, income - margin * profit.margin


def _of_the_life(business: Business) -> CashFlows:
    """The outgo per unit of amount that rests on the life's own reserves."""
    contract, assumptions = business.contract, business.assumptions
    if assumptions.profit is None or not assumptions.has_target:
        return business.surrenders
    rate, amount, premium = Discount.flat(assumptions.profit.rate), contract.size, 0.0
    if assumptions.reserving.method == "zeroized":
        premium = business.zeroized_premium(amount) or 0.0
    cost = business.cost_of_reserves(business.held(amount, premium), rate) * (1 / amount)
    return business.surrenders.by_year(revaluation(contract, assumptions, rate)) + cost
