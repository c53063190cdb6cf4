from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from service.actuarial.illness.model import IllnessModel, Improvement
from service.actuarial.mortality.projection import close
from service.actuarial.mortality.surface import Layer, Surface, Term
from service.actuarial.pricing.illness_cover import (
    Cover,
    benefit_deviation,
    benefit_values,
    cover_notices,
    healthy_probabilities,
    values_by_term,
)
from service.actuarial.pricing.interest import Discount
from service.actuarial.problems import InputError
from tests.illness import SEXES, curve, nested_quadrature, published, thai_model

INCIDENCE, ILL, OTHER = 0.03, 0.4, 0.02
CONSTANT = IllnessModel(
    np.array([30, 70]), np.array([[INCIDENCE]]), curve((1, 0), [ILL]), curve((1, 0), [OTHER])
)
discount = Discount.flat(0.03)


def premium(model, cover):
    return benefit_values(model, cover, discount).sum()


def per_1000(model, row):
    share = None if np.isnan(row.acceleration) else row.acceleration
    return 1000 * premium(model, Cover(row.issue_age, row.term, share))


def test_premiums_match_the_surviving_row_of_the_thesis():
    for row in published("premiums").itertuples():
        net = per_1000(thai_model("printed", "restart", row.sex), row)
        assert (round(net, 2), round(net / 0.75, 2)) == (row.net_per_1000, row.gross_per_1000)


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("method", ["chained", "restart"])
@pytest.mark.parametrize(("basis", "tolerance"), [("printed", 1e-6), ("refitted", 1e-4)])
def test_premiums_match_the_recalculation(basis, tolerance, method, sex):
    rows = published("premiums_computed", basis=basis, method=method, sex=sex)
    ours = [per_1000(thai_model(basis, method, sex), row) for row in rows.itertuples()]
    assert_allclose(ours, rows.net_per_1000, rtol=tolerance)


@pytest.mark.parametrize("acceleration", [None, 0.0, 0.4, 1.0])
@pytest.mark.parametrize(("waiting", "survival"), [(90, 0), (0, 30), (400, 28), (180, 500)])
def test_waiting_and_survival_periods_match_nested_quadrature(waiting, survival, acceleration):
    model = replace(thai_model("printed", "chained", "male"), extra_mortality=0.5)
    cover = Cover(53, 4, acceleration, waiting, survival)
    assert premium(model, cover) == pytest.approx(nested_quadrature(model, cover, 0.03), rel=1e-10)


def test_stand_alone_cover_at_constant_forces_has_a_closed_form():
    interest, waiting, survival = np.log(1.03), 90 / 365.25, 30 / 365.25
    force = INCIDENCE + OTHER + interest
    diagnosis = INCIDENCE / force * (np.exp(-force * waiting) - np.exp(-force * 10))
    expected = diagnosis * np.exp(-(ILL + OTHER + interest) * survival)
    assert premium(CONSTANT, Cover(40, 10, None, 90, 30)) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("acceleration", [None, 0.4])
def test_mean_and_deviation_match_simulated_lives(acceleration):
    stream, size = np.random.default_rng(1), 2_000_000
    diagnosis, healthy_death = stream.exponential([[1 / INCIDENCE], [1 / OTHER]], (2, size))
    falls_ill = diagnosis < healthy_death
    ill_death = diagnosis + stream.exponential(1 / (ILL + OTHER), size)
    death, claim = np.where(falls_ill, ill_death, healthy_death), diagnosis + 200 / 365.25
    claims = falls_ill & (diagnosis > 300 / 365.25) & (diagnosis < 10) & (death > claim)
    values = claims * discount(claim)
    if acceleration is not None:
        values = acceleration * values + (1 - acceleration * claims) * discount(death) * (
            death < 10
        )
    cover = Cover(40, 10, acceleration, 300, 200)
    assert premium(CONSTANT, cover) == pytest.approx(
        values.mean(), abs=4 * values.std() / size**0.5
    )
    assert benefit_deviation(CONSTANT, cover, discount) == pytest.approx(values.std(), rel=3e-3)


def test_an_interest_curve_with_terms_inside_a_year_loses_no_digits():
    zero_curve, survival = Discount((0.3, 1.7, 5.0), (0.01, 0.09, 0.02)), 30 / 365.25

    def claim(time):
        hazard = (INCIDENCE + OTHER) * time + (ILL + OTHER) * survival
        return INCIDENCE * np.exp(-hazard) * zero_curve(np.array(time + survival))

    expected, _ = quad(claim, 0, 3, points=[0.3 - survival, 1.7 - survival])
    values = benefit_values(CONSTANT, Cover(40, 3, survival_days=30), zero_curve)
    assert values.sum() == pytest.approx(expected, rel=1e-13)


