import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.actuarial.experience.preparation.completeness import Survey, correct_completeness
from service.actuarial.problems import InputError
from tests.data import reference
from tests.datasets import codes, dataset, group

INPUTS = (
    reference("death_completeness_inputs.csv").set_index(["sex", "year", "age_group"]).sort_index()
)
# The thesis prints this mean of two neighbours as 85.84, and fits it unrounded.
INPUTS.loc[("female", 2005, "1-4"), "adjusted_percent"] = 85.835
SURVEYS = [
    Survey(row.year, row.adjusted_percent / 100, group(row.age_group), row.sex)
    for row in INPUTS.reset_index().itertuples()
]
GROUPS = ["0", "1-4", "5-9", "10-14", "15-59", "60-74", "75+"]
EVERYONE = group("0+")


@pytest.mark.parametrize("sex", ["male", "female"])
def test_curves_match_sangklai_tables_3_10_to_3_12(sex):
    prepared = correct_completeness(
        dataset(GROUPS, np.ones((7, 48)), first_year=1963, sex=sex), SURVEYS
    )
    curves = {curve["age_group"]: curve for curve in prepared.estimates}
    for row in reference("death_completeness_coefficients.csv").query("sex == @sex").itertuples():
        curve = curves[row.age_group]
        assert curve["a"] - 543 * curve["b"] == pytest.approx(row.published_a, abs=5e-6)
        assert curve["b"] == pytest.approx(row.published_b, abs=5e-6)
    fitted = reference("death_completeness_fitted.csv").query("sex == @sex")
    expected = fitted.pivot(index="age_group", columns="year", values="computed_percent")
    assert_allclose(100 / prepared.dataset.counts["deaths"][0], expected.loc[GROUPS], rtol=1e-7)
    assert codes(prepared.notices) == ["completeness_extrapolated"]


def test_two_surveys_are_met_exactly_and_only_the_chosen_years_and_ages_change():
    surveys = [Survey(2000, 0.5, group("0")), Survey(2002, 0.9, group("0"))]
    prepared = correct_completeness(dataset([0, 1], [[45] * 4]), surveys, (2000, 2002))
    assert_allclose(prepared.dataset.counts["deaths"][0], [[90, 60, 50, 45], [45] * 4])
    assert codes(prepared.notices) == ["deaths_not_corrected"]


def test_complete_registration_changes_nothing():
    prepared = correct_completeness(dataset([0], [7]), [Survey(2000, 1, EVERYONE)])
    assert prepared.dataset.counts["deaths"].item() == 7


@pytest.mark.parametrize(
    ("surveys", "code"),
    [
        ([(2000, 0.9, "0+")], "too_few_surveys"),
        ([(2000, 0.9, "0+"), (2005, 1, "0+")], "too_few_surveys"),
        ([(2020, 0.5, "0+"), (2021, 0.9, "0+")], "implausible_completeness"),
        ([(2000, 0.8, "0-2"), (2005, 0.9, "0-2")], "unsuitable_age_groups"),
        ([(2000, 0.8, "0+"), (2005, 0.9, "0+"), (2000, 0.8, "5+")], "overlapping_ages"),
    ],
)
def test_surveys_that_settle_nothing_are_refused(surveys, code):
    surveys = [Survey(year, share, group(ages)) for year, share, ages in surveys]
    with pytest.raises(InputError) as refused:
        correct_completeness(dataset(["0-4", "5+"], 1), surveys)
    assert refused.value.code == code
