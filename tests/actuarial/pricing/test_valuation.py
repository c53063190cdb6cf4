"""Values against sums and integrals written out directly, and the textbook identities."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.premiums import Expenses, reserves, tariff
from service.actuarial.pricing.products import Contract, ScheduledFlow
from service.actuarial.pricing.risks import LifeRisk
from tests.pricing import FIVE_PERCENT, gompertz_projection, risk, standard_table

ages = st.integers(20, 110)
terms = st.integers(1, 20)
rates = st.sampled_from([-0.03, 0.0, 0.001, 0.05, 0.2, 0.9])
frequencies = st.sampled_from([1, 2, 4, 12])
statuses = st.sampled_from(["joint", "last_survivor"])
CURVE = Discount((0.5, 2.0, 10.0), (0.01, 0.02, 0.04))


def value(insured, product, discount=FIVE_PERCENT, **terms):
    return insured.values([Contract(product, **terms)], discount)[0, 0, 0]


def q(age):
    return standard_table().ultimate[age - 20]


def alive(age, time):
    year = int(time)
    return np.prod([1 - q(age + k) for k in range(year)]) * (1 - (time - year) * q(age + year))


def density(age, time):
    return alive(age, int(time)) * q(age + int(time))


def near(expected):
    return pytest.approx(expected, rel=1e-11, abs=1e-13)


def test_a_curve_gives_back_its_spot_rates_with_constant_forwards_between():
    times = np.array([0.25, 0.5, 2, 6, 10, 30])
    halfway = (1.02**-2 * 1.04**-10) ** 0.5
    assert CURVE(times) == near([1.01**-0.25, 1.01**-0.5, 1.02**-2, halfway, 1.04**-10, 1.04**-30])
    assert CURVE.after(2)(np.array([8.0])) == near([1.04**-10 / 1.02**-2])


@given(ages, terms, rates, frequencies)
def test_an_endowment_is_one_less_the_discount_on_an_annuity(age, term, rate, frequency):
    terms = {"discount": Discount.flat(rate), "term": term, "benefit_frequency": frequency}
    nominal_discount = frequency * (1 - (1 + rate) ** (-1 / frequency))
    annuity = value(risk(age), "annuity", **terms)
    assert value(risk(age), "endowment", **terms) + nominal_discount * annuity == near(1)


@given(ages, rates.filter(bool))
def test_payment_at_death_is_worth_i_over_delta_times_payment_at_the_years_end(age, rate):
    discount = Discount.flat(rate)
    at_death = value(risk(age), "whole_life", discount, death_timing="moment_of_death")
    assert at_death == near(rate / np.log1p(rate) * value(risk(age), "whole_life", discount))


@given(ages, ages, frequencies, st.sampled_from(["annuity", "whole_life"]))
def test_joint_and_last_survivor_add_up_to_the_two_lives(first, second, frequency, product):
    def of(insured):
        return value(insured, product, CURVE, benefit_frequency=frequency)

    both = of(risk(first, second)) + of(risk(first, second, status="last_survivor"))
    assert both == near(of(risk(first)) + of(risk(second)))


@given(ages, terms)
def test_increasing_and_decreasing_cover_add_up_to_level_cover(age, term):
    patterns = ("increasing", "decreasing")
    total = sum(value(risk(age), "term", term=term, benefit_pattern=each) for each in patterns)
    assert total == near((term + 1) * value(risk(age), "term", term=term))


@given(ages, st.sampled_from([-0.02, 0.03, 0.05]))
def test_escalation_is_a_change_of_interest(age, growth):
    real = Discount.flat(1.05 / (1 + growth) - 1)
    assert value(risk(age), "annuity", escalation=growth) == near(value(risk(age), "annuity", real))


@given(st.integers(20, 90), terms, terms, frequencies, st.booleans())
def test_a_guarantee_holds_once_the_annuity_has_started(age, deferral, years, frequency, arrears):
    terms = {"benefit_frequency": frequency, "timing": "arrears" if arrears else "advance"}
    times = deferral + (np.arange(years * frequency) + arrears) / frequency
    certain = alive(age, deferral) * np.sum(1.05**-times) / frequency
    for_life = value(risk(age), "annuity", deferral=deferral + years, **terms)
    guaranteed = value(risk(age), "annuity", deferral=deferral, guaranteed_period=years, **terms)
    assert guaranteed == near(certain + for_life)


@pytest.mark.parametrize("status", ["joint", "last_survivor"])
def test_payment_at_the_death_of_two_lives_matches_adaptive_quadrature(status):
    def moment(power):
        def integrand(time):
            x, y = alive(80, time), alive(90, time)
            other_x, other_y = (x, y) if status == "joint" else (1 - x, 1 - y)
            deaths = density(80, time) * other_y + density(90, time) * other_x
            return deaths * CURVE(np.array(time)) ** power

        return sum(quad(integrand, *step)[0] for step in pairwise([0, 0.5, *range(1, 13)]))

    couple, contract = risk(80, 90, status=status), {"term": 12, "death_timing": "moment_of_death"}
    assert value(couple, "term", CURVE, **contract) == near(moment(1))
    deviation = couple.standard_deviation(Contract("term", **contract), CURVE)
    assert deviation == near(np.sqrt(moment(2) - moment(1) ** 2))


def test_the_deviation_of_a_pension_matches_a_list_of_every_outcome():
    contract = Contract("pension", term=25, deferral=20, guaranteed_period=15, death_benefit=8.0)
    chances = [density(40, year) for year in range(45)] + [alive(40, 45)]
    outcomes = [8 * 1.05 ** -(year + 1) for year in range(20)] + [
        sum(1.05**-time for time in range(20, min(max(year + 1, 35), 45))) for year in range(20, 46)
    ]
    mean = np.dot(chances, outcomes)
    assert risk(40).values([contract], FIVE_PERCENT)[0, 0, 0] == near(mean)
    deviation = np.sqrt(np.dot(chances, (outcomes - mean) ** 2))
    assert risk(40).standard_deviation(contract, FIVE_PERCENT) == near(deviation)


def test_an_own_schedule_pays_on_death_on_survival_and_for_certain():
    flows = (
        ScheduledFlow(0, certain=-1),
        ScheduledFlow(2, on_death=30),
        ScheduledFlow(3.3, 0, 5, 7),
    )
    expected = -1 + 30 * density(70, 1) / 1.05**2 + (5 * alive(70, 3.3) + 7) / 1.05**3.3
    assert value(risk(70), "cash_flows", cash_flows=flows) == near(expected)


@given(st.integers(20, 100), st.integers(2, 20), st.integers(1, 20))
def test_gross_reserves_follow_the_yearly_recursion_along_a_curve(age, term, paying):
    paying, amount = min(paying, term), 1000
    expenses = Expenses(50, 0.01, 0.4, 5, 0.002, 0.03)
    values = risk(age).values_by_duration(Contract("endowment", term, premium_term=paying), CURVE)
    found = tariff(values[:1], expenses)
    _, net, gross = (amount * found.rates + found.fees).ravel()
    held = reserves(values, expenses, amount, net, gross)[1][:, 0]
    assert (held[0], held[-1]) == (0, near(amount))
    for year in range(term):
        kept = gross * (year < paying) * (0.97 if year else 0.6) - (5 + 2 if year else 50 + 10)
        growth = CURVE(np.array(float(year))) / CURVE(np.array(year + 1.0))
        owed = q(age + year) * amount + (1 - q(age + year)) * held[year + 1]
        assert (held[year] + kept) * growth == pytest.approx(owed, rel=1e-10)


@given(st.integers(60, 110), st.integers(60, 110), statuses, st.integers(0, 20))
def test_two_lives_are_reserved_as_a_new_policy_at_their_ages_then(first, second, status, duration):
    annuity = Contract("annuity", benefit_frequency=12)
    held = risk(first, second, status=status).values_by_duration(annuity, FIVE_PERCENT)
    older = risk(first + duration, second + duration, status=status)
    assert held[duration, 0, 0] == near(value(older, "annuity", benefit_frequency=12))
    assert len(held) == 131 - (max if status == "joint" else min)(first, second)


def test_a_life_on_a_table_is_reserved_on_every_path_after_the_projected_life_has_ended():
    projected = risk(115, mortality=gompertz_projection((0, 0.1, -0.1)), issue_year=2020)
    couple = LifeRisk(projected.lives + risk(100).lives, "last_survivor")
    held = couple.values_by_duration(Contract("annuity"), FIVE_PERCENT)[:, 0]
    assert held[0, 1] < held[0, 0] < held[0, 2]
    assert held[20] == near([1.02813517728984] * 3)
