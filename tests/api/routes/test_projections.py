import io

import numpy as np
import pandas as pd
import pytest

from service.actuarial.forecast.forecast import project
from service.actuarial.forecast.options import Options
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from tests.data import reference, thailand
from tests.servers import finished, refusal


def rows(client, projection_id, **query):
    response = client.get(f"/v1/projections/{projection_id}/table", params=query)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


def codes(body):
    return {warning["code"] for warning in body["warnings"]}


@pytest.fixture(scope="module")
def fit_of(client, thai_dataset):
    window = {"dataset_id": thai_dataset, "sex": "male", "years": [1999, 2009]}
    return lambda **choices: finished(client, "/v1/fits", **window, **choices)["id"]


def test_the_defaults_are_resolved_and_give_calibrated_bands(client, fit_of):
    run = finished(client, "/v1/projections", fit_id=fit_of())
    defaults = {"horizon": 100, "simulations": 1000, "seed": 0, "uncertainty": "calibrated"}
    assert (
        run["request"].items()
        >= {**defaults, "jump_off": "smoothed", "closure": "kannisto"}.items()
    )
    shape = {"model": "ensemble", "ages": [0, 120], "years": [2010, 2109], "path_count": 1000}
    assert run["result"].items() >= shape.items()
    assert run["result"]["calibration"]["origins"]
    assert {"short_history", "old_ages_extrapolated"} <= codes(run)


def test_a_period_table_keeps_its_stated_conventions(client, thai_projection):
    table = rows(client, thai_projection("male"), year=2030)
    assert " ".join(table) == "year age m q l e m_lower m_upper q_lower q_upper e_lower e_upper"
    assert table.age.tolist() == list(range(121))
    lived = np.where(table.age == 0, 0.1, 0.5)
    np.testing.assert_allclose(table.q[:-1], (table.m / (1 + (1 - lived) * table.m))[:-1])
    np.testing.assert_allclose(table.l, 1e5 * np.cumprod([1, *(1 - table.q[:-1])]))
    person_years = table.l * (1 - table.q + lived * table.q)
    np.testing.assert_allclose(table.e, person_years[::-1].cumsum()[::-1] / table.l)
    assert table.q.iloc[-1] == 1


@pytest.mark.parametrize("sex", ["male", "female"])
def test_life_expectancies_reproduce_yasungnoen_under_its_last_age(client, sex):
    """The published ln m are straight lines in the year: run them back to make a history."""
    rates = reference("forecast_m_2013_2022.csv").query("sex == @sex and age != '101+'")
    grid = rates.astype({"age": int}).pivot(index="year", columns="age", values="m")
    slope, level = np.polyfit(grid.index - 2012, np.log(grid), 1)
    history = [
        {"year": 2012 + step, "age": age, "sex": sex, "deaths": 1e6 * rate, "exposure": 1e6}
        for step in range(-4, 1)
        for age, rate in enumerate(np.exp(level + step * slope))
    ]
    dataset_id = client.post("/v1/datasets", json={"name": "Lines", "rows": history}).json()["id"]
    fitted = finished(
        client, "/v1/fits", dataset_id=dataset_id, sex=sex, model="lee_carter", ages=[0, 99]
    )
    run = finished(client, "/v1/projections", fit_id=fitted["id"], horizon=10, simulations=0)
    published = reference("life_expectancy_2013_2022.csv").query("sex == @sex")
    both = published.merge(rows(client, run["id"], last_age=99), on=["year", "age"])
    assert len(both) == 1000
    np.testing.assert_allclose(both.e_y, both.e_x, atol=0.00525, rtol=0)


def test_bands_widen_with_the_level(client, thai_projection):
    narrow, wide = (rows(client, thai_projection("male"), year=2030, level=x) for x in (0.5, 0.99))
    for name in "mqe":
        assert (wide[f"{name}_lower"] < narrow[f"{name}_lower"])[:120].all()
        assert (wide[f"{name}_upper"] > narrow[f"{name}_upper"])[:120].all()


def test_a_cohort_table_is_the_diagonal_of_the_period_tables(client, thai_projection):
    url = f"/v1/projections/{thai_projection('male')}/table"
    text = client.get(url, headers={"Accept": "text/csv"}).text
    every_year = pd.read_csv(io.StringIO(text)).set_index(["year", "age"])
    assert len(every_year) == 100 * 121
    assert every_year.q_lower.min() > 0
    assert every_year.q_upper.max() == 1
    body = client.get(url, params={"cohort": 2000, "from_year": 2010}).json()
    cohort = pd.DataFrame(body["rows"])
    assert (cohort.age[0], cohort.year[0], cohort.l[0]) == (10, 2010, 100_000)
    diagonal = every_year.loc[list(zip(cohort.year.clip(upper=2109), cohort.age, strict=True))]
    np.testing.assert_allclose(cohort[["m", "q_upper"]], diagonal[["m", "q_upper"]])
    assert "past_horizon" in codes(body)
    assert "cohort_starts_late" in codes(client.get(url, params={"cohort": 1990}).json())


