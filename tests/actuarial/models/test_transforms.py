"""The transforms against Tharachompoo (2012), at the tolerances found on recomputing its tables."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from service.actuarial.models.fit import fit
from service.actuarial.models.notices import fit_notices
from service.actuarial.models.specification import Specification
from service.actuarial.models.transforms import estimate_transform, transform_rates
from service.actuarial.models.trend_tests import chance_of_few_runs, trend_tests
from tests.data import reference, thailand
from tests.models import made_up, thai

SEXES = ["female", "male"]


def published_fit(model, sex):
    """On the rates as printed, which came from unrounded counts."""
    experience = thailand(sex)
    printed = reference("observed_m_q_1997_2009.csv").query("sex == @sex")
    rates = np.array([rows.m for _, rows in printed.groupby("year")]).T
    experience = replace(experience, deaths=rates * experience.exposure)
    return fit(experience.window(years=(1997, 2007)), Specification(model))


def coefficients(fitted):
    arguments = fitted.experience, fitted.specification, fitted.cells, fitted.experience.deaths
    return estimate_transform(*arguments).coefficients


def forecast(fitted, year):
    parameters = fitted.parameters
    line = parameters.static_age + (year - 2007) * parameters.period_loadings[0]
    m = transform_rates(line.T, fitted.ages, wang=fitted.link == "wang")[:, 0]
    return m / (1 + m / 2)


@pytest.mark.parametrize("sex", SEXES)
def test_proportional_hazard_reproduces_tables_4_1_and_4_3(sex):
    fitted = published_fit("proportional_hazard", sex)
    table = reference("proportional_hazard_2008_2009.csv").query("sex == @sex")
    for year, rows in table.groupby("year"):
        alpha = 1 + (year - 2007) / 10 * (coefficients(fitted)["alpha"] - 1)
        assert alpha == pytest.approx(rows.alpha.to_numpy(), abs=4.1e-4)
        assert forecast(fitted, year) == pytest.approx(rows.q.to_numpy(), abs=1.2e-6)


def test_proportional_hazard_reproduces_the_sound_year_of_table_7_2():
    rows = reference("proportional_hazard_q_male_2010_2017.csv").query("year == 2010")
    ours = forecast(published_fit("proportional_hazard", "male"), 2010)
    assert ours == pytest.approx(rows.q.to_numpy(), abs=1.3e-6)


@pytest.mark.parametrize("sex", SEXES)
def test_wang_reproduces_tables_6_1_and_6_3(sex):
    fitted = published_fit("wang", sex)
    table = reference("wang_parameters_1997_2007.csv").query("sex == @sex")
    assert coefficients(fitted)["beta"] == pytest.approx(table.beta.to_numpy(), abs=6e-5)
    assert coefficients(fitted)["lambda"] == pytest.approx(table["lambda"].to_numpy(), abs=1.3e-5)
    for year, rows in reference("wang_q_2008_2009.csv").query("sex == @sex").groupby("year"):
        assert forecast(fitted, year) == pytest.approx(rows.q.to_numpy(), abs=1e-6)


def test_wang_reproduces_tables_7_4_and_7_5():
    fitted = published_fit("wang", "female")
    for year, rows in reference("wang_q_female_2010_2017.csv").groupby("year"):
        assert forecast(fitted, year) == pytest.approx(rows.q.to_numpy(), abs=1.4e-6)


@pytest.mark.parametrize("model", ["proportional_hazard", "linear_hazard"])
def test_hazard_transforms_minimise_squared_error_in_log_survival(model):
    experience = thai()
    found = coefficients(fit(experience, Specification(model, survival_years=7)))
    log_p = np.log(1 - experience.rates / (1 + experience.rates / 2))
    for age, start in ((0, 0), (40, 40), (83, 83), (89, 83)):
        first, last = log_p[start : start + 7, [0, -1]].cumsum(axis=0).T
        design = np.column_stack([first, -np.arange(1, 8)][: len(found)])
        expected = np.linalg.lstsq(design, last)[0]
        assert [values[age] for values in found.values()] == pytest.approx(expected)


@pytest.mark.parametrize("model", ["proportional_hazard", "linear_hazard", "wang"])
def test_zero_deaths_and_holes_are_filled_and_reported(model):
    experience = made_up()
    experience.deaths[0, 0] = experience.deaths[4, -1] = 0
    experience.deaths[9, -1] = experience.deaths[15] = np.nan
    fitted = fit(experience, Specification(model, survival_years=3))
    assert {"zero_deaths", "missing_cells"} <= {notice.code for notice in fit_notices(fitted)}
    assert (fitted.rates > 0).all()
    assert fitted.rates[[4, 9], -1] == pytest.approx([0.5 / 1e5, experience.rates[9, -2]])


def test_chance_of_few_runs_agrees_with_counting_every_order():
    orders = [np.isin(range(11), above) for above in combinations(range(11), 4)]
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    for count in range(2, 10):
        assert chance_of_few_runs(count, 4, 7) == pytest.approx((runs <= count).mean())


def test_linearity_and_slope_tests_match_statsmodels_and_scipy():
    years = np.array([1, 2, 3, 5, 6, 7, 8, 9, 10, 11])
    series = np.random.default_rng(0).normal(size=(3, 10)) + np.outer([0, 0.03, 1], years**2)
    tests = trend_tests(series, years)
    for row, values in enumerate(series):
        line, parabola = (sm.OLS(values, np.vander(years, size)).fit() for size in (2, 3))
        assert tests.linearity_p_value[row] == pytest.approx(parabola.compare_f_test(line)[1])
        assert tests.slope_p_value[row] == pytest.approx(stats.linregress(years, values).pvalue)
    assert tests.runs[2] == 3
    assert 2 in tests.bent
    assert 0 not in tests.bent
