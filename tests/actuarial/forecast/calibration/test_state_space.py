import numpy as np
import pytest

from service.actuarial.forecast.calibration.dynamics import REFERENCE, long_run_shape
from service.actuarial.forecast.calibration.history import adapted_dynamics, recent_history
from service.actuarial.forecast.calibration.state_space import filtered, smoothed
from tests.simulated import gompertz, population


def last_state(experience):
    return list(filtered(experience, REFERENCE))[-1]


def expected(experience, horizon):
    states = (last_state(experience).in_year(experience.years[-1] + 1 + h) for h in range(horizon))
    return np.column_stack([state.log_rates for state in states])


def joint_normal(ages, year_count):
    """The mean and covariance of ln m in all cells, written out from the model's equations."""
    dynamics, steps = REFERENCE, np.arange(year_count)
    age, year = (grid.ravel() for grid in np.indices((len(ages), year_count)))
    shapes, noise, long_run = (
        dynamics.step_shapes(ages)[age],
        dynamics.noise_shape(ages)[age],
        long_run_shape(ages)[age] * year,
    )
    accrued = (steps <= steps[:, None]) & (steps > 0)
    trend = accrued @ dynamics.persistence ** np.abs(steps - steps[:, None]) @ accrued.T
    in_time = dynamics.trend**2 * trend + dynamics.walk**2 * np.minimum.outer(steps, steps)
    bends = np.diff(np.eye(len(ages)), 2, axis=0) / (0.01 + 10 / (1 + ages[:-2, None]) ** 2)
    level = np.linalg.inv(bends.T @ bends + np.eye(len(ages)) / 400)
    cohort = year - age + len(ages) - 1
    covariance = (
        (level + dynamics.scatter**2 * np.eye(len(ages)))[np.ix_(age, age)]
        + shapes @ shapes.T * in_time[np.ix_(year, year)]
        + dynamics.cohort_covariance(cohort.max() + 1)[np.ix_(cohort, cohort)]
        + np.outer(noise, noise) * (year == year[:, None])
        + dynamics.scatter**2 * np.eye(len(age))
    )
    return -5 + np.log(1 - dynamics.improvement) * long_run, covariance


def test_the_filter_agrees_with_conditioning_the_joint_normal():
    """Counts are so large that ln m is known; one year and one more cell are missing."""
    shift = np.random.default_rng(1).normal(0, 0.02, (40, 6))
    experience = population(ages=(50, 89), years=(2000, 2005), size=1e12, shift=shift)
    experience.deaths[:, 2] = experience.deaths[7, 5] = np.nan
    values = np.pad(np.log(experience.rates), ((0, 0), (0, 5)), constant_values=np.nan).ravel()
    seen = np.isfinite(values)
    mean, covariance = joint_normal(experience.ages, 11)
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
    expected_mean = (mean + gain @ (values - mean)[seen]).reshape(40, 11)
    expected_variance = np.diag(covariance - gain @ covariance[seen]).reshape(40, 11)[:, 6:]

    states = list(filtered(experience, REFERENCE))
    # A cohort is born given the living alone, where the joint normal remembers the dead too.
    assert expected(experience, 5) == pytest.approx(expected_mean[:, 6:], abs=1e-4)
    assert states[-1].variance(5) == pytest.approx(expected_variance, rel=1e-3)
    in_the_missing_year = states[-1].space.seen(smoothed(states))[:, 2]
    assert in_the_missing_year == pytest.approx(expected_mean[:, 2], abs=1e-4)


def test_a_steady_trend_is_found_and_continued():
    forecast = expected(population(size=1e7, improvement=0.025), 5)
    truth = gompertz(np.arange(50, 80))[:, None] - 0.025 * np.arange(30, 35)
    assert forecast == pytest.approx(truth, abs=0.03)


def test_cells_that_mostly_have_no_deaths_leave_the_level_unbiased():
    experiences = [population(size=60, seed=seed) for seed in range(12)]
    assert np.mean([experience.deaths == 0 for experience in experiences]) > 0.2
    levels = np.mean([last_state(experience).log_rates for experience in experiences])
    assert levels == pytest.approx(gompertz(64.5) - 0.02 * 29, abs=0.08)


def test_a_cohort_keeps_its_advantage_as_it_ages():
    born = np.arange(1990, 2020) - np.arange(50, 80)[:, None]
    experience = population(size=1e7, shift=-0.1 * (np.abs(born - 1955) <= 2))
    advantage = expected(experience, 10) - expected(population(size=1e7), 10)
    assert experience.ages[advantage[:, -1].argmin()] == pytest.approx(2029 - 1955, abs=2)
    assert advantage[:, -1].min() == pytest.approx(-0.1, abs=0.03)


def test_calm_data_keeps_the_reference_dynamics():
    assert adapted_dynamics(population(size=1e6)) == REFERENCE


def test_scatter_beyond_poisson_noise_is_measured():
    shift = np.random.default_rng(2).normal(0, 0.08, (30, 30))
    assert adapted_dynamics(population(size=1e6, shift=shift)).scatter == pytest.approx(0.08, 0.2)


def test_a_turbulent_population_gets_larger_steps():
    shift = np.cumsum(np.random.default_rng(3).normal(0, 0.08, 30))
    dynamics = adapted_dynamics(population(size=1e6, shift=shift))
    assert np.sqrt(dynamics.walk**2 + 2 * dynamics.noise**2) == pytest.approx(0.08, rel=0.3)


def test_history_ends_at_the_last_year_in_use():
    experience = population()
    history = recent_history(experience, (2000, 2018, 2019))
    assert history.years[-1] == 2017
    assert history.years[~history.observed.any(axis=0)].tolist() == [2000]
    assert np.isfinite(experience.deaths).all()
