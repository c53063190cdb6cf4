from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from service.actuarial.illness.bootstrap import draw_rates
from service.actuarial.illness.counts import IllnessCounts, crude_rates, select
from service.actuarial.illness.estimation import Specification, bootstrap, estimate, with_paths
from service.actuarial.pricing.illness_cover import Cover, benefit_values
from service.actuarial.pricing.interest import Discount
from tests.illness import thai_counts, thai_estimate


def test_replicates_do_not_depend_on_their_chunk():
    central = thai_estimate("female")
    whole, part = bootstrap(central, 7, range(10)), bootstrap(central, 7, range(6, 9))
    assert_allclose(part.incidence, whole.incidence[6:9], rtol=1e-9)
    assert not np.allclose(bootstrap(central, 8, range(10)).incidence, whole.incidence, rtol=1e-3)


def test_each_path_is_priced_as_a_model_of_its_own():
    central = thai_estimate("female")
    model, _ = with_paths(central, [bootstrap(central, 7, range(100))], 100)
    cover, discount = Cover(25, 35, 0.5, 90, 30), Discount.flat(0.03)
    values = benefit_values(model, cover, discount)
    alone = benefit_values(bootstrap(central, 7, range(90, 91)), cover, discount)
    assert_allclose(values[91], alone[0], rtol=1e-9)
    assert_allclose(values[0], benefit_values(central.model, cover, discount)[0], rtol=1e-13)


def test_where_years_differ_the_band_is_students_interval_of_their_mean():
    yearly = thai_estimate("male").yearly
    rates = yearly.prevalence.rates[:, 5]
    drawn = np.log(draw_rates(yearly, 1, range(4000)).prevalence.rates[:, 5])
    half_width = np.diff(np.quantile(drawn, [0.025, 0.975]))[0] / 2
    expected = stats.t.ppf(0.975, 4) * stats.sem(rates) / rates.mean()
    assert half_width == pytest.approx(expected, rel=0.08)


def test_one_year_gives_poisson_bands_and_says_so():
    yearly = crude_rates(select(thai_counts("male"), None, (2011, 2011))[0], "population")
    deaths = draw_rates(yearly, 1, range(4000)).ill_mortality.events
    assert_allclose(deaths.var(axis=0), yearly.ill_mortality.events[0], rtol=0.08)
    central = estimate(yearly, Specification())
    _, notices = with_paths(central, [bootstrap(central, 1, range(5))], 5)
    assert "too narrow" in notices[0].message


@pytest.mark.parametrize("method", ["least_squares", "poisson"])
def test_sparse_counts_over_two_years_give_finite_paths_and_count_the_floored(method):
    counts, _ = select(thai_counts("male"), None, (2014, 2015))
    columns = ("population", "patients", "illness_deaths", "all_deaths")
    counts = replace(counts, **{name: np.round(getattr(counts, name) / 300) for name in columns})
    central = estimate(crude_rates(counts, "healthy"), Specification(method))
    model, notices = with_paths(central, [bootstrap(central, 1, range(200))], 200)
    assert model.path_count == 200
    assert_allclose(sum(vars(model.states(20)).values()), 1, atol=1e-6)
    assert [notice.code for notice in notices] == ["few_years", "replicates_floored"]


def test_given_incidence_is_the_same_on_every_path():
    central = thai_estimate("male", incidence=(0.001,) * 9)
    model, notices = with_paths(central, [bootstrap(central, 1, range(5))], 5)
    assert (model.incidence == 0.001).all()
    assert notices[0].code == "incidence_taken_as_exact"


def test_a_replicate_whose_curve_runs_away_is_left_out_and_counted():
    patients = np.array([[40.0], [90], [200], [400]])
    deaths, population = np.array([[2.0], [2], [9], [30]]), np.full((4, 1), 1e4)
    counts = IllnessCounts(np.arange(0, 81, 20), [2020], population, patients, deaths, deaths + 50)
    central = estimate(crude_rates(counts, "population"), Specification("poisson", (1, 2), (1, 0)))
    model, notices = with_paths(central, [bootstrap(central, 1, range(200))], 200)
    assert 0 < model.path_count < 200
    assert f"{200 - model.path_count} of 200 replicates were left out" in notices[-1].message
    assert_allclose(sum(vars(model.states(0)).values()), 1, atol=1e-6)
