from dataclasses import replace
from functools import cache
from typing import get_args

import numpy as np
import pytest

from service.actuarial.forecast.forecast import project, refit
from service.actuarial.forecast.options import Options, Uncertainty
from service.actuarial.models.fit import fit
from service.actuarial.models.parameters import Parameters
from service.actuarial.models.specification import TRANSFORM_NAMES, FamilyName, Specification
from service.actuarial.mortality.bands import band
from service.actuarial.mortality.projected_tables import period_expectancies, table
from service.actuarial.problems import InputError
from tests.data import england_wales, reference, thailand
from tests.simulated import population

CENTRAL = Options(horizon=20, simulations=0, jump_off="fitted")
PATHS = Options(horizon=20, simulations=40, uncertainty="classical")


@cache
def thai_fit(model="lee_carter", years=(1999, 2009), **choices):
    experience = thailand("male").window((0 if model in TRANSFORM_NAMES else 40, 89), years)
    return fit(experience, Specification(model, **choices))


def log_grid(fitted, options, refits=None):
    return project(fitted, options, refits).projection.surface.log_grid()


def codes(forecast):
    return [notice.code for notice in forecast.notices]


@pytest.mark.parametrize(("jump_off", "peer_name"), [("fitted", "fit"), ("observed", "actual")])
@pytest.mark.parametrize(
    ("name", "model", "distribution", "tolerance"),
    [
        ("LC", "lee_carter", "poisson", 1e-6),
        ("CBD", "cbd", "binomial", 1e-6),
        ("APC", "apc", "poisson", 1e-4),
        ("M7", "m7", "binomial", 1e-4),
    ],
)
def test_central_forecasts_match_stmomo(name, model, distribution, tolerance, jump_off, peer_name):
    fitted = fit(
        england_wales().window((55, 89)), Specification(model, distribution, clip_cohorts=3)
    )
    projection = project(fitted, replace(CENTRAL, jump_off=jump_off)).projection
    rows = reference("gapc_forecasts.csv").query("model == @name and jump_off == @peer_name")
    assert len(rows) == 120
    rates = projection.rates if distribution == "poisson" else projection.death_probabilities
    np.testing.assert_allclose(
        rates(rows.age.values, rows.year.values)[0], rows.rate, rtol=tolerance
    )


@pytest.mark.parametrize(
    ("model", "sex", "name", "tolerance"),
    [
        ("proportional_hazard", "male", "proportional_hazard_2008_2009.csv", 0.00415),
        ("proportional_hazard", "female", "proportional_hazard_2008_2009.csv", 0.00415),
        ("wang", "male", "wang_q_2008_2009.csv", 0.00385),
        ("wang", "female", "wang_q_female_2010_2017.csv", 0.00585),
    ],
)
def test_transforms_reproduce_tharachompoo(model, sex, name, tolerance):
    fitted = fit(thailand(sex).window(years=(1997, 2007)), Specification(model))
    rows = reference(name).astype({"age": str}).query("sex == @sex and age != '101+'")
    projection = project(fitted, CENTRAL).projection
    ours = projection.death_probabilities(rows.age.astype(int).values, rows.year.values)[0]
    np.testing.assert_allclose(ours, rows.q, rtol=tolerance)


@pytest.mark.parametrize("model", ["proportional_hazard", "wang"])
def test_a_transform_is_bounded_before_its_line_reaches_zero_and_says_so(model):
    fitted = thai_fit(model)
    forecast = project(fitted, replace(CENTRAL, horizon=100))
    assert "transform_bounded" in codes(forecast)
    assert "transform_bounded" not in codes(project(fitted, replace(CENTRAL, horizon=1)))
    last = forecast.projection.death_probabilities(fitted.ages, np.array([2109]))[0]
    observed = fitted.experience.rates[:, -1]
    assert (last * (1 + observed / 2) / observed).min() == pytest.approx(0.05)


@pytest.mark.parametrize("uncertainty", get_args(Uncertainty))
@pytest.mark.parametrize(
    "model", ["ensemble", *get_args(FamilyName), "proportional_hazard", "wang"]
)
def test_every_model_gives_a_valid_table_with_a_band_about_the_same_centre(model, uncertainty):
    fitted = thai_fit(model.replace("ensemble", "lee_carter"))
    options = replace(PATHS, uncertainty=uncertainty, simulations=20, ensemble=model == "ensemble")
    projection = project(fitted, options).projection
    assert projection.path_count == 20
    assert projection.years.tolist() == list(range(2010, 2030))
    ages, year = projection.ages, np.array([2015])
    probabilities = projection.death_probabilities(ages, year)
    assert ((probabilities > 0) & (probabilities <= 1)).all()
    columns = table(projection, ages, year, 0.95)
    assert columns["e_lower"][0] < columns["e"][0] < columns["e_upper"][0]
    alone = project(fitted, replace(options, simulations=0)).projection
    np.testing.assert_allclose(alone.rates(ages, year)[0], columns["m"], rtol=1e-9)