def test_premiums_are_payable_while_healthy():
    healthy = healthy_probabilities(CONSTANT, Cover(40, 3), frequency=12)
    assert_allclose(healthy[0], np.exp(-(INCIDENCE + OTHER) * np.arange(37) / 12), rtol=1e-14)


def test_later_years_are_worth_a_new_policy_on_a_life_still_healthy():
    model, cover = thai_model("printed", "chained", "female"), Cover(38, 20, 0.5, 90, 30)
    later = benefit_values(model, cover, discount)[0, 7:].sum()
    reserve = later / healthy_probabilities(model, cover)[0, 7] / discount(7)
    assert reserve == pytest.approx(premium(model, Cover(45, 13, 0.5, 0, 30)), rel=1e-12)


@pytest.mark.parametrize(
    ("cover", "message"),
    [
        (Cover(19, 5), "age: 19 .* 20 to 64"),
        (Cover(65, 1), "age: 65"),
        (Cover(60, 6), "longest term is 5"),
        (Cover(60, 5, survival_days=30), "survival period .* longest term is 4"),
        (Cover(40, 1, waiting_days=366), "waiting_days"),
    ],
)
def test_cover_outside_the_data_is_refused(cover, message):
    with pytest.raises(InputError, match=message):
        premium(thai_model("printed", "chained", "male"), cover)


def improving(*yearly_factors):
    """A projection of 2020-2039 whose scenarios each fall at a constant pace."""
    ages, years = np.arange(20, 90), np.arange(2020, 2040)
    level = Term.grid(np.tile(-9 + 0.08 * ages[:, None], len(years)))
    pace = np.log(yearly_factors)[:, None, None] * (years - 2020)
    trend = Term(np.ones((1, 1, len(ages))), pace)
    return Improvement(close(Surface(ages, years, (Layer((level, trend)),))), base_year=2022)


def test_other_cause_mortality_follows_each_path_of_a_projection():
    rows = np.zeros(501, dtype=int)
    model = IllnessModel(
        CONSTANT.boundaries,
        CONSTANT.incidence[rows],
        replace(CONSTANT.ill_mortality, coefficients=np.full((501, 1), ILL)),
        replace(CONSTANT.other_mortality, coefficients=np.full((501, 1), OTHER)),
        improvement=improving(0.98, 0.9, 1.0),
    )
    healthy = healthy_probabilities(model, Cover(40, 10, issue_year=2025))[:, -1]
    hazards = [OTHER * (pace ** np.arange(3, 13)).sum() for pace in (0.98, *[0.9, 1.0] * 250)]
    assert_allclose(healthy, np.exp(-10 * INCIDENCE - np.array(hazards)), rtol=1e-12)


def test_improvement_reaches_the_ill_during_the_survival_period():
    model = replace(CONSTANT, improvement=improving(0.5))
    times = (np.arange(400_000) + 0.5) / 200_000
    survival = 100 / 365.25

    def other_hazard(until):
        years = enumerate(pairwise(range(4)))
        return sum(OTHER * 0.5**k * (until.clip(low, high) - low) for k, (low, high) in years)

    hazard = INCIDENCE * times + ILL * survival + other_hazard(times + survival)
    expected = 2 * (INCIDENCE * np.exp(-hazard) * discount(times + survival)).mean()
    cover = Cover(40, 2, survival_days=100, issue_year=2022)
    assert premium(model, cover) == pytest.approx(expected, rel=1e-9)


def test_years_outside_the_projection_are_refused_or_warned_of():
    model = replace(CONSTANT, improvement=improving(0.98))
    with pytest.raises(InputError, match="issue_year: 2019 is before 2020"):
        premium(model, Cover(40, 5, issue_year=2019))
    assert not cover_notices(model, Cover(40, 5, issue_year=2035))
    assert "ends in 2039" in cover_notices(model, Cover(40, 6, issue_year=2035))[0].message


@pytest.mark.parametrize("acceleration", [None, 0.4])
@pytest.mark.parametrize(("waiting", "survival"), [(0, 0), (90, 30), (0, 500)])
def test_one_pass_gives_the_premium_of_every_term(acceleration, waiting, survival):
    model = thai_model("refitted", "chained", "male")
    cover = Cover(43, 8, acceleration, waiting, survival)
    expected = [nested_quadrature(model, replace(cover, term=term), 0.03) for term in range(1, 9)]
    assert_allclose(values_by_term(model, cover, discount)[0], expected, rtol=1e-9)
