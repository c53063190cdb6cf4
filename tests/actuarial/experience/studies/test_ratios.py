import numpy as np
import pytest
from scipy import stats

from service.actuarial.experience.studies.ratios import Ratio, share_interval


@pytest.mark.parametrize("deaths", [3, 30, 300])
@pytest.mark.parametrize("spread", [0.7, 1.2])
def test_the_interval_by_amounts_covers_the_truth_and_one_by_lives_would_not(deaths, spread):
    random, trials = np.random.default_rng(0), 4000
    amounts = random.lognormal(0, spread, 20_000)
    counts = random.poisson(deaths, trials)
    claims = np.bincount(
        np.repeat(np.arange(trials), counts), random.choice(amounts, counts.sum()), trials
    )
    expected = np.full(trials, deaths * amounts.mean())

    def coverage(mean_square):
        lower, upper = Ratio(claims, expected, np.full(trials, deaths * mean_square)).interval(0.95)
        return np.mean((lower <= 1) & (upper >= 1))

    assert 0.94 < coverage(np.mean(amounts**2)) < 0.995
    if deaths >= 30:  # With fewer, an exact interval is wide enough to hide the difference.
        assert coverage(amounts.mean() ** 2) < 0.94


@pytest.mark.parametrize("events", [0, 7, 40])
def test_a_share_has_clopper_and_pearsons_interval(events):
    found = share_interval(np.array([events]), np.array([40.0]), 0.9)
    assert np.ravel(found) == pytest.approx(stats.binomtest(events, 40).proportion_ci(0.9))
