import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from service.actuarial.experience.preparation.unknown_ages import spread_unknown_ages
from service.actuarial.problems import InputError
from tests.data import reference
from tests.datasets import column, dataset, fives

PUBLISHED = reference("unknown_age_deaths_male_2007.csv")
KNOWN = PUBLISHED[:-1]
THAI_2007 = dataset(KNOWN.age, KNOWN.reported_deaths, unknown_deaths=237)


def test_pro_rata_matches_tharachompoo_table_3_1():
    assert_allclose(
        column(spread_unknown_ages(THAI_2007)), KNOWN.adjusted_deaths, rtol=0, atol=5.1e-6
    )


def test_whole_numbers_add_the_three_deaths_that_plain_rounding_loses():
    added = column(spread_unknown_ages(THAI_2007, whole_numbers=True)) - KNOWN.adjusted_rounded
    assert added[added != 0].to_dict() == {0: 1, 52: 1, 95: 1}


def test_progressive_weights_match_sangklai_table_3_5():
    weights = reference("unknown_age_progressive_weights.csv")
    known = np.array([100, 500, *[50] * 8])
    before = dataset([0, "1-59", *weights.age_group], known, unknown_deaths=1000)
    added = column(spread_unknown_ages(before, "progressive")) - known
    assert_allclose(added, [200, 0, *(800 * weights.numerator / weights.denominator)])


def test_an_open_group_takes_all_the_bands_inside_it():
    before = dataset([*fives(60, 85), "85+"], np.ones(6), unknown_deaths=255)
    assert_allclose(column(spread_unknown_ages(before, "progressive")) - 1, [1, 2, 4, 8, 16, 224])


def test_bands_can_start_at_61_and_follow_known_deaths_within():
    before = dataset(range(60, 71), [9, 1, 3, 0, 0, 0, 0, 0, 0, 0, 0], unknown_deaths=60)
    after = column(spread_unknown_ages(before, "progressive", elderly_from=61, bands=2))
    assert_allclose(after, [9, 6, 18, 0, 0, 0, 8, 8, 8, 8, 8])


@given(
    known=st.lists(st.integers(0, 10**6) | st.just(np.nan), min_size=100, max_size=100),
    unknown=st.integers(1, 10**5),
    method=st.sampled_from(["pro_rata", "progressive"]),
    whole=st.booleans(),
)
def test_totals_are_kept_and_missing_cells_stay_missing(known, unknown, method, whole):
    known = np.array([1, *known], dtype=float)
    before = dataset(range(101), known, unknown_deaths=unknown)
    prepared = spread_unknown_ages(before, method, whole_numbers=whole)
    after = column(prepared)
    assert np.nansum(after) == pytest.approx(np.nansum(known) + unknown, rel=0 if whole else 1e-13)
    assert np.array_equal(after >= known, np.isfinite(known))
    assert not prepared.dataset.unknown_age["deaths"].any()


def test_unknown_deaths_with_nowhere_to_go_are_refused():
    with pytest.raises(InputError, match="male, 2000"):
        spread_unknown_ages(dataset([30, 31], [0, 0], unknown_deaths=5))
