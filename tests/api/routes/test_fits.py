import io

import numpy as np
import pandas as pd
import pytest

from tests.data import reference, thailand
from tests.servers import finished, refusal


@pytest.fixture(scope="module")
def window(thai_dataset):
    return {"dataset_id": thai_dataset, "sex": "male", "ages": [0, 89], "years": [1999, 2009]}


def codes(body):
    return {warning["code"] for warning in body["warnings"]}


def table(client, fit_id, name):
    response = client.get(f"/v1/fits/{fit_id}/{name}")
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


def test_lee_carter_matches_stmomo_and_its_tables_agree(client, thai_fit):
    result = client.get(f"/v1/fits/{thai_fit('male')}").json()["result"]
    peer = reference("gapc_fits.csv").query("year_min == 1999 and sex == 'male'").iloc[0]
    names = ["log_likelihood", "deviance", "parameter_count", "observation_count", "aic", "bic"]
    expected = peer[["loglik", "deviance", "npar", "nobs", "aic", "bic"]].tolist()
    assert [result[name] for name in names] == pytest.approx(expected, rel=1e-8)

    residuals = table(client, thai_fit("male"), "residuals")
    assert (residuals.residual**2).sum() == pytest.approx(peer.deviance)
    parameters = table(client, thai_fit("male"), "parameters").groupby("parameter").value
    a, b, k = (parameters.get_group(name).to_numpy() for name in "abk")
    csv = client.get(f"/v1/fits/{thai_fit('male')}/rates", params={"format": "csv"})
    rates = pd.read_csv(io.StringIO(csv.text))
    assert rates.m.to_numpy() == pytest.approx(np.exp(a + np.outer(k, b)).ravel())
    assert result["mape"] == pytest.approx((rates.m / rates.observed_m - 1).abs().mean())


def test_defaults_are_resolved_and_the_datas_faults_are_named(client, thai_dataset):
    body = finished(client, "/v1/fits", dataset_id=thai_dataset, sex="male")
    request = body["request"]
    assert (request["model"], request["years"]) == ("ensemble", [1997, 2009])
    assert 80 <= request["ages"][1] < 100
    assert {"ages_limited", "level_break"} <= codes(body)
    assert sum(member["weight"] for member in body["result"]["members"]) == pytest.approx(1)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "renshaw_haberman", "exclude_years": [2001, [2003, 2004]]},
        {"model": "m8", "distribution": "binomial"},
        {"model": "lee_carter", "method": "svd", "refit_index": "total_deaths"},
        {"model": "linear_hazard"},
    ],
    ids=lambda options: options["model"],
)
def test_a_resolved_request_can_be_sent_again(client, window, options):
    first = finished(client, "/v1/fits", **window, **options)
    second = finished(client, "/v1/fits", **first["request"])
    assert (second["request"], second["result"]) == (first["request"], first["result"])
    assert len(table(client, first["id"], "rates")) == 90 * 11
    assert len(table(client, first["id"], "residuals")) == first["result"]["observation_count"]


def test_negative_binomial_reports_its_dispersion(client, window):
    options = {"model": "lee_carter", "distribution": "negative_binomial"}
    result = finished(client, "/v1/fits", **window, **options)["result"]
    peer = reference("negative_binomial_fits.csv").iloc[0]
    assert result["dispersion"] == pytest.approx(1 / peer.theta, rel=1e-6)


def test_wang_gives_the_published_parameters_and_its_tests(client, window, thai_fit):
    window = window | {"ages": [0, 101], "years": [1997, 2007]}
    body = finished(client, "/v1/fits", **window, model="wang")
    slopes = table(client, body["id"], "parameters").query("parameter == 'lambda'").value
    published = reference("wang_parameters_1997_2007.csv").query("sex == 'male'")["lambda"]
    assert slopes.to_numpy() == pytest.approx(published.to_numpy(), abs=2.1e-5)
    assert body["result"]["log_likelihood"] is None
    assert {"ages_not_believable", "trend_not_straight"} <= codes(body)
    assert table(client, body["id"], "trend-tests").age.tolist() == list(range(102))
    other = client.get(f"/v1/fits/{thai_fit('male')}/trend-tests")
    assert refusal(other)["code"] == "not_a_transform"


