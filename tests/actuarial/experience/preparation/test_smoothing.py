import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.actuarial.experience.checks import check
from service.actuarial.experience.preparation.smoothing import smooth_groups
from service.actuarial.problems import InputError
from tests.data import reference
from tests.datasets import codes, column, dataset, fives

TABLE = reference("age_smoothing_computed.csv")
LAST_DIGIT = 0.00051
"""The table is rounded to three decimals."""


def census(open_age, sex):
    rows = TABLE[(TABLE.open_age == open_age) & (TABLE.sex == sex)]
    return rows, dataset(rows.age_group, 1, rows.population)


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize(
    ("open_age", "method"),
    [(80, "strong")]
    + [
        (age, name) for age in (80, 100) for name in ("carrier_farrag", "arriaga", "united_nations")
    ],
)
def test_the_thai_census_of_2010_matches_the_recomputed_table(open_age, method, sex):
    rows, before = census(open_age, sex)
    prepared = smooth_groups(before, method, ["exposure"])
    expected = rows[method].fillna(rows.population)
    assert_allclose(column(prepared, "exposure"), expected, rtol=0, atol=LAST_DIGIT)
    assert (column(prepared) == 1).all()


def test_a_negative_count_is_refused_by_name():
    with pytest.raises(InputError, match=r"negative .* age 95-99.*`ages`"):
        smooth_groups(census(100, "male")[1], "strong", ["exposure"])


def test_ages_outside_the_range_keep_their_counts():
    rows, before = census(100, "male")
    after = column(smooth_groups(before, "strong", ["exposure"], (0, 79)), "exposure")
    assert_allclose(after[:16], census(80, "male")[0].strong[:16], rtol=0, atol=LAST_DIGIT)
    assert_allclose(after[16:], rows.population[16:])


def test_heaped_single_ages_are_evened_out_and_no_longer_flagged():
    ages = np.arange(80)
    true = 1e5 - 900.0 * ages
    heaped = dataset(ages, true / 100, true * np.where(ages % 5 == 0, 1.8, 0.8))
    prepared = smooth_groups(heaped, "arriaga", ["exposure"])
    assert_allclose(column(prepared, "exposure")[5:], true[5:], rtol=0.02)
    assert "age_heaping" in codes(check(heaped))
    assert check(prepared.dataset) == []


def test_a_hole_is_refused_rather_than_spread():
    with pytest.raises(InputError, match="missing for male, age 10-14"):
        smooth_groups(dataset(fives(0, 30), 1, [9, 8, np.nan, 6, 5, 4]), "arriaga", ["exposure"])


def test_too_few_groups_are_refused():
    with pytest.raises(InputError, match="at least 6 five-year groups"):
        smooth_groups(dataset(fives(0, 25), 1), "arriaga", ["exposure"])
