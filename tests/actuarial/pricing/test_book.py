from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.bands import band_by_amount
from service.actuarial.pricing.book import Book, distinct, price_book
from service.actuarial.pricing.premiums import Expenses, Rounding
from service.actuarial.pricing.products import Contract
from tests.pricing import FIVE_PERCENT, gompertz_projection, gompertz_rate, risk

SHIFTS = np.append(0, np.random.default_rng(1).normal(0, 0.3, 200))


def test_bands_are_quantiles_of_the_premium_on_each_whole_path():
    projection, rng = gompertz_projection(SHIFTS), np.random.default_rng(2)
    ages, terms, amounts = [40, 70], [5, 20], 10 ** rng.uniform(1, 7, 80)
    risks = [partial(risk, age, mortality=projection, issue_year=2025) for age in ages]
    numbers = rng.integers(2, size=(2, len(amounts)))
    book = Book(risks, [Contract("term", term) for term in terms], *numbers, amounts)
    expenses = Expenses(initial_per_policy=300, renewal_per_policy=20)
    priced = price_book(book, Assumptions(FIVE_PERCENT, expenses), level=0.9)
    for policy, (age, term) in enumerate(numbers.T):
        years = np.arange(terms[term])
        m = gompertz_rate(ages[age] + years, 2025 + years) * np.exp(SHIFTS)[:, None]
        q = m / (1 + m / 2)
        in_force = np.cumprod(1 - q, axis=1) / (1 - q) / 1.05**years
        single, annuity = amounts[policy] * (in_force * q).sum(1) / 1.05, in_force.sum(1)
        paths = np.array([single, single / annuity, (single + 280) / annuity + 20])
        assert priced.premiums[:, policy] == pytest.approx(paths[:, 0], rel=1e-11)
        ends = np.quantile(paths[:, 1:], [0.05, 0.95], axis=1).T
        assert priced.bands[..., policy] == pytest.approx(ends, rel=1e-11)


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3, 50]), st.floats(0.01, 0.999))
def test_sorting_few_paths_gives_the_band_of_all(seed, paths, level):
    rng = np.random.default_rng(seed)
    rates, fees = rng.integers(1, 30, (2, 1 + paths)).astype(float)
    amounts = 10 ** rng.uniform(-2, 2, 20)
    premiums = rates[1:, None] * amounts + fees[1:, None]
    expected = np.quantile(premiums, [(1 - level) / 2, (1 + level) / 2], axis=0)
    assert band_by_amount(rates, fees, amounts, level) == pytest.approx(expected, rel=1e-12)


def test_a_refused_policy_leaves_the_others_priced():
    contracts = [Contract("term", 10), Contract("term", 10, premium_term=1)]
    numbers = np.array([[0, 1, 1], [0, 0, 1]])
    book = Book([partial(risk, 5), partial(risk, 45)], contracts, *numbers, np.ones(3))
    priced = price_book(book, Assumptions(FIVE_PERCENT, Expenses(initial_share_of_premium=1.1)))
    young, good, costly = (priced.outcomes[case] for case in priced.cases)
    assert (young.code, good, costly.code) == ("age_not_covered", [], "expenses_exceed_premium")
    assert np.isnan(priced.premiums).tolist() == [[True, False, True]] * 3
    assert priced.premiums[0, 1] == pytest.approx(0.00892128328492747, rel=1e-12)


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 2**40])] * 3), max_size=200))
def test_distinct_numbers_rows_in_sorted_order(rows):
    examples, numbers = distinct(*np.array(rows, dtype=np.int64).reshape(-1, 3).T)
    assert [rows[row] for row in examples] == sorted(set(rows))
    assert [rows[row] for row in examples[numbers]] == rows


@pytest.mark.parametrize(
    ("mode", "peer"), [("nearest", ROUND_HALF_UP), ("up", ROUND_UP), ("down", ROUND_DOWN)]
)
@pytest.mark.parametrize("decimals", [-1, 0, 2])
def test_rounding_is_that_of_decimal_arithmetic(mode, peer, decimals):
    exact = [Decimal(thousandths) / 1000 for thousandths in range(-2000, 30000, 5)]
    expected = [float(each.quantize(Decimal(1).scaleb(-decimals), peer)) for each in exact]
    assert Rounding(decimals, mode)(np.array(exact, dtype=float)).tolist() == expected