@pytest.mark.parametrize(("age", "last_age"), [(0, 120), (65, 120), (100, 100)])
def test_one_ages_rows_are_those_of_the_whole_tables(client, thai_projection, age, last_age):
    query = {"level": 0.8, "last_age": last_age}
    alone = rows(client, thai_projection("male"), age=age, **query)
    whole = rows(client, thai_projection("male"), year=2030, **query)
    assert list(alone) == list(whole)
    np.testing.assert_allclose(alone.query("year == 2030"), whole.query("age == @age"), rtol=1e-12)


def test_one_ages_history_leads_into_its_forecast(client, thai_projection):
    url = f"/v1/projections/{thai_projection('male')}/history"
    past = pd.DataFrame(client.get(url, params={"age": 65}).json()["rows"])
    future = rows(client, thai_projection("male"), age=65)
    assert [*past.year, *future.year] == list(range(1999, 2110))
    np.testing.assert_allclose(past.m, thailand("male").rates[65, 2:])
    assert past.e.iloc[-1] == pytest.approx(future.e[0], abs=0.2)
    assert client.get(url, params={"age": 95}).json()["rows"][0]["m"] is None


def test_refits_in_chunks_give_the_numbers_of_one_pass(client, fit_of):
    choices = {"uncertainty": "classical", "simulations": 500, "horizon": 5, "seed": 9}
    fit_id = fit_of(model="apc", ages=[0, 89], clip_cohorts=0)
    run = finished(client, "/v1/projections", fit_id=fit_id, resampling="residual", **choices)
    assert client.get(f"/v1/jobs/{run['job_id']}").json()["progress"] == 1
    assert (run["result"]["refits"], run["result"]["failed_refits"]) == (500, 0)
    fitted = fit(thailand("male").window((0, 89), (1999, 2009)), Specification("apc"))
    whole = project(fitted, Options(resampling="residual", **choices)).projection
    expected = np.quantile(whole.rates(whole.ages, np.array([2014]))[1:], 0.975, axis=0)
    np.testing.assert_allclose(rows(client, run["id"], year=2014).m_upper, expected, rtol=1e-9)


def test_an_automatic_order_shows_its_candidates(client, thai_fit):
    choices = {"period_arima": "auto", "arima_criterion": "bic", "uncertainty": "index"}
    run = finished(client, "/v1/projections", fit_id=thai_fit("male"), horizon=5, **choices)
    (series,) = run["result"]["time_series"]
    scores = [candidate["bic"] for candidate in series["candidates"]]
    assert len(scores) > 1
    assert scores == sorted(scores)
    assert series["bic"] in scores
    assert len(series["kpss_p"]) == series["order"][1] + 1


def test_without_simulations_there_is_no_band(client, thai_fit):
    choices = {"simulations": 0, "horizon": 1, "closure": "coale_kisker"}
    table = rows(
        client, finished(client, "/v1/projections", fit_id=thai_fit("female"), **choices)["id"]
    )
    assert table.e_lower.isna().all()
    assert table.m[110] == pytest.approx(0.8)


def test_a_bounded_transform_warns_in_its_tables_too(client, fit_of):
    fit_id = fit_of(model="proportional_hazard")
    run = finished(client, "/v1/projections", fit_id=fit_id, simulations=50)
    assert run["request"]["jump_off"] == "observed"
    response = client.get(f"/v1/projections/{run['id']}/table?year=2100&format=csv")
    assert "transform_bounded" in response.headers["Lifecast-Warnings"]
    problem = refusal(client.post("/v1/projections", json={"fit_id": fit_id, "jump_off": "fitted"}))
    assert problem["code"] == "impossible_combination"


@pytest.mark.thorough
def test_a_fit_that_did_not_converge_is_projected_only_on_insistence(client):
    deaths = np.outer(np.linspace(20, 60, 10), [2, 1.9, *np.linspace(1, 0.8, 18)]).round()
    deaths[0] = [300, 1] + [0] * 18  # The likelihood rises without end as this age's rate falls.
    cells = [
        {"year": 2000 + column, "age": 60 + row, "sex": "male", "deaths": count, "exposure": 2000}
        for (row, column), count in np.ndenumerate(deaths)
    ]
    dataset_id = client.post("/v1/datasets", json={"name": "Sparse", "rows": cells}).json()["id"]
    window = {"dataset_id": dataset_id, "sex": "male", "ages": [60, 69]}
    ensemble_id = finished(client, "/v1/fits", **window)["id"]
    assert "fit_not_converged" not in codes(finished(client, "/v1/projections", fit_id=ensemble_id))
    fit_id = finished(client, "/v1/fits", **window, model="lee_carter")["id"]
    assert not client.get(f"/v1/fits/{fit_id}").json()["result"]["converged"]
    request = {"fit_id": fit_id, "simulations": 0, "horizon": 5}
    assert refusal(client.post("/v1/projections", json=request))["code"] == "fit_not_converged"
    run = finished(client, "/v1/projections", **request, allow_unconverged=True)
    assert "fit_not_converged" in codes(run)


