import numpy as np
from numpy.testing import assert_allclose

from service.actuarial.experience.grid import Experience
from service.actuarial.experience.observed_table import observed_table
from service.actuarial.mortality.projection import close
from service.actuarial.mortality.surface import Layer, Surface, Term


def test_a_year_without_deaths_at_the_oldest_ages_still_has_a_life_expectancy():
    """The rates follow Kannisto's curve, so closing them from a lower age changes nothing."""
    ages, years = np.arange(60, 109), np.arange(2000, 2005)
    rates = np.tile(1 / (1 + np.exp(12.6 - 0.125 * ages))[:, None], 5)
    projection = close(Surface(ages, years, (Layer((Term.grid(np.log(rates)),)),)))
    deaths, exposure = 1000 * rates, np.full(rates.shape, 1000.0)
    deaths[-3, 1] = deaths[-2:, 2] = exposure[-2:, 2] = 0
    deaths[10, 3] = deaths[:, 4] = np.nan
    m, e = observed_table(projection, Experience(ages, years, deaths, exposure, False))
    assert_allclose(e[1:3], e[[0, 0]], rtol=1e-9)
    assert m[1, 46] == 0
    assert np.isnan(e[3, :11]).all()
    assert_allclose(e[3, 11:], e[0, 11:])
    assert np.isnan(e[4]).all()
