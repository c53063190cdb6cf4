"""Random bases and contracts, against a plain loop over the months of one policy."""

from dataclasses import replace

import numpy as np
import pytest

from service.actuarial.mortality.lives import Person, follow
from service.actuarial.pricing import gross
from service.actuarial.pricing.assumptions import Assumptions, Profit, Reserving
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.lapses import Lapses
from service.actuarial.pricing.premiums import Expenses, tariff
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.profit import Business, profit_test
from service.actuarial.pricing.risks import LifeRisk
from tests.actuarial.pricing.test_enumeration import (
    RATES,
    TABLE,
    TERMS,
    discount,
    random_contract,
    survival,
)
from tests.pricing import gompertz_projection, risk

AMOUNT = 50_000.0
COSTS = Expenses(300, 0.002, 0.1, 40, 0.0005, 0.02, inflation=0.03, per_claim=150, per_surrender=25)
LAPSES, COMMISSION, SHARES = (0.15, 0.1, 0.04), (0.3, 0.1, 0.02), (0.0, 0.5, 0.9)


def in_year(values, year):
    return values[min(year, len(values) - 1)]


def business_of(seed, **changes):
    rng = np.random.default_rng(seed)
    contract, ages = random_contract(rng), rng.integers(30, 55, size=rng.integers(1, 3)).tolist()
    status = ("joint", "last_survivor")[seed % 2]
    if len(ages) == 2 and contract.product in ("annuity", "pension"):
        status, contract = "reversionary", contract._replace(reversion=0.6)
    lives = LifeRisk(tuple(follow(Person(age), TABLE, paths=False) for age in ages), status)
    lapses = Lapses(LAPSES, monthly=seed % 3 == 0)
    basis = Assumptions(Discount(TERMS, RATES), COSTS, None, lapses, (), COMMISSION)
    return Business(lives, lives, contract, replace(basis, **changes)), ages, status


def premium_of(business):
    risks = business.risk, business.reserving
    values = gross.values(*risks, [business.contract], business.assumptions)
    found = tariff(values, business.assumptions.expenses)
    return found.rates[0, -1] * AMOUNT + found.fees[0, -1]


