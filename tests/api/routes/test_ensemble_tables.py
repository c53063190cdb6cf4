import numpy as np
import pandas as pd
import pytest

from tests.servers import finished, refusal


def rows(client, path):
    response = client.get(f"/v1/{path}")
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


@pytest.fixture(scope="module")
def fit(client, thai_dataset):
    window = {"dataset_id": thai_dataset, "sex": "female", "years": [1999, 2009]}
    return finished(client, "/v1/fits", **window, ages=[0, 89], exclude_years=[2004])


@pytest.fixture(scope="module")
def table(client, fit):
    return lambda name: rows(client, f"fits/{fit['id']}/ensemble/{name}")


def test_level_and_cohort_effect_make_up_rates_that_follow_the_data(table):
    levels = table("levels")
    effects = table("cohorts").set_index("cohort").effect[levels.year - levels.age].to_numpy()
    np.testing.assert_allclose(levels.m, np.exp(levels.level + effects))
    assert len(levels) == 90 * 11
    assert np.log(levels.m / levels.observed_m).abs().median() < 0.04


def test_residuals_are_about_the_ensembles_rates_and_beat_lee_carters(fit, table):
    cells = table("residuals").merge(table("levels"))
    assert 2004 not in set(cells.year)
    deaths, expected = cells.deaths, cells.deaths * cells.m / cells.observed_m
    deviances = 2 * (deaths * np.log(deaths / expected) - deaths + expected)
    np.testing.assert_allclose(cells.residual**2, deviances, atol=1e-8)
    assert fit["result"]["ensemble"]["deviance"] == pytest.approx(deviances.sum())
    assert deviances.sum() < fit["result"]["deviance"]


def test_the_trend_is_the_members_weighted_mean_with_catching_up(fit, table):
    changes, members = np.log1p(-table("trends").drop(columns="age")), fit["result"]["members"]
    assert len(members) == 4
    mean = sum(member["weight"] * changes[member["name"]] for member in members)
    np.testing.assert_allclose(changes.improvement, mean + changes.catch_up)
    last = table("levels").query("year == 2009").improvement
    np.testing.assert_allclose(last, table("trends").recent_trend_with_cohorts)


def test_the_young_keep_none_of_their_cohort_effects_and_the_old_what_ten_years_earn(table):
    cohorts = table("cohorts")
    assert cohorts.query("cohort >= 1979").effect.abs().max() > 0.05
    assert not cohorts.query("cohort >= 1979").lasting_effect.any()
    old = cohorts.query("cohort <= 1959")
    np.testing.assert_allclose(old.lasting_effect, old.effect / 3)


def test_another_model_has_no_such_tables(client, thai_fit):
    response = client.get(f"/v1/fits/{thai_fit('male')}/ensemble/levels")
    assert refusal(response)["code"] == "not_an_ensemble"
