from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logit

from service.actuarial.experience.grid import Experience
from service.actuarial.experience.observed_table import observed_table
from service.actuarial.mortality.closure import RATE_AT_110, coale_kisker
from service.actuarial.mortality.projected_tables import period_expectancies
from service.actuarial.mortality.projection import Projection, close
from service.actuarial.mortality.surface import Layer, Surface, Term
from tests.data import HMD_POPULATIONS, hmd, reference

AGES, YEARS = np.arange(60, 90), np.arange(2020, 2030)


def surface_of(rates):
    return Surface(AGES, YEARS, (Layer((Term.static(np.log(rates)[None], len(YEARS)),)),))


def random_surface():
    """A surface with every kind of term, and its ln m worked out cell by cell."""
    random = np.random.default_rng(1)
    static = -10 + 0.09 * AGES + random.normal(0, 0.01, (5, 30))
    loading, index = random.normal(0, 0.1, (1, 2, 30)), random.normal(size=(5, 2, 10))
    by_birth = random.normal(0, 0.1, (5, 1, 39))
    grid = random.normal(0, 0.1, (30, 10))
    terms = (Term.static(static, 10), Term(loading, index))
    cohort = Term(np.ones((1, 1, 30)), by_birth, by_cohort=True)
    expected = np.empty((5, 30, 10))
    for scenario, row, column in np.ndindex(expected.shape):
        birth = YEARS[column] - AGES[row] - (2020 - 89)
        expected[scenario, row, column] = (
            static[scenario, row]
            + loading[0, :, row] @ index[scenario, :, column]
            + by_birth[scenario, 0, birth]
            + scenario * grid[row, column]
        )
    shared = replace(Term.grid(grid), size=np.arange(5.0))
    return Surface(AGES, YEARS, (Layer((*terms, cohort)),)).plus(shared), expected


def test_factors_give_the_same_rates_by_year_and_along_a_cohort():
    surface, expected = random_surface()
    np.testing.assert_allclose(surface.log_grid(), expected)
    diagonal = close(surface).rates(AGES[5:15], YEARS)
    np.testing.assert_allclose(np.log(diagonal), expected[:, np.arange(5, 15), np.arange(10)])


def test_a_stored_projection_gives_the_same_rates():
    projection = close(random_surface()[0], "coale_kisker").times(np.full((1, 61), 0.8))
    stored = Projection.from_arrays(projection.to_arrays())
    cells = projection.ages, 2020 + np.arange(61)
    assert stored.path_count == 4
    np.testing.assert_array_equal(stored.rates(*cells), projection.rates(*cells))
    np.testing.assert_allclose(stored.rates(*cells, paths=False), projection.rates(*cells)[:1])


def test_the_last_year_holds_past_the_horizon():
    surface, expected = random_surface()
    rates = close(surface).rates(AGES, np.array([2100]))
    np.testing.assert_allclose(np.log(rates), expected[:, :, -1])


@pytest.mark.parametrize(("age", "year"), [(59, 2020), (121, 2020), (60, 2019)])
def test_cells_outside_the_projection_never_wrap_round(age, year):
    with pytest.raises(IndexError):
        close(random_surface()[0]).rates(np.array([age]), np.array([year]))


def test_kannisto_continues_an_exact_logistic_curve():
    curve = expit(logit(0.01) + 0.11 * np.arange(61))
    projection = close(surface_of(curve[:30]))
    np.testing.assert_allclose(projection.rates(projection.ages, YEARS[:1])[0], curve)


def test_coale_kisker_reproduces_sangklai_appendix_b():
    for _, rows in reference("coale_kisker_male_rates.csv").groupby("year"):
        rows = rows.set_index("age")
        rate, slope = rows.published_mx[84], np.log(rows.published_mx[85] / rows.published_mx[84])
        curve = coale_kisker(rate, slope, np.arange(27), 26, 1.0)
        np.testing.assert_allclose(curve[:8], rows.published_mx.loc[84:91], atol=6.5e-5, rtol=0)
        np.testing.assert_allclose(curve, rows.computed_two_point.loc[84:], atol=1e-6, rtol=0)


@pytest.mark.parametrize("method", ["kannisto", "coale_kisker"])
@pytest.mark.parametrize("slope", [-0.1, 0.0, 0.1, 0.4])
@pytest.mark.parametrize("last_rate", [1e-4, 0.2, 0.7, 1.5])
def test_closed_rates_rise_with_age_and_end_in_certain_death(method, slope, last_rate):
    projection = close(surface_of(last_rate * np.exp(slope * (AGES - 89))), method)
    probabilities = projection.death_probabilities(projection.ages, YEARS[:1])[0]
    assert ((probabilities >= 0) & (probabilities <= 1)).all()
    assert (np.diff(probabilities[29:]) >= -1e-12).all()
    assert probabilities[-1] == 1
    assert projection.rates(projection.ages[29:], YEARS[:1]).max() <= max(last_rate, 1) + 1e-12


def test_coale_kisker_ends_on_the_rate_given_for_110():
    projection = close(surface_of(np.exp(-10 + 0.09 * AGES)), "coale_kisker", rate_at_110=0.8)
    assert projection.rates(np.array([110]), YEARS[:1])[0, 0] == pytest.approx(0.8)


@pytest.mark.parametrize("method", ["kannisto", "coale_kisker"])
@pytest.mark.parametrize(
    ("last_age", "least", "most"), [(89, -0.1, 0.1), (85, -0.25, 0.25), (79, 0.3, 1.2)]
)
def test_a_closure_errs_on_observed_old_ages_as_the_manual_says(method, last_age, least, most):
    for population, sex in product(HMD_POPULATIONS, RATE_AT_110):
        data = hmd(population, sex).window((65, 102), (2010, 2019))
        surface = Surface(data.ages, data.years, (Layer((Term.grid(np.log(data.rates)),)),))
        closed = period_expectancies(
            close(surface, method, last_age, RATE_AT_110[sex]), 65, data.years
        )
        assert least < np.mean(closed - period_expectancies(close(surface), 65, data.years)) < most


def test_observed_life_expectancy_is_unknown_wherever_it_needs_a_missing_rate():
    curve = expit(logit(0.01) + 0.11 * np.arange(61))
    deaths = np.tile(curve[:30, None], 3)
    deaths[5, 1], deaths[-1, 2] = np.nan, 0
    history = Experience(AGES, YEARS[:3] - 3, deaths, np.ones((30, 3)))
    rates, expectancies = observed_table(close(surface_of(curve[:30])), history)
    np.testing.assert_array_equal(rates[:, :30], deaths.T)
    survival = np.cumprod((2 - curve[:-1]) / (2 + curve[:-1]))
    assert expectancies[0, 0] == pytest.approx(0.5 + survival.sum())
    assert np.isnan(expectancies).sum(axis=1).tolist() == [0, 6, 0]
    # No deaths at the last age is chance: the curve runs on from the age before.
    assert expectancies[2, 0] == pytest.approx(expectancies[0, 0])
