import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit

from service.actuarial.experience.checks import check
from service.actuarial.experience.preparation.old_ages import (
    coale_kisker_curves,
    default_kannisto_age,
    kannisto_curves,
    replace_old_ages,
)
from service.actuarial.problems import InputError
from tests.data import reference, thailand
from tests.datasets import codes, column, dataset, of_experience

THAI = of_experience(thailand("male"))


def rates(prepared):
    return column(prepared) / column(prepared, "exposure")


@pytest.mark.parametrize("start", ["two_point", "smoothed"])
@pytest.mark.parametrize("year", range(1963, 2014, 10))
def test_coale_kisker_matches_sangklais_appendix_b(year, start):
    table = reference("coale_kisker_male_rates.csv").query("year == @year").set_index("age")
    before = dataset([*range(80, 91), "91+"], table.published_mx[:12] * 1e4, 1e4)
    prepared = replace_old_ages(before, coale_kisker_curves(before, 85, start, None), "deaths", 110)
    assert_allclose(rates(prepared)[5:], table[f"computed_{start}"].loc[85:], rtol=1e-9)
    assert_allclose(rates(prepared)[:5], table.published_mx[:5])
    assert column(prepared).sum() == pytest.approx(before.counts["deaths"].sum())
    if start == "two_point":
        assert_allclose(rates(prepared)[6:12], table.published_mx[6:12], rtol=0, atol=6e-5)
        assert (prepared.estimates[0]["slowing"] < 0) == (year in (1993, 2003, 2013))


def test_women_end_on_coale_and_kiskers_rate():
    before = dataset(range(84, 111), np.linspace(100, 360, 27), 1000, sex="female")
    curves = coale_kisker_curves(before, 85, "two_point", None)
    assert rates(replace_old_ages(before, curves, "deaths", None))[-1] == pytest.approx(0.8)


@pytest.mark.parametrize("keep", ["deaths", "exposure"])
def test_kannisto_recovers_a_logistic_curve_under_spoilt_old_ages(keep):
    ages = np.arange(70, 106)
    true = expit(-2.8 + 0.11 * (ages - 80))
    before = dataset(ages, 5000 * np.where(ages < 90, true, 0.1), 5000)
    prepared = replace_old_ages(before, kannisto_curves(before, 90), keep, None)
    assert_allclose(rates(prepared), true, rtol=1e-9)
    assert_allclose(prepared.dataset.counts[keep], before.counts[keep])


def test_kannisto_agrees_with_a_general_optimiser_of_the_poisson_likelihood():
    deaths, exposure = thailand("male").deaths[78:88, -1], thailand("male").exposure[78:88, -1]

    def loss(line):
        expected = exposure * expit(line[0] + line[1] * np.arange(-9, 1))
        return (expected - deaths - deaths * np.log(expected / deaths)).sum()

    level, slope = minimize(loss, [-2, 0.1], method="Nelder-Mead", tol=1e-11).x
    found = kannisto_curves(THAI, 88).rates[0, :10, -1]
    assert_allclose(found, expit(level + slope * np.arange(1, 11)), rtol=1e-6)


def test_the_default_step_mends_the_thai_warnings_that_name_it():
    curves = kannisto_curves(THAI, default_kannisto_age(THAI))
    mended = replace_old_ages(THAI, curves, "deaths", None).dataset
    assert codes(check(mended)) == ["level_break"]
    assert (np.diff(mended.experience("male").rates[90:], axis=0) > 0).all()


def test_a_cell_without_deaths_keeps_its_exposure_and_an_empty_year_stays_empty():
    deaths = np.array([[100, 110, 0], [np.nan] * 3]).T
    before = dataset([84, 85, 86], deaths, 1000)
    after = replace_old_ages(
        before, coale_kisker_curves(before, 85, "two_point", 1), "deaths", None
    )
    assert column(after, "exposure")[2] == 1000
    assert 110 < column(after)[2] < 125
    assert np.isnan(after.dataset.counts["deaths"][0, :, 1]).all()


def test_a_falling_start_is_held_at_the_lowest_slope_and_said():
    curves = kannisto_curves(THAI, 100)
    assert (curves.parameters["slope"] == 0.05).all()
    assert codes(curves.notices) == ["slope_bounded"]


@pytest.mark.parametrize(
    ("before", "code"),
    [
        (dataset(range(85, 100), 10), "ages_not_covered"),
        (dataset(range(70, 100), 0), "too_little_data"),
        (dataset(["80-84", "85-89", "90+"], 10), "grouped_ages"),
    ],
)
def test_data_that_cannot_start_a_curve_is_refused(before, code):
    with pytest.raises(InputError) as refused:
        kannisto_curves(before, 90)
    assert refused.value.code == code
