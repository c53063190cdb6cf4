from dataclasses import replace

import numpy as np
import pytest

from service.actuarial.models.bootstrap import bootstrap
from service.actuarial.models.fit import Fit, fit
from service.actuarial.models.parameters import Parameters
from service.actuarial.models.resampling import (
    deaths_with_residuals,
    deviance_residuals,
    resampler,
)
from service.actuarial.models.specification import Specification
from tests.models import made_up, thai

DISTRIBUTIONS = ["poisson", "binomial", "negative_binomial", "negative_binomial_by_age"]
SPECIFICATIONS = {
    "lee_carter": Specification(exclude_years=(2003,)),
    "renshaw_haberman": Specification("renshaw_haberman", clip_cohorts=3),
    "free_trend": Specification("renshaw_haberman", clip_cohorts=3, cohort_trend="free"),
    "m7": Specification("m7", clip_cohorts=3),
    "m8": Specification("m8"),
    "plat": Specification("plat", clip_cohorts=3),
    "svd": Specification(method="svd", refit_index="life_expectancy"),
    "wls": Specification(method="wls"),
    "wang": Specification("wang"),
    "linear_hazard": Specification("linear_hazard", survival_years=5),
}


@pytest.mark.parametrize("name", SPECIFICATIONS)
@pytest.mark.parametrize("resampling", ["semiparametric", "residual"])
def test_a_replicate_is_the_fresh_fit_of_its_deaths(name, resampling):
    experience = thai((20, 89))
    fitted = fit(experience, SPECIFICATIONS[name])
    parameters, converged = bootstrap(fitted, 7, [4, 5], resampling)
    deaths = resampler(fitted, resampling)(7, 5)
    fresh = fit(replace(experience, deaths=deaths), SPECIFICATIONS[name])
    assert converged[1]
    np.testing.assert_allclose(parameters[1:].predictor(), fresh.parameters.predictor(), atol=2e-5)
    np.testing.assert_allclose(
        parameters.period_loadings[1], fresh.parameters.period_loadings[0], atol=1e-4
    )


@pytest.mark.parametrize("name", SPECIFICATIONS)
def test_numbers_depend_on_neither_chunking_nor_storage(name):
    fitted = fit(thai((20, 89)), SPECIFICATIONS[name])
    whole = bootstrap(fitted, 1, range(9))[0].to_arrays()
    stored = Fit.from_arrays(fitted.to_arrays())
    chunks = [bootstrap(stored, 1, part)[0] for part in ([0], [1, 2, 3], range(4, 9))]
    for key, values in Parameters.concatenate(chunks).to_arrays().items():
        np.testing.assert_array_equal(values, whole[key])


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_draws_have_the_fits_own_mean_and_variance(distribution):
    fitted = fit(thai((80, 89)), Specification(distribution=distribution))
    mean, draw = fitted.expected_deaths, resampler(fitted, "semiparametric")
    variance = mean + fitted.dispersion[:, None] * mean**2
    if distribution == "binomial":
        variance = mean * (1 - mean / (fitted.experience.exposure + fitted.experience.deaths / 2))
    scores = (np.array([draw(0, number) for number in range(400)]) - mean) / np.sqrt(variance)
    assert scores.mean() == pytest.approx(0, abs=0.02)
    assert scores.var() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("experience", [thai(), made_up(exposure=300.0)], ids=["large", "small"])
def test_residuals_lead_back_to_their_deaths(distribution, experience):
    fitted = fit(experience, Specification(distribution=distribution))
    residuals = deviance_residuals(fitted.distribution, fitted.expected_deaths)
    deaths = deaths_with_residuals(fitted.distribution, fitted.expected_deaths, residuals)
    assert deaths == pytest.approx(experience.deaths, rel=1e-6, abs=1e-5)


def test_a_residual_beyond_reach_gives_no_deaths():
    fitted = fit(made_up(exposure=300.0), Specification())
    residuals = np.full(fitted.cells.shape, -50.0)
    assert not deaths_with_residuals(fitted.distribution, fitted.expected_deaths, residuals).any()


def test_spread_of_a_level_is_one_over_the_root_of_its_deaths():
    experience = made_up()
    parameters, _ = bootstrap(fit(experience, Specification()), 3, range(400))
    ratios = parameters.static_age.std(axis=0) * np.sqrt(experience.deaths.sum(axis=1))
    assert ratios.mean() == pytest.approx(1, abs=0.04)


def test_sparse_deaths_give_finite_replicates_and_honest_flags():
    fitted = fit(
        made_up(exposure=60.0, ages=(45, 79), seed=2), Specification("apc", clip_cohorts=3)
    )
    parameters, converged = bootstrap(fitted, 0, range(30))
    assert converged.sum() > 20
    assert np.isfinite(parameters.predictor()[:, fitted.cells]).all()