def test_index_paths_spread_as_a_random_walk_and_classical_ones_add_the_drift():
    fitted = thai_fit()
    options = replace(PATHS, simulations=4000, uncertainty="index")
    step = np.diff(np.log(fitted.rates[0])).var(ddof=1)
    assert log_grid(fitted, options)[1:, 0, -1].var() == pytest.approx(20 * step, rel=0.07)
    copies = fitted.parameters[np.zeros(4000, dtype=int)], np.ones(4000, dtype=bool)
    classical = log_grid(fitted, replace(options, uncertainty="classical"), copies)
    assert classical[1:, 0, -1].var() == pytest.approx((20 + 20**2 / 10) * step, rel=0.07)


def test_paths_depend_on_the_seed_but_not_on_chunking_count_or_horizon():
    fitted = thai_fit("apc")
    whole = log_grid(fitted, PATHS)
    parts = [refit(fitted, PATHS, chunk) for chunk in (range(7), range(7, 40))]
    joined = Parameters.concatenate([one for one, _ in parts]), np.ones(40, dtype=bool)
    np.testing.assert_array_equal(log_grid(fitted, PATHS, joined), whole)
    smaller = log_grid(fitted, replace(PATHS, simulations=5, horizon=8))
    np.testing.assert_allclose(smaller, whole[:6, :, :8], rtol=1e-9)
    assert not np.allclose(log_grid(fitted, replace(PATHS, seed=1))[1:], whole[1:])


def test_failed_refits_are_counted_and_never_used():
    fitted = thai_fit()
    replicates, converged = refit(fitted, PATHS, range(40))
    converged[[3, 9]] = False
    replicates.static_age[~converged] = np.nan
    forecast = project(fitted, PATHS, (replicates, converged))
    assert (forecast.failed_refits, forecast.projection.path_count) == (2, 40)
    assert "2 of 40" in forecast.notices[0].message
    assert np.isfinite(forecast.projection.surface.log_grid()).all()
    with pytest.raises(InputError, match="38 of 40"):
        project(fitted, PATHS, (replicates, ~converged))


def test_excluded_last_years_are_projected_over_from_the_last_year_in_use():
    excluded = log_grid(thai_fit(exclude_years=(2008, 2009)), replace(CENTRAL, jump_off="observed"))
    shorter = replace(CENTRAL, jump_off="observed", horizon=22)
    np.testing.assert_allclose(excluded, log_grid(thai_fit(years=(1999, 2007)), shorter)[..., 2:])


def test_trend_years_give_the_drift_and_the_last_year_the_start():
    fitted = thai_fit()
    past = np.log(fitted.rates)
    grid = log_grid(fitted, replace(CENTRAL, trend_years=(2001, 2006)))[0]
    np.testing.assert_allclose(grid[:, 9], past[:, -1] + 10 * (past[:, 7] - past[:, 2]) / 5)
    with pytest.raises(InputError, match="1999-2009"):
        project(fitted, replace(CENTRAL, trend_years=(1990, 2009)))


def test_a_smoothed_jump_off_keeps_a_broad_departure_and_drops_the_noise():
    data = thai_fit().experience
    deaths = thai_fit().rates * data.exposure
    deaths[:, -1] *= 1.2 * (1 + 0.1 * (-1) ** data.ages)
    fitted = replace(thai_fit(), experience=replace(data, deaths=deaths))
    shift = log_grid(fitted, replace(CENTRAL, jump_off="smoothed")) - log_grid(fitted, CENTRAL)
    np.testing.assert_allclose(np.exp(shift[0, 5:-5]), 1.2, rtol=0.002)


def test_an_observed_jump_off_never_starts_from_a_zero_or_missing_rate():
    data = thai_fit().experience
    deaths = data.deaths.copy()
    deaths[[3, 20], -1] = 0, np.nan
    fitted = replace(thai_fit(), experience=replace(data, deaths=deaths))
    forecast = project(fitted, replace(CENTRAL, jump_off="observed"))
    assert "ages 43, 60" in forecast.notices[0].message
    first = forecast.projection.rates(np.array([43, 60]), np.array([2010]))[0]
    np.testing.assert_allclose(first, data.rates[[3, 20], -1], rtol=0.4)


