from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from service.actuarial.adjustment.portfolio import Base, fixed_factors, study
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.forecast import project
from service.actuarial.forecast.options import Options
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from service.actuarial.problems import InputError
from tests.data import thailand

HISTORY = thailand("male").window((20, 85), (1999, 2009))


@cache
def projection():
    return project(fit(HISTORY, Specification()), Options(horizon=10, simulations=0)).projection


def base():
    return Base(projection(), projection().ages, HISTORY, 1999, 2010)


def test_the_population_set_against_itself_has_exactly_its_expected_deaths():
    part = HISTORY.window((30, 70), (2003, 2007))
    found = study(part, base())
    np.testing.assert_allclose(found.expected, found.deaths)
    np.testing.assert_allclose(found.deaths[10:51], part.deaths.sum(axis=1))
    following = HISTORY.window((30, 70), (2008, 2008)).rates[:, 0]
    np.testing.assert_allclose(found.expected_next[10:51], part.exposure[:, -1] * following)
    assert (found.next_year, found.notices) == (2008, [])


def test_cells_without_a_population_rate_are_left_out_and_counted():
    whole = thailand("male")
    found = study(whole, base())
    kept = whole.window((20, 100), (1999, 2009)).deaths.sum()
    assert found.deaths.sum() == kept
    assert f"with {whole.deaths.sum() - kept:,.0f} deaths" in found.notices[0].message


def test_past_rates_run_on_above_the_fitted_ages():
    rates = base().by_year(np.array([2009, 2010]))
    np.testing.assert_allclose(rates[66:, 0], rates[66:, 1], rtol=0.03)


def test_later_experience_is_set_against_the_central_projection():
    ages, years = np.array([50]), np.array([2012])
    portfolio = Experience(ages, years, np.array([[7.0]]), np.array([[1000.0]]))
    found = study(portfolio, base())
    assert found.expected.sum() == pytest.approx(1000 * projection().rates(ages, years).item())
    assert [notice.code for notice in found.notices] == ["expected_from_projection"]
    with pytest.raises(InputError, match="from 1999 on"):
        study(replace(portfolio, years=years - 30), base())


def test_fixed_ratios_are_joined_smoothed_and_held():
    ratios = {60: 0.5, 61: 1.0, 62: 0.6, 64: 0.8}
    plain, notices = fixed_factors(np.arange(59, 66), ratios, 1)
    np.testing.assert_allclose(plain, [0.5, 0.5, 1.0, 0.6, 0.7, 0.8, 0.8])
    assert "59, 63, 65" in notices[0].message
    smoothed, _ = fixed_factors(np.arange(60, 65), ratios, 5)
    np.testing.assert_allclose(smoothed, [0.5, 0.7, 0.72, 0.7, 0.8])
