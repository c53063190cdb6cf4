import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.actuarial.problems import InputError
from tests.datasets import codes
from tests.formats.datasets.test_reading import read


def pair(deaths, exposure, second="Exposure", sex="male"):
    """Each is its header and rows, with spaces between them."""
    files = zip(("Deaths", second), (deaths, exposure), strict=True)
    return read(*(f"{title}\n" + text.replace(" ", "\n") for title, text in files), sex=sex)


@pytest.mark.parametrize(
    ("deaths", "exposure", "stored", "warnings"),
    [
        (
            "0,1 1,2 2+,3",
            "0,10 1,20 2,30 3+,40",
            {"0": (1, 10), "1": (2, 20), "2+": (3, 70)},
            ["ages_pooled"],
        ),
        ("0,1 1,2 2,3 3+,4", "0-1,10 2+,20", {"0-1": (3, 10), "2+": (7, 20)}, ["ages_pooled"]),
        ("0,1 1-2,2 3+,3", "0-1,10 2,20 3+,30", {"0-2": (3, 30), "3+": (3, 30)}, ["ages_pooled"]),
        ("0,1 1,2 2,3", "1,20 2,30 3,40", {"1": (2, 20), "2": (3, 30)}, ["unshared_left_out"]),
        (
            "0-1,3 0,1 1,2 2+,3 1+,5",
            "0,10 1,20 2+,30",
            {"0": (1, 10), "1": (2, 20), "2+": (3, 30)},
            ["subtotals_skipped"],
        ),
        (
            "0-1,90 0,1 1,2",
            "0,10 1,20",
            {"0": (1, 10), "1": (2, 20)},
            ["total_mismatch", "subtotals_skipped"],
        ),
        ("0,1 0-4,5 5+,3", "0-4,50 5+,30", {"0-4": (5, 50), "5+": (3, 30)}, ["ages_pooled"]),
        (
            "98,1 99,1 100+,2",
            "98,30 99,20 100,40",
            {"98": (1, 30), "99": (1, 20), "100+": (2, 40)},
            ["age_groups_assumed"],
        ),
        (
            "83,1 84+,9",
            "83,30 84,20 85,10",
            {"83": (1, 30), "84+": (9, np.nan)},
            ["ages_pooled", "cells_unpaired"],
        ),
        (
            "0,1 2,3",
            "0,10 1,20 2,30",
            {"0": (1, 10), "1": (np.nan, 20), "2": (3, 30)},
            ["cells_unpaired"],
        ),
    ],
)
def test_pairs_keep_the_ages_that_they_share_and_say_so(deaths, exposure, stored, warnings):
    uploaded = pair(f"age,2000 {deaths}", f"age,2000 {exposure}")
    assert list(map(str, uploaded.dataset.groups)) == list(stored)
    found = [uploaded.dataset.counts[name][0, :, 0] for name in ("deaths", "exposure")]
    assert_array_equal(np.transpose(found), list(stored.values()))
    assert codes(uploaded.notices) == warnings


def test_ages_with_deaths_are_not_groups_beside_a_population_by_single_age():
    people = " ".join(f"{age},100" for age in range(20, 40))
    dataset = pair("age,2000 20,1 27,1 39,1", f"age,2000 {people}").dataset
    assert not dataset.grouped


def test_an_open_group_without_a_number_starts_where_each_year_s_ages_end():
    uploaded = pair(
        "age,2000,2001 Y0,1,1 Y1,:,2 Y_OPEN,9,7", "age,2000,2001 0,10,10 1,20,20 2+,30,30"
    )
    assert list(map(str, uploaded.dataset.groups)) == ["0", "1+"]
    assert uploaded.dataset.counts["deaths"].tolist() == [[[1, 1], [9, 9]]]
    assert codes(uploaded.notices) == ["age_groups_assumed", "ages_pooled"]


def test_a_year_that_is_left_out_does_not_coarsen_the_others():
    dataset = pair("year,age,value 1999,0+,9 2000,0,1 2000,1+,2", "age,2000 0,10 1+,20").dataset
    assert list(map(str, dataset.groups)) == ["0", "1+"]


@pytest.mark.parametrize(
    ("title", "years"),
    [
        ("Population", [2001]),
        ("Population on 1 January", [2001, 2002]),
        ("Year-end population", [2000, 2001]),
    ],
)
def test_populations_keep_the_one_extra_year_that_their_date_needs(title, years):
    uploaded = pair("age,2001 0,1", "age,1999,2000,2001,2002,2003 0,10,20,30,40,50", title)
    assert uploaded.dataset.years.tolist() == years
    assert "unshared_left_out" in codes(uploaded.notices)


def test_the_step_to_mid_year_is_offered_only_where_it_can_work():
    (notice,) = pair("age,2001 0,1", "age,2001 0,10", "Population on 1 January").notices
    assert (notice.code, notice.remedy) == ("population_not_mid_year", None)


@pytest.mark.parametrize(
    ("periods", "exposure"),
    [("2000-2004,2005-2009", [600, 850]), ("2000-2005,2005-2010", [625, 875])],
)
def test_yearly_populations_are_added_up_over_the_deaths_periods(periods, exposure):
    """The population is 100 in mid-2000 and grows by 10 a year."""
    years, people = (",".join(map(str, each)) for each in (range(2000, 2011), range(100, 201, 10)))
    dataset = pair(f"age,{periods} 0,5,6", f"age,{years} 0,{people}").dataset
    assert dataset.years[[0, -1]].tolist() == [2002, 2007]
    assert_allclose(dataset.counts["exposure"][0, 0, [0, -1]], exposure)


def test_deaths_by_sex_beside_a_population_without_one():
    files = "age,year,male,female 0,2000,1,2", "age,2000 0,100"
    uploaded = pair(*files, sex=None)
    assert (uploaded.dataset.sexes, uploaded.dataset.counts["deaths"].item()) == (("total",), 3)
    assert "sex_borrowed" in codes(pair(*files, sex="male").notices)


def test_deaths_over_rates_give_no_exposure_where_nobody_died():
    uploaded = pair("age,2000 0,5 1,0", "age,2000 0,0.01 1,0", "Death rates")
    assert_array_equal(uploaded.dataset.counts["exposure"].ravel(), [500, np.nan])
    assert codes(uploaded.notices) == ["exposure_from_rates", "exposure_unknown"]


def test_rates_are_never_added_up():
    with pytest.raises(InputError, match="rates cannot be added up"):
        pair("age,2000 0-1,5", "age,2000 0,0.01 1,0.02", "Death rates")
