"""Awkward input, constraints, and fits that no peer's table covers."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from service.actuarial.models.diagnostics import errors, likelihood, overdispersion
from service.actuarial.models.fit import Fit, fit
from service.actuarial.models.notices import fit_notices
from service.actuarial.models.specification import Specification
from service.actuarial.problems import InputError
from tests.data import thailand
from tests.models import made_up, thai

MODELS = ["lee_carter", "renshaw_haberman", "apc", "cbd", "m6", "m7", "m8", "plat"]


def codes(fitted):
    return {notice.code for notice in fit_notices(fitted)}


def holed():
    """Zero and fractional deaths, zero exposure and missing cells."""
    experience = made_up(exposure=2000.0, cohort_size=0.1)
    experience.deaths[3, 4] = experience.deaths[5, 5] = 0
    experience.deaths[10:14] *= 1.013
    experience.exposure[7, 2] = 0
    experience.deaths[20, 11] = experience.exposure[21, 12] = np.nan
    return experience


def dummies(labels):
    return (labels[:, None] == np.unique(labels)).astype(float)


@pytest.mark.parametrize("model", ["apc", "cbd", "m6", "m7", "m8", "plat"])
@pytest.mark.parametrize("distribution", ["poisson", "binomial"])
@pytest.mark.filterwarnings("ignore:The design matrix is rank")
def test_linear_models_match_a_dense_glm_on_holed_data(model, distribution):
    experience = holed().window((50, 72), (1990, 2002))
    fitted = fit(experience, Specification(model, distribution, exclude_years=(1997,)))
    rows, columns = cells = np.nonzero(fitted.cells)
    x, t = experience.ages[rows], experience.years[columns]
    u, year, cohort = (x - 61.0)[:, None], dummies(t), dummies(t - x)
    design = np.hstack(
        {
            "apc": [dummies(x), year, cohort],
            "cbd": [year, year * u],
            "m6": [year, year * u, cohort],
            "m7": [year, year * u, year * u**2, cohort],
            "m8": [year, year * u, cohort * (11 - u)],
            "plat": [dummies(x), year, year * u, year * np.maximum(-u, 0), cohort],
        }[model]
    )
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, sizes > 1e-8]
    deaths, exposure = experience.deaths[cells], experience.exposure[cells]
    if distribution == "poisson":
        peer = sm.GLM(deaths, basis, sm.families.Poisson(), exposure=exposure).fit(tol=1e-12)
    else:
        outcomes = np.column_stack([deaths, exposure - deaths / 2])
        peer = sm.GLM(outcomes, basis, sm.families.Binomial()).fit(tol=1e-12)
    assert fitted.converged
    assert len(deaths) == 23 * 12 - 3
    assert fitted.parameter_count == basis.shape[1]
    assert likelihood(fitted).deviance == pytest.approx(peer.deviance, rel=1e-8)


def test_lee_carter_solves_its_score_equations_on_holed_data():
    experience = holed()
    fitted = fit(experience, Specification())
    gap = np.nan_to_num(experience.deaths - fitted.rates * experience.exposure) * fitted.cells
    b, k = fitted.parameters.period_loadings[0, 0], fitted.parameters.period_indices[0, 0]
    assert np.concatenate([gap.sum(axis=1), gap @ k, b @ gap]) == pytest.approx(0, abs=1e-5)
    assert fitted.cells.sum() == experience.deaths.size - 3
    assert codes(fitted) == {"missing_cells"}


@pytest.mark.parametrize("model", ["renshaw_haberman", "renshaw_haberman_full"])
@pytest.mark.parametrize("method", ["likelihood", "svd"])
def test_renshaw_haberman_obeys_its_constraints(model, method):
    fitted = fit(made_up(cohort_size=0.1), Specification(model, method=method, clip_cohorts=2))
    parameters = fitted.parameters
    g, births = parameters.cohort_index[0, 2:-2], fitted.cohorts[2:-2]
    assert fitted.converged
    assert np.isnan(parameters.cohort_index[0, [0, 1, -2, -1]]).all()
    assert parameters.period_loadings.sum() == pytest.approx(1)
    assert parameters.cohort_loading.sum() == pytest.approx(1 if "full" in model else 30)
    sums = parameters.period_indices.sum(), g.sum(), g @ (births - births.mean())
    assert sums == pytest.approx((0, 0, 0), abs=1e-8)


@pytest.mark.parametrize("model", ["renshaw_haberman", "renshaw_haberman_full"])
def test_renshaw_haberman_recovers_a_known_cohort_effect(model):
    experience = made_up(seed=None, cohort_size=0.1)
    fitted = fit(experience, Specification(model, cohort_trend="free"))
    effect = fitted.parameters.cohort_loading[0, 0] * fitted.parameters.cohort_index[0]
    truth = 0.1 * np.sin(fitted.cohorts / 2)
    assert effect == pytest.approx(truth - truth.mean(), abs=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_an_excluded_year_has_no_say(model):
    specification = Specification(model, exclude_years=(2000, 2009), clip_cohorts=2)
    calm, shocked = made_up(), made_up()
    shocked.deaths[:, [10, 19]] *= 3
    first, second = fit(calm, specification), fit(shocked, specification)
    np.testing.assert_array_equal(first.rates, second.rates)
    assert np.isnan(first.parameters.period_indices[0][:, [10, 19]]).all()


@pytest.mark.parametrize("model", ["renshaw_haberman", "plat"])
def test_excluding_the_first_and_last_years_is_fitting_without_them(model):
    experience, specification = made_up(cohort_size=0.1), Specification(model, clip_cohorts=3)
    shorter = fit(experience.window(years=(1991, 2006)), specification)
    excluded = fit(experience, replace(specification, exclude_years=(1990, 2007, 2008, 2009)))
    np.testing.assert_allclose(excluded.rates[:, 1:-3], shorter.rates, rtol=1e-8)


def test_an_age_a_year_and_a_cohort_without_deaths_are_left_out_and_reported():
    experience = made_up()
    experience.deaths[12] = experience.deaths[:, 7] = experience.deaths[0, -1] = 0
    fitted = fit(experience, Specification("renshaw_haberman"))
    a = fitted.parameters.static_age[0]
    assert fitted.converged
    assert codes(fitted) == {"ages_interpolated", "years_left_out", "cohorts_left_out"}
    assert a[12] == pytest.approx((a[11] + a[13]) / 2)


@pytest.mark.parametrize("model", ["lee_carter", "renshaw_haberman", "renshaw_haberman_full"])
def test_rates_that_never_change_are_fitted_exactly(model):
    experience = made_up(seed=None)
    experience.deaths[:] = experience.deaths[:, :1]
    fitted = fit(experience, Specification(model))
    assert fitted.converged
    assert fitted.rates == pytest.approx(experience.rates, rel=1e-6)


@pytest.mark.thorough
def test_renshaw_haberman_says_when_it_had_to_remove_curvature():
    experience = thailand("female").window((0, 89), (1998, 2009))
    fitted = fit(experience, Specification("renshaw_haberman", clip_cohorts=3))
    assert fitted.converged
    assert "cohort_curvature_removed" in codes(fitted)
    assert fitted.parameter_count == 2 * 90 + 12 + 95 - 5
    assert np.nanmax(np.abs(fitted.parameters.cohort_index)) < 1
    assert Fit.from_arrays(fitted.to_arrays()).model.cohort.orthogonal_to_degree == 2


def test_parameters_that_run_away_are_not_called_converged():
    experience = made_up(exposure=2000.0)
    experience.deaths[0] = [300, 1] + [0] * 18
    experience.deaths[1:, 0] *= 2
    experience.deaths[1:, 1] *= 1.9
    fitted = fit(experience, Specification())
    assert fitted.outcome == "runaway"
    assert "not_converged" in codes(fitted)


@pytest.mark.parametrize(
    ("model", "ages", "years"),
    [("lee_carter", (50, 79), (1990, 1991)), ("plat", (50, 52), (1990, 2009))],
)
def test_too_little_data_is_refused(model, ages, years):
    with pytest.raises(InputError, match="Widen `years` or `ages`"):
        fit(made_up().window(ages, years), Specification(model))


def test_binomial_refuses_more_deaths_than_lives():
    experience = made_up()
    experience.exposure[29, 3] = 10
    with pytest.raises(InputError, match="Age 79 in 1993"):
        fit(experience, Specification(distribution="binomial"))


def test_dispersion_is_zero_when_deaths_vary_less_than_poisson():
    experience = made_up(seed=None)
    experience.deaths[:] = experience.deaths.round()
    poisson = likelihood(fit(experience, Specification()))
    for distribution, extra in (("negative_binomial", 1), ("negative_binomial_by_age", 30)):
        fitted = fit(experience, Specification(distribution=distribution))
        assert fitted.converged
        assert not fitted.dispersion.any()
        assert likelihood(fitted).aic == pytest.approx(poisson.aic + 2 * extra)


def test_each_ages_dispersion_maximises_scipys_likelihood():
    fitted = fit(thai(), Specification(distribution="negative_binomial_by_age"))
    total = 0
    for deaths, mean, phi in zip(
        fitted.experience.deaths, fitted.expected_deaths, fitted.dispersion, strict=True
    ):

        def loss(log_phi, deaths=deaths, mean=mean):
            shape = np.exp(-log_phi)
            return -stats.nbinom.logpmf(deaths, shape, shape / (shape + mean)).sum()

        ours = -loss(np.log(phi)) if phi else stats.poisson.logpmf(deaths, mean).sum()
        assert ours >= -optimize.minimize_scalar(loss, bounds=(-14, 2)).fun - 1e-6
        total += ours
    assert fitted.converged
    assert 0 < np.count_nonzero(fitted.dispersion) < 90
    assert likelihood(fitted).log_likelihood == pytest.approx(total, rel=1e-9)


def test_wls_solves_wilmoths_normal_equations_and_reports_zero_deaths():
    experience = holed()
    fitted = fit(experience, Specification(method="wls"))
    used = fitted.cells & (experience.deaths > 0)
    gap = np.zeros(used.shape)
    gap[used] = experience.deaths[used] * np.log(experience.rates[used] / fitted.rates[used])
    b, k = fitted.parameters.period_loadings[0, 0], fitted.parameters.period_indices[0, 0]
    assert np.concatenate([gap.sum(axis=1), gap @ k, b @ gap]) == pytest.approx(0, abs=1e-5)
    assert "zero_deaths" in codes(fitted)


def test_svd_counts_a_zero_as_half_a_death():
    experience = made_up(exposure=500.0)
    log_rates = np.log(np.maximum(experience.deaths, 0.5) / experience.exposure)
    level = log_rates.mean(axis=1, keepdims=True)
    left, sizes, right = np.linalg.svd(log_rates - level)
    fitted = fit(experience, Specification(method="svd"))
    assert np.log(fitted.rates) == pytest.approx(level + sizes[0] * np.outer(left[:, 0], right[0]))
    assert "zero_deaths" in codes(fitted)


def test_second_decomposition_is_the_svd_of_residuals_by_age_and_cohort():
    experience = made_up(cohort_size=0.1)
    first = np.log(fit(experience, Specification(method="svd")).rates)
    rows, columns = np.indices(first.shape)
    table = np.zeros((30, 49))
    table[rows, columns - rows + 29] = np.log(experience.rates) - first
    left, sizes, right = np.linalg.svd(table)
    effect = sizes[0] * np.outer(left[:, 0], right[0])[rows, columns - rows + 29]
    specification = Specification("renshaw_haberman_full", method="svd", cohort_trend="free")
    assert np.log(fit(experience, specification).rates) == pytest.approx(first + effect)


def test_a_year_whose_deaths_no_index_can_match_is_reported():
    experience = made_up(seed=None)
    experience.deaths[:] = 1000 * np.exp(
        np.outer(np.linspace(-1, 1.01, 30), np.linspace(-1, 1, 20))
    )
    experience.deaths[:, 10] *= 0.8
    fitted = fit(experience, Specification(method="svd", refit_index="total_deaths"))
    (notice,) = fit_notices(fitted)
    assert notice.code == "index_not_refitted"
    assert "2000" in notice.message
    assert fitted.expected_deaths[:, 0].sum() == pytest.approx(experience.deaths[:, 0].sum())


def test_errors_and_deans_test_follow_their_definitions():
    fitted = fit(made_up(seed=None), Specification())
    mean = fitted.experience.deaths
    off = replace(fitted, experience=replace(fitted.experience, deaths=mean * 1.25))
    rates = mean / 1e5
    assert errors(off).mape == pytest.approx(0.2)
    assert errors(off).mad == pytest.approx(rates.mean() / 4)
    assert errors(off).rmse == pytest.approx(np.sqrt((rates**2).mean()) / 4)
    statistic = (mean**2 / 16 - 1.25 * mean).sum() / np.sqrt(2 * (mean**2).sum())
    assert overdispersion(off).statistic == pytest.approx(statistic)
    assert overdispersion(fit(made_up(), Specification())).p_value > 0.05
    assert overdispersion(fit(thai(), Specification())).p_value < 1e-9
