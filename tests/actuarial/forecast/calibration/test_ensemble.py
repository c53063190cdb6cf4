from dataclasses import replace

import numpy as np
import pytest

from service.actuarial.forecast.calibration.ensemble import (
    ensemble_forecast,
    members,
    rising_with_age,
)
from service.actuarial.forecast.forecast import project
from service.actuarial.forecast.options import Options
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from tests.data import hmd, thailand
from tests.simulated import gompertz, population

SEXES = ("female", "male")


def test_the_weights_add_to_one():
    assert sum(member.weight for member in members()) == pytest.approx(1)


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("first_year", [1997, 1999])
@pytest.mark.parametrize("last_age", [89, 99])
def test_thai_trends_do_not_run_on_for_a_century(sex, first_year, last_age):
    experience = thailand(sex).window((0, last_age), (first_year, 2009))
    forecast = ensemble_forecast(fit(experience, Specification()), 100)
    log_rates = forecast.log_rates
    late_change = (log_rates[:, 99] - log_rates[:, 79]) / 20
    assert (late_change > -0.025).all()
    assert (late_change < 0.001).all()
    # Halving in each decade would leave a thousandth.
    assert (log_rates[25:35, -1] - forecast.jump_off[25:35] > np.log(0.08)).all()
    assert (log_rates[:90, -1] < forecast.jump_off[:90]).all()
    assert (np.diff(log_rates[20:, 9:], axis=0) > 0).all()


def test_rates_that_already_rise_with_age_are_left_alone():
    ages = np.arange(90)
    log_rates = np.tile(np.abs(ages - 10.0)[:, None] / 10 - 9, 20)
    assert rising_with_age(log_rates, ages) == pytest.approx(log_rates)


def annuity_at_65(experience, exclude_years=()):
    """1 a year in advance at 3%, bought in 2023."""
    fitted = fit(experience, Specification(exclude_years=exclude_years))
    projection = project(fitted, Options(ensemble=True, simulations=0)).projection
    steps = np.arange(56)
    alive = np.cumprod(1 - projection.death_probabilities(65 + steps, 2023 + steps)[0])
    return 1 + alive @ 1.03 ** -(steps + 1.0)


@pytest.mark.parametrize("sex", SEXES)
def test_excluding_the_pandemic_gives_the_annuity_of_a_fit_to_2019(sex):
    experience = hmd("GBR", sex).window((40, 95), (1990, 2022))
    before = annuity_at_65(experience.window(years=(1990, 2019)))
    assert annuity_at_65(experience, (2020, 2021, 2022)) == pytest.approx(before, rel=1e-6)
    assert annuity_at_65(experience) < 0.99 * before


def test_what_an_excluded_year_holds_does_not_matter():
    specification = Specification(exclude_years=(2010, 2019))
    experience = population()
    shocked = replace(
        experience,
        deaths=experience.deaths * np.where(np.isin(experience.years, (2010, 2019)), 3, 1),
    )
    calm, other = (ensemble_forecast(fit(data, specification), 5) for data in (experience, shocked))
    assert other.log_rates == pytest.approx(calm.log_rates)


def test_the_ensemble_stands_when_lee_carter_does_not_converge():
    fitted = replace(fit(population(), Specification()), outcome="runaway")
    forecast = ensemble_forecast(fitted, 1)
    assert forecast.log_rates[:, 0] == pytest.approx(gompertz(fitted.ages) - 0.6, abs=0.05)
    assert "ensemble_member_dropped" in [notice.code for notice in forecast.notices]


@pytest.mark.parametrize("ages", [(65, 65), (65, 66), (0, 4), (100, 104)])
@pytest.mark.parametrize("first_year", [2017, 2005])
def test_a_few_ages_and_years_are_enough(ages, first_year):
    experience = population(ages=ages, years=(first_year, 2019), size=1e7, improvement=0.01)
    options = Options(ensemble=True, horizon=3, simulations=200)
    projection = project(fit(experience, Specification()), options).projection
    rates = np.log(projection.rates(experience.ages, np.array([2020])))
    assert rates[0] == pytest.approx(
        gompertz(experience.ages) - 0.01 * (2020 - first_year), abs=0.1
    )
    assert (rates[1:].std(axis=0) > 0.01).all()