def test_ages_without_deaths_at_the_end_are_left_out(client):
    source = thailand("male").window((60, 70), (2000, 2009))
    rows = [
        {"year": int(year), "age": int(age), "sex": "male", "exposure": source.exposure[i, j]}
        | {"deaths": source.deaths[i, j] * (age < 69)}
        for i, age in enumerate(source.ages)
        for j, year in enumerate(source.years)
    ]
    dataset = client.post("/v1/datasets", json={"rows": rows}).json()["id"]
    body = finished(client, "/v1/fits", dataset_id=dataset, sex="male", model="lee_carter")
    assert body["request"]["ages"] == [60, 68]
    assert "ages_left_out" in codes(body)


def test_two_excluded_years_are_not_silently_taken_for_a_range(client, window):
    body = finished(client, "/v1/fits", **window, model="apc", exclude_years=[2002, 2005])
    assert "[[2002, 2005]]" in str(body["warnings"])
    assert body["result"]["observation_count"] == 90 * 9 - 12


@pytest.mark.parametrize(
    ("options", "code", "named"),
    [
        ({"model": "cbd", "method": "svd"}, "impossible_combination", "cbd takes likelihood"),
        ({"model": "wang", "distribution": "binomial"}, "impossible_combination", "lee_carter"),
        ({"distribution": "binomial"}, "impossible_combination", "ensemble takes poisson"),
        ({"model": "apc", "cohort_trend": "free"}, "impossible_combination", "renshaw_haberman"),
        (
            {"model": "lee_carter", "method": "wls", "distribution": "binomial"},
            "impossible_combination",
            "poisson",
        ),
        ({"model": "lee_carter", "refit_index": "total_deaths"}, "impossible_combination", "svd"),
        ({"model": "linear_hazard", "survival_years": 1}, "impossible_combination", "identify"),
        ({"ages": [0, 110]}, "ages_not_covered", "0 to 101"),
        ({"years": [1990, 2009]}, "years_not_covered", "1997 to 2009"),
        ({"years": [2008, 2009]}, "too_little_data", "3 years"),
        ({"exclude_years": [[1999, 2009]]}, "too_little_data", "3 years"),
        ({"model": "apc", "clip_cohorts": 60}, "too_little_data", "clip"),
        ({"ages": [40, 40]}, "too_little_data", "`ages`"),
    ],
)
def test_impossible_requests_are_refused_at_once(client, window, options, code, named):
    problem = refusal(client.post("/v1/fits", json=window | options))
    assert problem["code"] == code
    assert named in problem["detail"]


def test_every_listed_combination_can_be_fitted(client, window):
    entries = client.get("/v1/models").json()["items"]
    assert len(entries) == 13
    choices = [
        {"model": entry["name"], **choice}
        for entry in entries[1:]
        for choice in [
            *({"distribution": name} for name in entry["distributions"]),
            *({"method": name} for name in entry["methods"][1:]),
        ]
        or [{}]
    ]
    body = finished(client, "/v1/comparisons", **window | {"ages": [65, 84]}, models=choices)
    assert len(body["result"]["ranking"]) == len(choices)
    for candidate in body["result"]["ranking"]:
        full = candidate["options"]["model"] == "renshaw_haberman_full"
        assert candidate["statistics"]["converged"] or full, candidate


def test_the_dataset_s_own_ranges_can_be_asked_for_though_their_edges_are_empty(client):
    cells = [
        {"year": year, "age": age, "deaths": (age - 50) * (2020 - year), "exposure": 9000}
        | ({"deaths": 0, "exposure": 0} if age == 65 or year == 2010 else {})
        for year in range(2000, 2011)
        for age in range(60, 66)
    ]
    dataset = client.post("/v1/datasets?sex=male", json={"rows": cells}).json()
    whole = {"dataset_id": dataset["id"], "ages": dataset["ages"], "years": dataset["years"]}
    run = finished(client, "/v1/fits", sex="male", **whole)
    assert (run["request"]["ages"], run["request"]["years"]) == ([60, 64], [2000, 2009])
    assert codes(run) == {"ages_left_out", "years_left_out"}


def test_ages_past_the_believable_are_fitted_with_the_reason_for_doubt(client, window):
    run = finished(client, "/v1/fits", **window | {"ages": [60, 95]})
    (message,) = (one["message"] for one in run["warnings"] if one["code"] == "ages_not_believable")
    assert "believable to 89: death rates stop rising" in message
