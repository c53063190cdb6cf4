import io
from functools import partial

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.data import THAILAND_ILLNESS
from tests.illness import SEXES, published, stored_counts, stored_model
from tests.servers import finished, refusal

PATH = "/v1/illness-models"
STATES = ["healthy", "ill", "dead_from_illness", "dead_from_other"]


def upload(client, content):
    response = client.post("/v1/datasets", files={"file": content})
    assert response.status_code == 201, response.text
    return response.json()["id"]


@pytest.fixture
def model(client):
    return partial(stored_model, client)


def rows(client, run, table, **query):
    response = client.get(f"{PATH}/{run['id']}/{table}", params=query)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


def codes(run):
    return [warning["code"] for warning in run["warnings"]]


@pytest.mark.parametrize("sex", SEXES)
def test_every_candidate_is_shown_and_the_thesiss_are_chosen(model, sex):
    result = model(sex)["result"]
    for name, intensity in (("ill_mortality", "mu23"), ("other_mortality", "mu14")):
        (chosen,) = published("gm_fits", intensity=intensity, sex=sex, selected=True).itertuples()
        assert result[name]["order"] == [chosen.r, chosen.s]
        assert len(result[name]["candidates"]) == 9
        (shown,) = (c for c in result[name]["candidates"] if c["order"] == result[name]["order"])
        expected = published(
            "gm_coefficients", intensity=intensity, sex=sex, r=chosen.r, s=chosen.s
        )
        coefficients = pd.DataFrame(shown["coefficients"])
        assert coefficients.name.tolist() == expected.coefficient.tolist()
        assert_allclose(coefficients.value, expected.published, rtol=5e-4)
        assert_allclose(coefficients.p_value, expected.computed_p_value, rtol=5e-3)


def test_the_request_is_stored_with_its_defaults_resolved(model):
    request = model("male")["request"]
    assert (request["ages"], request["years"]) == ([20, 64], [2011, 2015])
    assert request["incidence"] == "chained"


@pytest.mark.parametrize(("method", "options"), [("chained", {}), ("restart", {"simulations": 0})])
def test_implied_prevalence_stands_beside_the_observed(client, model, method, options):
    run = model("female", incidence=method, **options)
    table = rows(client, run, "prevalence")
    expected = published("incidence_computed", basis="refitted", method=method, sex="female")
    assert table.age_group.tolist() == expected.age_group.tolist()
    assert_allclose(table.incidence, expected.sigma, rtol=1e-6)
    assert_allclose(table.observed_prevalence, expected.target_prevalence, rtol=1e-6)
    assert_allclose(table.implied_prevalence, expected.cohort_prevalence, rtol=1e-6)
    assert ("restart_overstates_incidence" in codes(run)) == (method == "restart")
    assert table.incidence_lower.isna().all() == (method == "restart")


def test_states_and_intensities_are_served_by_age_with_bands(client, model):
    response = client.get(f"{PATH}/{model('male')['id']}/table?format=csv")
    table = pd.read_csv(io.BytesIO(response.content), index_col="age")
    expected = published("intensities", sex="male")
    assert table.index.tolist() == list(range(20, 66))
    assert_allclose(table[STATES].sum(axis=1), 1, rtol=1e-12)
    assert_allclose(table.ill_mortality[expected.fit_age], expected.refitted_mu23, rtol=1e-6)
    assert_allclose(table.other_mortality[expected.fit_age], expected.refitted_mu14, rtol=1e-6)
    inner = table.loc[21:64]
    for name in ("incidence", "ill_mortality", "other_mortality", "healthy", "ill", "prevalence"):
        assert inner[name].between(inner[f"{name}_lower"], inner[f"{name}_upper"], "neither").all()
    assert rows(client, model("male"), "table", age=50).loc[0, STATES].tolist() == [1, 0, 0, 0]


