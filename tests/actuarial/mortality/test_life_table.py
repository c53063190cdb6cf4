import numpy as np
import pytest

from service.actuarial.mortality import life_table
from tests.data import reference

AGES = np.arange(100)


def published_rates(sex, year):
    """Yasungnoen's forecasts; ln m is linear in the year, which supplies the missing years."""
    rows = reference("forecast_m_2013_2022.csv").query("sex == @sex")
    grid = rows.assign(age=rows.age.astype(str).str.rstrip("+").astype(int))
    grid = grid.pivot(index="year", columns="age", values="m")[AGES]
    if year in grid.index:
        return grid.loc[year].to_numpy()
    _, level = np.polyfit(grid.index - year, np.log(grid), 1)
    return np.exp(level)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_life_expectancies_reproduce_yasungnoen_tables_c1_and_c2(sex):
    published = reference("life_expectancy_2013_2022.csv").query("sex == @sex")
    assert len(published) == 1000
    for year, rows in published.groupby("year"):
        probabilities = life_table.death_probabilities(published_rates(sex, year), AGES)
        probabilities[-1] = 1
        expectancies = life_table.life_expectancies(probabilities, AGES)
        np.testing.assert_allclose(expectancies[rows.age], rows.e, atol=0.00525, rtol=0)


def test_a_constant_rate_gives_its_reciprocal_as_life_expectancy():
    ages = np.arange(2000)
    probabilities = life_table.death_probabilities(np.full(2000, 0.05), ages)
    assert life_table.life_expectancies(probabilities, ages)[0] == pytest.approx(20, rel=1e-12)
    assert life_table.years_lived(probabilities, ages).sum() == pytest.approx(20, rel=1e-12)


def test_rates_and_probabilities_convert_both_ways():
    ages, rates = np.array([0, 1]), np.array([0.1, 0.1])
    probabilities = life_table.death_probabilities(rates, ages)
    np.testing.assert_allclose(probabilities, [0.1 / 1.09, 0.1 / 1.05])
    np.testing.assert_allclose(life_table.central_rates(probabilities, ages), rates)


def test_a_very_high_rate_is_certain_death_and_later_ages_keep_an_expectancy():
    ages = np.array([110, 111])
    probabilities = life_table.death_probabilities(np.array([5.0, 5.0]), ages)
    assert probabilities.tolist() == [1, 1]
    assert life_table.survivors(probabilities).tolist() == [1, 0]
    assert life_table.life_expectancies(probabilities, ages).tolist() == [0.5, 0.5]
