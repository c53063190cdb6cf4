import numpy as np
import pytest

from service.actuarial.adjustment import target
from service.actuarial.mortality.projected_tables import survival_ratios, table
from service.actuarial.problems import InputError
from tests.data import reference

YEARS = np.arange(2010, 2013)


def standard():
    return target.closed_standard(reference("premium_basis_q.csv").query("sex == 'male'").q.values)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_logistic_trend_matches_the_recomputed_fit_to_ipsr_table_3_4(sex):
    history = reference("life_expectancy_registered.csv").query("sex == @sex")
    fits = reference("life_expectancy_logistic_computed.csv").set_index(["series", "sex"])
    known = fits.loc["registered_1996_2010", sex]
    trend = target.LogisticTrend.fit(
        history.year.values, history.e0.values, known.lower, known.upper
    )
    np.testing.assert_allclose([trend.intercept, trend.slope], [known.a, known.b], atol=1e-6)


@pytest.mark.parametrize(("sex", "bounds"), [("male", (35, 80)), ("female", (40, 85))])
def test_the_logistic_trend_reproduces_ipsr_table_3_6(sex, bounds):
    rows = (
        reference("life_expectancy_projection.csv").query("sex == @sex").dropna(subset="logistic")
    )
    trend = target.LogisticTrend.fit(rows.year.values, rows.logistic.values, *bounds)
    np.testing.assert_allclose(trend.at(rows.year.values), rows.logistic, atol=0.0056, rtol=0)


def test_the_blend_reproduces_the_sex_gap_of_ipsr_table_3_8():
    rows = reference("life_expectancy_sex_gap.csv").dropna()
    weights = reference("life_expectancy_blend_weights.csv")
    blended = target.blend(
        [(row.weight, rows[row.series].values[None]) for row in weights.itertuples()]
    )
    np.testing.assert_allclose(blended[0], rows.blended, atol=0.0105, rtol=0)


def test_regional_differentials_reproduce_ipsr_table_3_9():
    rows = reference("regional_life_expectancy_differentials.csv").query("sex == 'male'")
    found = target.differentials(dict(zip(rows.region, rows.mean_e0_2005_2010, strict=True)))
    np.testing.assert_allclose([*found.values()], rows.published_percent / 100, atol=0.0007, rtol=0)


def test_brass_tables_hit_their_targets_and_keep_the_standards_logits():
    targets = np.array([[35.0, 71.234, 92.0]])
    projection, alphas = target.brass(standard(), YEARS, targets)
    assert projection.path_count == 0
    q = reference("premium_basis_q.csv").query("sex == 'male'").q.values[:99]
    for column, year in enumerate(YEARS[:, None]):
        columns = table(projection, projection.ages, year, 0.95)
        assert columns["e"][0] == pytest.approx(targets[0, column], abs=1e-5)
        assert np.isnan(columns["e_lower"]).all()
        ours, theirs = columns["l"][1:100] / 100_000, np.cumprod(1 - q)
        shift = (np.log(1 / ours - 1) - np.log(1 / theirs - 1)) / 2
        np.testing.assert_allclose(shift, alphas[0, column], atol=1e-8)


def test_survival_ratios_are_ratios_of_years_lived():
    projection, _ = target.brass(standard(), YEARS, np.full((1, 3), 70.0))
    alive = table(projection, projection.ages, YEARS[:1], 0.95)["l"]
    lived = (alive + np.append(alive[1:], 0)) / 2
    lived[0] = 0.1 * alive[0] + 0.9 * alive[1]
    q = projection.death_probabilities(projection.ages, YEARS[:1])[0]
    np.testing.assert_allclose(survival_ratios(q, projection.ages), lived / [100_000, *lived[:-1]])


def test_a_target_that_no_table_can_give_is_refused():
    with pytest.raises(InputError, match=r"119\.00 years in 2011"):
        target.brass(standard(), YEARS, np.array([[70, 119, 70.0]]))


def test_history_outside_the_logistic_bounds_is_refused():
    with pytest.raises(InputError, match="81 in 2012"):
        target.LogisticTrend.fit(YEARS, np.array([70, 75, 81.0]), 35, 80)
