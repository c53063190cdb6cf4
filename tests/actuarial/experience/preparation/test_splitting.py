import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from service.actuarial.experience.preparation.splitting import (
    karup_king,
    monotone,
    split_by_reference,
    split_groups,
)
from service.actuarial.problems import InputError
from tests.data import reference, thailand
from tests.datasets import codes, column, dataset, fives


def test_karup_king_has_the_multipliers_of_sangklai_table_3_1():
    found = np.column_stack([karup_king(np.array([0, 5, 10, 15]), 10 + unit) for unit in np.eye(3)])
    assert_allclose(
        found - 2, reference("karup_king_multipliers.csv")[["w1", "w2", "w3"]], atol=1e-14
    )


def test_karup_king_matches_sangklais_example_and_leaves_the_open_group():
    example = reference("karup_king_example.csv")
    prepared = split_groups(
        dataset([*fives(0, 15), "15+"], [*example.group_total[::5], 77]), "karup_king"
    )
    assert_allclose(column(prepared), [*example.computed, 77], rtol=1e-12)
    assert [str(group) for group in prepared.dataset.groups[-2:]] == ["14", "15+"]
    assert "infant_deaths_spread" in codes(prepared.notices)


def test_karup_king_keeps_infants_that_are_counted_apart():
    after = column(split_groups(dataset([0, "1-4", *fives(5, 15)], [30, 70, 90, 80]), "karup_king"))
    assert_allclose(np.add.reduceat(after, [0, 1, 5, 10]), [30, 70, 90, 80])


def test_karup_king_refuses_to_go_negative_and_monotone_does_not_go_there():
    steep = dataset(fives(0, 15), [10_000, 100, 100])
    with pytest.raises(InputError, match=r"negative .* male, age 7, 2000.*monotone"):
        split_groups(steep, "karup_king")
    assert (column(split_groups(steep, "monotone")) > 0).all()


def test_karup_king_refuses_ten_year_groups():
    with pytest.raises(InputError, match="five-year groups"):
        split_groups(dataset(["0-9", "10-19", "20-29", "30-39"], [4, 3, 2, 1]), "karup_king")


@given(
    st.lists(
        st.tuples(st.integers(1, 12), st.integers(0, 10**9) | st.just(0)), min_size=1, max_size=25
    )
)
def test_the_monotone_split_keeps_totals_and_is_never_negative(groups):
    widths, totals = np.array(groups).T
    edges = np.append(0, np.cumsum(widths))
    singles = monotone(edges, totals.astype(float))
    assert (singles >= 0).all()
    assert_allclose(np.add.reduceat(singles, edges[:-1]), totals, rtol=1e-12)


def test_the_monotone_split_recovers_a_parabola_from_uneven_groups():
    edges, singles = np.array([20, 25, 30, 40, 45, 60]), 5.0 + np.arange(20, 60) ** 2
    assert_allclose(monotone(edges, np.add.reduceat(singles, edges[:-1] - 20)), singles)


def test_splitting_grouped_thai_data_comes_close_to_its_single_ages():
    thai, starts = thailand("female"), np.array([0, 1, *range(5, 90, 5)])
    grouped = (np.add.reduceat(counts[:90], starts) for counts in (thai.deaths, thai.exposure))
    split = split_groups(dataset([0, "1-4", *fives(5, 90)], *grouped), "monotone").dataset
    errors = np.abs(np.log(split.experience("male").rates / thai.rates[:90]))
    assert errors[40:].mean() < 0.04


def test_a_missing_group_stays_missing_and_spares_its_neighbours():
    after = column(split_groups(dataset(fives(20, 35), [10, np.nan, 20]), "monotone"))
    assert_allclose(after, np.repeat([2, np.nan, 4], 5))


def test_reference_shares_are_pooled_over_its_years_and_split_the_open_group():
    shares = dataset([0, 1, 2, "3+"], [[9, 1, 1], [9, 2, 4], [9, 1, 0], [9, 1, 2]], [1, 1, 3, 1])
    prepared = split_by_reference(dataset(["0-1", "2+"], [40, 80], [10, 20]), shares, (2001, 2002))
    assert_allclose(column(prepared), [10, 30, 20, 60])
    assert_allclose(column(prepared, "exposure"), [5, 5, 15, 5])
    assert str(prepared.dataset.groups[-1]) == "3+"


@pytest.mark.parametrize(
    ("shares", "cause"),
    [
        (dataset([0, 1], [0, 0]), "no shares for the deaths of male, age 0-1"),
        (dataset([1, 2], [1, 1]), "every age of 0-1"),
        (dataset([0, 1], [1, 1], sex="female"), "no male data"),
    ],
)
def test_an_unsuitable_reference_is_refused(shares, cause):
    with pytest.raises(InputError, match=cause):
        split_by_reference(dataset(["0-1"], [40]), shares, None)


def kannisto_population(open_age):
    """A stationary population in five-year groups, and its rates by single age."""
    ages = np.arange(60, 125)
    rates = 1 / (1 + np.exp(12.6 - 0.125 * ages))
    deaths = -np.diff(1e5 * np.exp(-np.append(0, rates.cumsum())))
    starts = np.arange(0, open_age - 59, 5)
    counts = (np.add.reduceat(each, starts) for each in (deaths, deaths / rates))
    return dataset([*fives(60, open_age), f"{open_age}+"], *counts), rates[: open_age - 60]


@pytest.mark.parametrize(
    ("method", "open_age"),
    [*(("monotone", age) for age in (85, 90, 100, 110)), ("karup_king", 100), ("karup_king", 110)],
)
def test_split_rates_are_sound_up_to_the_open_group(method, open_age):
    grouped, rates = kannisto_population(open_age)
    split = split_groups(grouped, method).dataset
    assert_allclose(split.experience("male").rates[20:-1, 0], rates[20:], rtol=0.03)
    for name, counts in split.counts.items():
        totals = np.add.reduceat(counts, grouped.first_ages - 60, axis=1)
        assert_allclose(totals, grouped.counts[name], rtol=1e-12)


@given(
    st.lists(
        st.tuples(*[st.sampled_from([0, np.nan, 1e-3, 1, 40, 1e7])] * 2), min_size=8, max_size=8
    )
)
def test_old_groups_keep_their_totals_however_sparse(counts):
    grouped = dataset(fives(70, 110), *np.array(counts).T)
    for name, singles in split_groups(grouped, "monotone").dataset.counts.items():
        assert not (singles < 0).any()
        totals = np.add.reduceat(singles, np.arange(0, 40, 5), axis=1)
        assert_allclose(totals, grouped.counts[name], rtol=1e-9)