def month_by_month(contract, ages, status, monthly, duration=0, surrender_values=None):
    """The values at `duration` of all outgo, and of premiums of 1 a year less their shares."""
    months = np.arange(12 * contract.years + 2) / 12
    first = alive = paying = survival(ages, status, duration, months)
    paid_on = alive
    if contract.reversion is not None:
        first = paying = survival(ages[:1], "joint", duration, months)
        paid_on = first + contract.reversion * (alive - first)
    start, parts = contract.deferral, contract.benefit_frequency
    is_annuity = contract.product in ("annuity", "pension")

    def benefit(year):
        steps = {"increasing": year - start + 1, "decreasing": contract.years - year}
        return AMOUNT * steps.get(
            contract.benefit_pattern, (1 + contract.escalation) ** (year - start)
        )

    outgo, income, staying, at_start = 0.0, 0.0, 1.0, 1.0
    for month in range(12 * duration, 12 * contract.years + 1):
        year, now = month // 12, discount(months[month])
        if 12 * duration < month < 12 * (start if is_annuity else contract.years):
            rate = in_year(LAPSES, (month - 1) // 12)
            leaving = staying * (
                1 - (1 - rate) ** (1 / 12) if monthly else rate * (month % 12 == 0)
            )
            cash = surrender_values[year] if surrender_values is not None else 0
            outgo += leaving * alive[month] * now * (COSTS.per_surrender + cash)
            staying -= leaving
        at_start = staying * paid_on[month] if month <= 12 * start else at_start
        instalment, early = divmod(month - 12 * start, 12 // parts)
        instalment -= contract.timing == "arrears"
        if is_annuity and not early and 0 <= instalment < contract.term * parts:
            sure = instalment < contract.guaranteed_period * parts
            chance = (at_start if duration <= start else 1) if sure else staying * paid_on[month]
            outgo += chance * now * benefit(start + instalment // parts) / parts
        if year == contract.years:
            outgo += (
                (contract.product == "endowment") * staying * alive[month] * now * benefit(year - 1)
            )
            break
        if month % 12 == 0:
            cost = 40 * 1.03**year + 0.0005 * AMOUNT if year else 300 + 0.002 * AMOUNT
            outgo += staying * alive[month] * now * cost
        if month % (12 // contract.premium_frequency) == 0 and year < contract.premium_term:
            kept = 1 - in_year(COMMISSION, year) - (0.02 if year else 0.1)
            income += staying * paying[month] * now * kept / contract.premium_frequency
        on_death = 0 if is_annuity or year < start else benefit(year)
        on_death += AMOUNT * 3 * (contract.product == "pension" and year < start)
        paid = discount(np.ceil((month + 0.5) / 12 * parts) / parts)
        dying = staying * (first[month] - first[month + 1])
        outgo += dying * paid * (on_death + COSTS.per_claim * bool(on_death))
    return np.array([outgo, income]) / discount(months[12 * duration])


@pytest.mark.parametrize("seed", range(30))
def test_gross_premiums_and_reserves_equal_the_loop(seed):
    business, ages, status = business_of(seed)
    contract, monthly = business.contract, business.assumptions.lapses.monthly
    outgo, income = month_by_month(contract, ages, status, monthly)
    (premium,) = premium_of(business)
    assert premium == pytest.approx(outgo / income, rel=1e-10)
    reserves = gross.reserves_by_duration(business, AMOUNT, premium)[1][:, 0]
    for duration in (0, 1, contract.deferral, contract.years - 1):
        outgo, income = month_by_month(contract, ages, status, monthly, duration)
        assert reserves[duration] == pytest.approx(outgo - premium * income, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("seed", [seed for seed in range(40) if seed % 3])
def test_a_surrender_is_paid_its_share_of_the_net_reserve(seed):
    business, ages, status = business_of(seed, surrender_values=SHARES)
    ages = ages if status == "joint" else ages[:1]
    lives = LifeRisk(business.risk.lives[: len(ages)])
    business = Business(
        lives, lives, business.contract._replace(reversion=None), business.assumptions
    )
    net = gross.reserves_by_duration(business, AMOUNT, 0.0)[0][:, 0]
    values = [in_year(SHARES, max(t - 1, 0)) * max(each, 0) for t, each in enumerate(net)]
    outgo, income = month_by_month(business.contract, ages, "joint", False, 0, values)
    assert premium_of(business)[0] == pytest.approx(outgo / income, rel=1e-10)


@pytest.mark.parametrize("method", ["net_premium", "full_preliminary_term", "zeroized", "none"])
@pytest.mark.parametrize("seed", range(12))
def test_reserves_move_profit_between_years_and_a_target_is_earned(seed, method):
    changes = {"surrender_values": SHARES, "reserving": Reserving(Discount.flat(0.015), method)}
    business = business_of(seed, **changes)[0]
    test = profit_test(business, AMOUNT, premium_of(business)[0])
    years = np.arange(len(test.signature), dtype=float)
    assert [test.npv[0], test.signature @ discount(years)] == pytest.approx([0, 0], abs=1e-6)
    assert test.reserves[-1] == pytest.approx(0, abs=1e-6)

    business = business_of(seed, **changes, profit=Profit(0.09, 0.09, 0.04))[0]
    business = replace(business, contract=business.contract._replace(size=AMOUNT))
    test = profit_test(business, AMOUNT, premium_of(business)[0])
    assert test.margin == pytest.approx(0.04, abs=1e-9)
    assert test.signature @ 1.09**-years == pytest.approx(test.npv[0], rel=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_on_the_reserving_basis_itself_the_net_premium_makes_no_profit_in_any_year(seed):
    business = business_of(seed)[0]
    business = replace(business, assumptions=Assumptions(business.assumptions.discount))
    test = profit_test(business, AMOUNT, premium_of(business)[0])
    floored = business.net_reserves.values[1:-1].min(initial=1) == 0
    assert floored or np.abs(test.signature).max() < 1e-9 * np.abs(test.lines).max()
    assert test.npv[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_each_path_is_priced_and_tested_as_if_it_were_the_only_one(seed):
    def on(*shifts):
        lives = risk(45, mortality=gompertz_projection(shifts), issue_year=2025)
        business = business_of(seed, profit=Profit(0.08, 0.08), reserving=Reserving(None, "none"))[
            0
        ]
        contract = business.contract._replace(reversion=None)
        business = Business(lives, lives, contract, business.assumptions)
        return np.array([premium_of(business), profit_test(business, AMOUNT, 4000.0).npv])

    alone = np.hstack([on(shift) for shift in (0.0, -0.2, 0.3)])
    np.testing.assert_allclose(on(0.0, -0.2, 0.3), alone, rtol=1e-9)


@pytest.mark.parametrize("method", ["net_premium", "zeroized"])
@pytest.mark.parametrize(
    "contract",
    [
        Contract("endowment", 25, premium_frequency=12, woolhouse=True),
        Contract("annuity", 15, 10, timing="arrears", reversion=0.5, premium_frequency=4),
    ],
    ids=["woolhouse", "spouse in arrears"],
)
def test_reserves_on_a_table_that_ends_sooner_are_all_released(contract, method):
    status = "joint" if contract.reversion is None else "reversionary"
    ages = (80, 70)[: 1 + (status == "reversionary")]
    reserving = risk(*ages, status=status, mortality=TABLE)
    basis = replace(
        business_of(0)[0].assumptions,
        reserving=Reserving(None, method),
        profit=Profit(0.09, 0.09, 0.04),
    )
    business = Business(
        risk(*ages, status=status), reserving, contract._replace(size=AMOUNT), basis
    )
    test = profit_test(business, AMOUNT, premium_of(business)[0])
    assert (test.margin, test.reserves[-1]) == pytest.approx((0.04, 0), abs=1e-9)
    assert test.signature @ 1.09 ** -np.arange(26.0) == pytest.approx(test.npv[0], rel=1e-9)