def test_options_reach_the_model(client, model):
    run = model(
        "male",
        method="poisson",
        other_mortality_order=(1, 2),
        other_death_exposure="healthy",
        extra_mortality=1.5,
        ages=(40, 64),
        years=(2015, 2015),
        incidence_rates=(0.001, 0.002, 0.003, 0.004, 0.005),
    )
    groups, ages = rows(client, run, "prevalence"), rows(client, run, "table").dropna()
    assert run["request"]["incidence"] == "given"
    assert groups.observed_other_mortality.iloc[-1] == (22977 - 8138) / (1425391 - 97369)
    assert ages.incidence.tolist()[4:6] == [0.001, 0.002]
    assert_allclose(ages.ill_other_mortality, 2.5 * ages.other_mortality)
    assert run["result"]["other_mortality"]["candidates"][1]["criterion"] == "poisson"


@pytest.mark.thorough
def test_a_long_bootstrap_is_split_into_chunks(model):
    assert model("male", simulations=2001)["result"]["path_count"] == 2001


def test_other_mortality_improves_as_the_projection_does(client, model, thai_projection):
    projection = thai_projection("male")
    run = model("male", projection_id=projection)
    assert (run["result"]["base_year"], projection in run["inputs"]) == (2013, True)
    base, later = (
        client.get(f"/v1/projections/{projection}/table?year={year}").json()["rows"][50]["m"]
        for year in (2013, 2040)
    )
    still = rows(client, run, "table", age=40).loc[10]
    improved = rows(client, run, "table", age=40, issue_year=2030).loc[10]
    assert improved.other_mortality / still.other_mortality == pytest.approx(later / base)
    assert improved.ill_mortality == still.ill_mortality


def test_uneven_groups_with_an_open_end(client):
    counts = upload(
        client,
        b"year,sex,age,population,patients,illness_deaths,all_deaths\n"
        b"2020,F,0-14,900000,450,20,300\n2020,F,15-39,1500000,4500,230,1300\n"
        b"2020,F,40-49,600000,9000,500,1700\n2020,F,50,55000,1000,60,230\n"
        b"2020,F,51-69,900000,54000,3300,9000\n2020,F,70+,400000,60000,6000,25000\n",
    )
    run = finished(client, PATH, dataset_id=counts, sex="female", method="poisson", simulations=0)
    table = rows(client, run, "prevalence")
    assert table.age_group.tolist() == ["0-14", "15-39", "40-49", "50", "51-69"]
    assert_allclose(table.implied_prevalence, [0.0005, 0.003, 0.015, 1 / 55, 0.06], rtol=1e-10)
    assert "open_age_group_dropped" in codes(run)


def test_falling_prevalence_is_refused_at_once_by_its_group(client):
    counts = pd.read_csv(THAILAND_ILLNESS)
    counts.loc[counts.age_group == "45-49", ["patients", "illness_deaths"]] //= 5
    request = {"dataset_id": upload(client, counts.to_csv(index=False).encode()), "sex": "male"}
    problem = refusal(client.post(PATH, json=request))
    assert (problem["code"], problem["detail"][:15]) == ("negative_incidence", "Age group 45-49")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ill_mortality_order": [2, 1]}, "two constants"),
        ({"ill_mortality_order": [1, 2]}, "no finite optimum"),
        ({"other_mortality_order": [2, 0], "sex": "female"}, "goes negative"),
        ({"incidence": "restart", "incidence_rates": [0.1]}, "not both"),
        ({"incidence": "given"}, "needs `incidence_rates`"),
        ({"incidence_rates": []}, "0 rates were given for 9"),
        ({"ages": [20, 70]}, "60-64"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(client, options, message):
    request = {"dataset_id": stored_counts(client), "sex": "male"} | options
    assert message in refusal(client.post(PATH, json=request))["detail"]


def test_mortality_data_makes_no_illness_model(client, thai_dataset):
    response = client.post(PATH, json={"dataset_id": thai_dataset, "sex": "male"})
    assert refusal(response)["code"] == "wrong_dataset_kind"


@pytest.mark.parametrize("query", ["age=19", "age=65", "issue_year=2030"])
def test_a_table_outside_the_model_is_refused(client, model, query):
    problem = refusal(client.get(f"{PATH}/{model('male')['id']}/table?{query}"))
    assert problem["detail"].startswith(query.partition("=")[0])