def test_an_open_age_group_is_left_to_the_closure():
    forecast = project(fit(thailand("male"), Specification()), CENTRAL)
    assert forecast.projection.closure.age == 100
    assert "closure_slope_bounded" in codes(forecast)


def test_the_band_of_life_expectancy_is_over_whole_paths():
    projection = project(thai_fit(), replace(PATHS, uncertainty="bootstrap")).projection
    ages, year = projection.ages, np.array([2020])
    columns = table(projection, ages, year, 0.8)
    by_path = np.cumprod(1 - projection.death_probabilities(ages, year), axis=1).sum(axis=1) + 0.5
    ends = [columns["e_lower"][0], columns["e_upper"][0]]
    np.testing.assert_allclose(ends, np.quantile(by_path[1:], [0.1, 0.9]))
    assert np.cumprod(1 - columns["q_upper"]).sum() + 0.5 < ends[0] - 0.01


def test_a_band_leaves_out_the_central_scenario():
    values = np.random.default_rng(0).normal(size=(8, 3))
    values[0] = 100
    np.testing.assert_allclose(band(values, 0.9), np.quantile(values[1:], [0.05, 0.95], axis=0))


def test_an_ensembles_jump_offs_differ_by_the_observed_over_the_fitted_rates():
    fitted = thai_fit()
    options = replace(CENTRAL, ensemble=True)
    shift = log_grid(fitted, replace(options, jump_off="observed")) - log_grid(fitted, options)
    expected = np.log(fitted.experience.rates / fitted.rates)[:, -1]
    np.testing.assert_allclose(shift[0].T, [expected] * 20, atol=1e-12)


def test_a_trend_that_runs_to_extremes_is_named_and_the_ensemble_has_none():
    fitted = fit(thailand("male").window((0, 89), (1999, 2009)), Specification())
    century = replace(CENTRAL, horizon=100)
    assert "extreme_trend" in codes(project(fitted, century))
    assert "extreme_trend" not in codes(project(fitted, CENTRAL))
    assert "extreme_trend" not in codes(project(fitted, replace(century, ensemble=True)))


@cache
def soaring_fit():
    """Four years in which the rate at 55 rose by 30% a year, so Lee-Carter's passes any bound."""
    shift = np.outer(np.arange(50, 80) == 55, 0.3 * np.arange(4))
    return fit(population(years=(2016, 2019), shift=shift), Specification())


def test_the_ensemble_has_one_centre_even_where_its_member_passes_the_bounds():
    options = Options(simulations=5, ensemble=True)
    calibrated = log_grid(soaring_fit(), options)[0]
    with_member_paths = log_grid(soaring_fit(), replace(options, uncertainty="index"))[0]
    assert with_member_paths == pytest.approx(calibrated)


def test_the_second_opinion_holds_even_where_the_model_passes_the_bounds():
    rates = np.exp(log_grid(soaring_fit(), Options(simulations=200))[:, 5, -1])
    assert rates[0] == pytest.approx(10)
    assert np.mean(rates[1:] < 0.5) == pytest.approx(0.4, abs=0.1)


def test_a_band_that_misses_its_central_value_is_warned_of():
    fitted = fit(population(years=(2010, 2019), size=500), Specification("wang"))
    options = Options(simulations=200, uncertainty="classical", jump_off="observed")
    assert "band_misses_central" in codes(project(fitted, options))
    assert "band_misses_central" not in codes(project(thai_fit(), PATHS))


@pytest.mark.parametrize("jump_off", ["smoothed", "observed"])
@pytest.mark.parametrize("distribution", ["poisson", "binomial"])
def test_a_bootstrap_band_is_as_wide_as_the_estimate_varies_between_samples(jump_off, distribution):
    def expectancies(seed, simulations):
        sample = population(ages=(50, 89), years=(2000, 2019), size=2000, seed=seed)
        options = Options(1, simulations, uncertainty="bootstrap", jump_off=jump_off)
        made = project(fit(sample, Specification(distribution=distribution)), options).projection
        return period_expectancies(made, 65, made.years)[:, 0]

    between_samples = np.std([expectancies(seed, 0) for seed in range(60)], ddof=1)
    assert expectancies(0, 300)[1:].std() == pytest.approx(between_samples, rel=0.25)
