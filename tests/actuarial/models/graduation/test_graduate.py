import numpy as np
import pytest

from service.actuarial.models.graduation.graduate import (
    Counts,
    by_law,
    by_ratio,
    by_whittaker_henderson,
    forces,
)
from service.actuarial.mortality.mortality_table import MortalityTable

AGES = np.arange(30, 85)


def makeham(ages):
    """The Standard Ultimate Life Table's force over each year of age."""
    return 0.00022 + 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124)


def test_a_ratio_follows_the_data_and_returns_to_the_standard_beyond_it():
    standard, ages = makeham(np.arange(20, 121))[:, None], np.arange(30, 65)
    exposure = np.full((len(ages), 1), 1e6)
    fit = by_ratio(Counts(ages, 0.53 * exposure * standard[10:45], exposure), 20, standard)
    ratio, spread = (
        (fit.force / standard)[:, 0],
        fit.draw(np.random.default_rng(0), 500).std(0)[:, 0],
    )
    np.testing.assert_allclose(ratio[10:45], 0.53, rtol=0.02)
    assert 0.85 < ratio[80] < 1
    assert ratio[100] == pytest.approx(1, abs=0.04)
    assert spread[80] > 10 * spread[30]


def test_a_select_standard_stays_select():
    select = np.array([[0.01, 0.02], [0.03, 0.04]])
    table = MortalityTable(60, np.array([0.1, 0.2, 0.3, 0.4, 1]), 60, select)
    expected = [[0.01, 0.1, 0.1], [0.03, 0.02, 0.2], [0.3, 0.04, 0.3], [0.4] * 3, [1] * 3]
    np.testing.assert_allclose(-np.expm1(-forces(table, 60)), expected)


def test_whittaker_henderson_is_closed_by_a_law_that_stays_below_one():
    exposure = np.full((len(AGES), 1), 1e5)
    fit = by_whittaker_henderson(Counts(AGES, exposure * makeham(AGES)[:, None], exposure))
    assert fit.force[95 - 30, 0] == pytest.approx(makeham(95), rel=0.15)
    assert (np.diff(fit.force[:, 0]) > 0).all()
    assert fit.force[-2, 0] < 1


def premiums(q):
    """Net yearly premiums at 3% of 20-year term cover, from `(scenario, year)`."""
    alive = np.cumprod(np.column_stack([np.ones(len(q)), 1 - q[:, :19]]), axis=1)
    in_force = alive / 1.03 ** np.arange(20)
    return (in_force * q[:, :20]).sum(axis=1) / 1.03 / in_force.sum(axis=1)


@pytest.mark.thorough
@pytest.mark.parametrize("deaths", [100, 10_000])
@pytest.mark.parametrize("method", ["whittaker_henderson", "ratio", "makeham"])
def test_the_band_of_a_premium_covers_a_known_truth(method, deaths):
    """The standard is wrong in level and in slope. 300 trials of 95% fall below 91% once in 500."""
    truth, random = makeham(AGES), np.random.default_rng(deaths)
    exposure = np.exp(-(((AGES - 50) / 15) ** 2) / 2)
    exposure *= deaths / (exposure @ truth)
    standard = (truth * np.exp(0.6 - 0.006 * AGES))[:, None]
    fit = {
        "whittaker_henderson": by_whittaker_henderson,
        "ratio": lambda counts: by_ratio(counts, 30, standard),
        "makeham": lambda counts: by_law("makeham", counts),
    }[method]
    covered = []
    for _ in range(300):
        counts = Counts(AGES, random.poisson(exposure * truth)[:, None] * 1.0, exposure[:, None])
        table = fit(counts).table(random, 400)
        row = []
        for age in (35, 45, 60):
            lower, upper = np.quantile(
                premiums(table.follow(age, None, True).q[1:]), [0.025, 0.975]
            )
            row.append(lower <= premiums(-np.expm1(-truth[None, age - 30 :]))[0] <= upper)
        covered.append(row)
    print(method, deaths, np.mean(covered, axis=0))
    assert (np.mean(covered, axis=0) >= 0.91).all()
    assert np.mean(covered) <= 0.985
