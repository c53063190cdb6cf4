from dataclasses import replace

import numpy as np
import pytest

from service.actuarial.experience.shocks import find_shocks, shock_notices, yearly_changes
from tests.data import hmd, thailand
from tests.simulated import population

YEARS = np.arange(1990, 2020)
SEXES = ("female", "male")


def found(experience):
    return [(shock.years, shock.lasting) for shock in find_shocks(experience)]


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("window", [{}, {"ages": (60, 89), "years": (2010, 2022)}])
def test_the_pandemic_is_the_only_shock_in_the_united_kingdom(sex, window):
    assert found(hmd("GBR", sex).window(**window)) == [((2020, 2021, 2022), False)]


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("country", ["NLD", "SWE", "USA"])
def test_ordinary_winters_are_not_shocks(country, sex):
    assert found(hmd(country, sex)) == []


@pytest.mark.parametrize("sex", SEXES)
def test_the_thai_register_breaks_in_1999(sex):
    [notice] = shock_notices(thailand(sex))
    assert notice.code == "level_break"
    assert "start `years` at 1999" in notice.message
    assert shock_notices(thailand(sex), (1997, 1998)) == []
    assert shock_notices(thailand(sex).window(years=(1999, 2009))) == []


def test_a_passing_shock_is_reported_once_with_its_size():
    [shock] = find_shocks(population(shift=0.3 * np.isin(YEARS, (2000, 2001))))
    assert (shock.years, shock.lasting) == ((2000, 2001), False)
    assert shock.jump == pytest.approx(0.3, abs=0.03)


def test_an_incomplete_last_year_is_a_shock():
    [notice] = shock_notices(population(size=1e6, shift=np.log(0.5) * (YEARS == 2019)))
    assert "fall 50% against their trend in 2019" in notice.message


def test_a_year_with_no_deaths_at_all_is_a_shock():
    assert found(population(shift=-50 * (YEARS == 2005))) == [((2005,), False)]


def test_a_shock_is_warned_of_until_all_its_years_are_excluded():
    experience = population(shift=0.3 * (YEARS >= 2018))
    assert [notice.code for notice in shock_notices(experience, (2018,))] == ["shock_years"]
    assert shock_notices(experience, (2018, 2019)) == []


def test_steady_change_across_missing_years_is_no_shock():
    experience = population(improvement=0.04)
    gap = (YEARS > 2000) & (YEARS < 2010)
    assert found(replace(experience, deaths=np.where(gap, np.nan, experience.deaths))) == []


def test_poisson_noise_in_a_small_population_is_no_shock():
    assert not any(found(population(size=100, seed=seed)) for seed in range(40))


def test_a_population_that_grows_older_does_not_move_the_yearly_change():
    experience = population()
    exposure = np.outer(experience.ages, np.ones(30)) ** np.linspace(0, 6, 30)
    rates = np.exp(0.1 * experience.ages[:, None] - 0.02 * np.arange(30) - 10)
    change, _ = yearly_changes(
        replace(experience, deaths=rates * exposure * 1e6, exposure=exposure * 1e6)
    )
    assert change[1:] == pytest.approx(-0.02)