@pytest.mark.parametrize(
    ("choices", "status", "named"),
    [
        ({"trend_years": [1990, 2009]}, 422, "trend_years"),
        ({"trend_years": [2008, 2009]}, 422, "at least 3 values"),
        ({"period_arima": [5, 1, 5]}, 422, "period_arima"),
        ({"period_arima": [0, 3, 0]}, 422, "d up to 2"),
        ({"resampling": "residual"}, 422, "uncertainty: classical"),
        ({"horizon": 0}, 422, "horizon"),
        ({"simulations": 20_000, "horizon": 200}, 413, "LIFECAST_MAX_SIMULATED_YEARS"),
        ({"fit_id": "fit_0123456789abcdef"}, 404, "fit_0123456789abcdef"),
    ],
)
def test_bad_choices_are_refused_at_once_by_name(client, thai_fit, choices, status, named):
    response = client.post("/v1/projections", json={"fit_id": thai_fit("male"), **choices})
    assert named in refusal(response, status)["detail"]


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("year=1998", "1999-2109"),
        ("year=2110", "1999-2109"),
        ("cohort=65", "year of birth"),
        ("year=2020&cohort=1960", "not both"),
        ("level=95", "level"),
        ("cohort=1950&age=40", "60-120"),
        ("cohort=1950&last_age=40", "starts at age 60"),
    ],
)
def test_a_table_that_does_not_exist_is_refused_by_name(client, thai_projection, query, named):
    response = client.get(f"/v1/projections/{thai_projection('male')}/table?{query}")
    assert named in refusal(response)["detail"]


def improvement(client, mortality_id, **query):
    response = client.get(f"/v1/projections/{mortality_id}/improvement", params=query)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"]).set_index(["year", "age"])


@pytest.mark.parametrize("span", [1, 5])
def test_improvement_is_the_fall_of_q_in_fitted_and_forecast_years(client, thai_projection, span):
    projection_id = thai_projection("male")
    found = improvement(client, projection_id, span=span)
    assert (found.index[0], found.index[-1]) == ((1999 + span, 0), (2109, 119))
    for year in (2006, 2009, 2010, 2050):
        then, now = (rows(client, projection_id, year=y).q[:120] for y in (year - span, year))
        np.testing.assert_allclose(then * (1 - found.improvement[year]) ** span, now)
        assert set(found.projected[year]) == {year > 2009}


def test_a_fixed_table_has_only_the_improvement_that_it_is_given(client):
    table = client.post("/v1/tables", files={"file": b"age,q\n60,0.01\n61,0.02\n62,1"}).json()["id"]
    assert refusal(client.get(f"/v1/projections/{table}/improvement"))["code"] == "wrong_mortality"
    request = {"mortality_id": table, "improvement": {"base_year": 2020, "rate": 0.012}}
    improved = client.post("/v1/adjustments", json=request).json()["id"]
    np.testing.assert_allclose(improvement(client, improved, age=61).improvement[2021:2050], 0.012)


@pytest.mark.parametrize("view", [0, 0.0125, 0.03])
def test_improvement_starts_from_the_data_and_ends_at_the_house_view(client, fit_of, view):
    request = {"fit_id": fit_of(), "simulations": 0, "horizon": 150}
    usual = finished(client, "/v1/projections", **request)
    run = finished(client, "/v1/projections", **request, long_run_improvement=view)
    assert run["result"]["long_run_improvement"] == view
    found, default = (improvement(client, each["id"], age=50).improvement for each in (run, usual))
    assert found[2159, 50] == pytest.approx(view, abs=1e-4)
    assert found[2011, 50] == pytest.approx(default[2011, 50], abs=0.002)


def test_the_assumptions_that_are_reported_give_the_default_forecast(client, fit_of):
    request = {"fit_id": fit_of(), "simulations": 0}
    usual = finished(client, "/v1/projections", **request)
    view = {name: usual["result"][name] for name in ("long_run_improvement", "catch_up")}
    stated, lagging = (
        finished(client, "/v1/projections", **request, **each) for each in (view, {"catch_up": 0})
    )
    m, same, higher = (rows(client, run["id"], year=2040).m for run in (usual, stated, lagging))
    assert same.equals(m)
    assert (higher > m)[:90].all()
    assert codes(usual) - codes(lagging) == {"catch_up_assumed"}


def test_a_house_view_is_a_fraction_and_is_for_the_ensemble(client, fit_of):
    def refused(fit_id, **view):
        return refusal(client.post("/v1/projections", json={"fit_id": fit_id} | view))["code"]

    assert refused(fit_of(), long_run_improvement=1.5) == "invalid_request"
    for view in ({"long_run_improvement": 0}, {"catch_up": 0.01}):
        assert refused(fit_of(model="lee_carter"), **view) == "impossible_combination"
