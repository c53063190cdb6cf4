import numpy as np
import pytest

from service.actuarial.adjustment.amounts import death_unit
from tests.data import hmd, thailand

EXPOSURE = np.full((35, 5), 4000.0)
EXPECTED = EXPOSURE * 1e-3 * 1.08 ** np.arange(35)[:, None]
LIVES = np.random.default_rng(1).poisson(0.6 * EXPECTED)


def test_sums_insured_count_as_the_deaths_that_have_their_variance():
    rng = np.random.default_rng(2)
    amounts = np.vectorize(lambda count: rng.exponential(2e4, count).sum())(LIVES)
    unit, (notice,) = death_unit(amounts, 2e4 * EXPECTED, EXPOSURE)
    # A compound Poisson's variance over its mean is E[S^2] / E[S].
    assert (unit, notice.code) == (pytest.approx(4e4, rel=0.3), "deaths_are_amounts")


def test_amounts_without_noise_show_in_round_sums_or_in_exposure():
    assert death_unit(1e3 * np.round(EXPECTED), 1e3 * EXPECTED, EXPOSURE)[0] == 1000
    assert death_unit(1e5 * EXPECTED, 1e5 * EXPECTED, 1e5 * EXPOSURE)[1]


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_lives_are_lives_in_a_portfolio_of_any_size(size):
    deaths = np.random.default_rng(3).poisson(size * EXPECTED).astype(float)
    assert death_unit(deaths, size * EXPECTED, size * EXPOSURE) == (1, [])


@pytest.mark.parametrize("load", [lambda: thailand("male"), lambda: hmd("USA", "male")])
def test_a_nation_set_against_a_smooth_table_is_lives(load):
    nation = load().window((1, 99))
    expected = nation.exposure * (5e-4 + 4e-5 * 1.1 ** nation.ages[:, None])
    assert death_unit(nation.deaths, expected, nation.exposure) == (1, [])
