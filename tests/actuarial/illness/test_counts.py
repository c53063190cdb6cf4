from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.actuarial.illness.counts import crude_rates, fit_ages, group_labels, select
from service.actuarial.problems import InputError
from tests.illness import BOUNDARIES, SEXES, published, thai_counts


def changed(column, cell, value):
    table = getattr(thai_counts("male"), column).copy()
    table[cell] = value
    return replace(thai_counts("male"), **{column: table})


@pytest.mark.parametrize("sex", SEXES)
def test_crude_rates_match_thesis_tables_3_1_to_3_6(sex):
    rates = crude_rates(thai_counts(sex), "population").pooled()
    expected = published("crude_rates", sex=sex)
    assert_allclose(rates.prevalence.rates[0], expected.prevalence, rtol=3e-5)
    assert_allclose(rates.ill_mortality.rates[0], expected.ill_death_rate, rtol=5e-9)
    assert_allclose(rates.other_mortality.rates[0], expected.other_death_rate, rtol=3e-5)
    assert fit_ages(BOUNDARIES).tolist() == expected.fit_age.tolist()
    assert group_labels(BOUNDARIES) == expected.age_group.tolist()


@pytest.mark.parametrize(("sex", "rise"), [("male", 1.063), ("female", 1.047)])
def test_dividing_by_healthy_lives_raises_other_mortality(sex, rise):
    healthy, everyone = (
        crude_rates(thai_counts(sex), exposure).pooled().other_mortality.rates[0, -1]
        for exposure in ("healthy", "population")
    )
    assert healthy / everyone == pytest.approx(rise, abs=5e-4)


def test_a_cell_that_lacks_one_count_is_left_out_of_every_ratio():
    counts, notices = select(changed("all_deaths", (0, 0), np.nan), None, (2011, 2012))
    assert crude_rates(counts, "population").pooled().prevalence.rates[0, 0] == 3038 / 2402341
    assert [notice.code for notice in notices] == ["missing_cells"]


def test_an_open_group_is_left_out_with_a_warning():
    counts = replace(thai_counts("male"), boundaries=BOUNDARIES[:-1], open_ended=True)
    chosen, notices = select(counts, None, None)
    assert chosen.patients[:, 0].tolist()[-1] == 60744
    assert "60 and over" in notices[0].message


def test_ages_pick_whole_groups():
    chosen, _ = select(thai_counts("male"), (25, 34), None)
    assert chosen.boundaries.tolist() == [25, 30, 35]
    assert chosen.patients[:, 0].tolist() == [3363, 5385]


@pytest.mark.parametrize(
    ("ages", "years", "hint"),
    [((22, 64), None, "20-24, 25-29"), ((20, 69), None, "60-64"), (None, (2000, 2005), "2011")],
)
def test_a_range_outside_the_data_is_refused(ages, years, hint):
    with pytest.raises(InputError, match=hint):
        select(thai_counts("male"), ages, years)


@pytest.mark.parametrize(
    ("column", "value", "fault"),
    [("patients", 0, "no patients"), ("patients", 1e7, "no healthy"), ("all_deaths", 1, "more")],
)
def test_impossible_counts_name_their_group(column, value, fault):
    with pytest.raises(InputError, match=f"30-34 has {fault}"):
        crude_rates(changed(column, 2, value), "population")
