import numpy as np
import pytest
from scipy import stats

from service.actuarial.adjustment.credibility import Posterior, Prior, estimate_prior

TAILS = np.array([0.025, 0.975])


def test_the_posterior_and_next_years_deaths_are_the_closed_forms():
    posterior = Posterior(Prior(10, 10), np.array([30.0]), np.array([50.0]))
    assert posterior.factor.item() == pytest.approx(40 / 60)
    assert posterior.credibility.item() == pytest.approx(50 / 60)
    gamma = stats.gamma(40, scale=1 / 60)
    np.testing.assert_allclose(posterior.quantiles(TAILS[:, None])[:, 0], gamma.ppf(TAILS))
    assert stats.kstest(posterior.scenarios(1, 5000)[1:, 0], gamma.cdf).pvalue > 0.01
    future = stats.nbinom(40, 60 / (60 + 25))
    expected = [future.mean(), *future.ppf(TAILS)]
    np.testing.assert_allclose(
        posterior.predicted_deaths(np.array([25.0]), TAILS).T, [expected] * 2
    )


@pytest.mark.parametrize(
    ("groups", "expected_each", "mean", "spread"),
    [
        (1, 400, 0.7, 0),
        (1, 400, 1.0, 0),
        (1, 30, 1.3, 0),
        (6, 100, 0.7, 0),
        (6, 100, 0.8, 0.25),
        (40, 10, 0.6, 0),
        (40, 30, 1.2, 0.2),
    ],
)
def test_known_factors_are_recovered_and_their_intervals_cover(groups, expected_each, mean, spread):
    random = np.random.default_rng(7)
    expected = expected_each * np.linspace(0.4, 1.6, groups + 2)[1:-1]
    errors, covered, total_covered = [], [], []
    for trial in range(200):
        known = mean * np.exp(random.normal(-(spread**2) / 2, spread, groups))
        deaths = random.poisson(known * expected).astype(float)
        posterior = Posterior(estimate_prior(deaths, expected), deaths, expected)
        lower, upper = posterior.quantiles(TAILS[:, None])
        errors.append((posterior.factor - known) @ expected / (known @ expected))
        covered.append((lower <= known) & (known <= upper))
        low, high = np.quantile(posterior.scenarios(trial, 100)[1:] @ expected, TAILS)
        total_covered.append(low <= known @ expected <= high)
    sampling_error = 1 / np.sqrt(mean * expected.sum())
    assert abs(np.mean(errors)) < sampling_error / 2
    assert np.std(errors) < 1.15 * sampling_error
    assert np.mean(covered) >= 0.92
    assert np.mean(total_covered) >= 0.9


def test_an_estimated_prior_finds_the_spread_between_many_large_groups():
    random = np.random.default_rng(2)
    expected = np.full(400, 2000.0)
    deaths = random.poisson(random.gamma(25, 0.8 / 25, 400) * expected).astype(float)
    prior = estimate_prior(deaths, expected)
    assert prior.shape == pytest.approx(25, rel=0.15)
    assert prior.shape / prior.rate == pytest.approx(0.8, rel=0.03)


def test_no_deaths_and_an_empty_group_give_finite_answers():
    deaths, expected = np.zeros(2), np.array([3.0, 0.0])
    posterior = Posterior(estimate_prior(deaths, expected), deaths, expected)
    assert 0 < posterior.factor[0] < posterior.factor[1] < 1
    assert posterior.predicted_deaths(expected, TAILS)[:, 1].tolist() == [0, 0, 0]


def test_no_deaths_where_hardly_any_were_expected_do_not_widen_the_prior():
    assert estimate_prior(np.zeros(1), np.array([0.1])) == Prior(4, 4)
