from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.actuarial.experience.preparation.mid_year import (
    census_to_mid_year,
    growth_since,
    mid_year_population,
)
from service.actuarial.problems import InputError
from tests.data import reference
from tests.datasets import codes, column, dataset

SHIFT = reference("census_midyear_shift.csv").set_index("quantity")
CENSUS_DAY = date(2010, 9, 1)
CENSUS = dataset(["0-49", "50+"], 1, [50_000_000, 13_816_986], first_year=2010)


def test_year_ends_average_to_tharachompoo_table_3_2():
    table = reference("midyear_population_male_2007.csv")
    before = dataset(table.age, [[np.nan, 7]], table[["year_end_2006", "year_end_2007"]], 2006)
    prepared = mid_year_population(before, "year_end")
    assert (prepared.dataset.years.tolist(), prepared.notices) == ([2007], [])
    assert_allclose(column(prepared, "exposure"), table.midyear_2007, rtol=0, atol=1.5)
    assert (column(prepared) == 7).all()


def test_january_counts_belong_to_the_year_that_they_open():
    prepared = mid_year_population(dataset([0], [[1, 2, 3]], [[100, 110, 130]]), "year_start")
    assert prepared.dataset.years.tolist() == [2000, 2001]
    assert prepared.dataset.counts["exposure"].ravel().tolist() == [105, 120]
    assert prepared.dataset.counts["deaths"].ravel().tolist() == [1, 2]
    assert codes(prepared.notices) == ["years_left_out"]


def test_the_published_rate_gives_the_published_mid_year_total():
    total = column(census_to_mid_year(CENSUS, CENSUS_DAY, 0.0025795), "exposure").sum()
    assert round(total) == SHIFT.published.midyear_2010_from_published_rate


def test_the_rate_can_come_from_an_earlier_count():
    rate = growth_since(CENSUS, CENSUS_DAY, date(2000, 7, 1), SHIFT.published.population_2000_07_01)
    assert rate == pytest.approx(SHIFT.computed.growth_rate, rel=1e-9)
    total = column(census_to_mid_year(CENSUS, CENSUS_DAY, rate), "exposure").sum()
    assert total == pytest.approx(SHIFT.computed.midyear_2010_from_computed_rate, abs=0.005)


def test_only_the_census_year_moves():
    before = dataset([0], 1, [[100, 100]])
    after = census_to_mid_year(before, date(2001, 1, 1), 0.02).dataset.counts["exposure"]
    assert_allclose(after.ravel(), [100, 100 * np.exp(0.01)])


def test_a_census_outside_the_data_is_refused():
    with pytest.raises(InputError, match="no population for 1990"):
        census_to_mid_year(CENSUS, date(1990, 4, 1), 0.01)
