import io

import numpy as np
import pandas as pd
import pytest

from tests.data import ROOT, THAILAND
from tests.servers import finished, refusal
from tests.simulated import population

QUICK = {"simulations": 200, "horizon": 40}


def codes(body):
    return [warning["code"] for warning in body["warnings"]]


def read(client, id):
    return client.get(f"/v1/{id.rpartition('_')[0]}s/{id}").json()


def upload(client, rows, name):
    files = {"file": rows.to_csv(index=False).encode()}
    response = client.post("/v1/datasets", params={"name": name}, files=files)
    assert response.status_code == 201, response.text
    return response.json()


def thai_rows(last_year):
    rows = pd.read_csv(THAILAND, dtype={"age": str})
    return rows[rows.year <= last_year]


def made_up(last_year=2019, male_shift=0.0, female_shift=0.0):
    def rows(sex, shift, seed):
        one = population(size=1e6, shift=shift, seed=seed).window(years=(1990, last_year))
        ages, years = np.meshgrid(one.ages, one.years, indexing="ij")
        cells = {"year": years, "age": ages, "deaths": one.deaths, "exposure": one.exposure}
        return pd.DataFrame({name: each.ravel() for name, each in cells.items()}).assign(sex=sex)

    return pd.concat([rows("male", 0.4 + male_shift, 1), rows("female", female_shift, 2)])


def table(client, id, **query):
    response = client.get(f"/v1/projections/{id}/table", params={"format": "csv", **query})
    return pd.read_csv(io.StringIO(response.text))


def publish(client, **basis):
    response = client.post("/v1/bases", json={"interest": 0.03} | basis)
    assert response.status_code == 201, response.text
    return response.json()


@pytest.fixture(scope="module")
def thai(client, thai_dataset):
    return finished(client, "/v1/forecasts", dataset_id=thai_dataset, **QUICK)


def test_one_job_gives_a_basis_for_both_sexes(client, thai):
    publish(client, name="forecast-thai", mortality=thai["result"]["mortality"])
    policy = {"basis": "forecast-thai", "product": "term", "age": 40, "term": 20, "amount": 1000}
    men, women = (
        client.post("/v1/quotes", json=policy | {"sex": sex}).json() for sex in ("male", "female")
    )
    assert men["bands"]["net_premium"][0] < men["net_premium"] < men["bands"]["net_premium"][1]
    assert women["net_premium"] < men["net_premium"]
    assert "break_left_out" in codes(men)


def test_it_starts_after_the_thai_break_and_says_so_without_a_caution(thai):
    assert thai["request"]["years"] == [1999, 2009]
    assert codes(thai).count("break_left_out") == 1
    assert {warning["severity"] for warning in thai["warnings"]} == {"note"}


def test_what_it_makes_are_ordinary_runs_with_names_of_their_own(client, thai):
    made = [read(client, each["id"]) for each in thai["result"]["made"]]
    assert len({(each["id"][:3], each["name"]) for each in made}) == 4
    assert {client.get(f"/v1/jobs/{each['job_id']}").json()["status"] for each in made} == {
        "succeeded"
    }
    stored = read(client, thai["result"]["mortality"]["female"])
    again = finished(client, "/v1/projections", **stored["request"])
    assert table(client, again["id"], year=2030).equals(table(client, stored["id"], year=2030))
    assert refusal(client.delete(f"/v1/projections/{stored['id']}"), 409)["code"] == "in_use"


def test_stated_years_keep_the_break_and_warn_of_it(client, thai_dataset):
    options = {"years": [1997, 2009], "sex": "male", "simulations": 0}
    forecast = finished(client, "/v1/forecasts", dataset_id=thai_dataset, **options)
    assert list(forecast["result"]["mortality"]) == ["male"]
    assert "level_break" in codes(forecast)
    assert "break_left_out" not in codes(forecast)


def test_a_shock_that_one_sex_shows_more_weakly_is_left_out_for_both(client):
    late = np.arange(1990, 2020) >= 2018
    dataset = upload(client, made_up(male_shift=0.12 * late, female_shift=0.06 * late), "Shock")
    forecast = finished(client, "/v1/forecasts", dataset_id=dataset["id"], simulations=0)
    for fit_id in forecast["result"]["fits"].values():
        assert read(client, fit_id)["request"]["exclude_years"] == [2018, 2019]
    assert "shocks_left_out" in codes(forecast)
    kept = {"dataset_id": dataset["id"], "simulations": 0, "exclude_years": []}
    assert "shock_years" in codes(finished(client, "/v1/forecasts", **kept))
    alone = finished(client, "/v1/fits", dataset_id=dataset["id"], sex="female")
    assert "shock_years" in codes(alone)


def test_a_job_that_fails_midway_stores_nothing(client):
    dataset = upload(client, made_up(), "Fails")
    request = {"dataset_id": dataset["id"], "model": "lee_carter", "trend_years": [1950, 2000]}
    failed = client.post("/v1/forecasts?wait=60", json=request).json()
    assert failed["error"]["code"] == "year_not_covered"
    assert client.get("/v1/fits", params={"input_id": dataset["id"]}).json()["items"] == []


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"dataset_id": None}, "invalid_request"),
        ({"years": [1980, 2009]}, "years_not_covered"),
        ({"trend_years": [2000, 2009]}, "impossible_combination"),
        ({"replaces": "dataset_0123456789abcdef"}, "invalid_request"),
    ],
)
def test_a_wrong_request_is_refused_before_any_work(client, thai_dataset, fields, code):
    response = client.post("/v1/forecasts", json={"dataset_id": thai_dataset} | fields)
    assert refusal(response)["code"] == code


def chain(client, dataset_id, last_year):
    """Preparation, forecast and portfolio, each made by its own route."""
    steps = {"steps": [{"step": "replace_old_ages", "from_age": 85}]}
    prepared = client.post(f"/v1/datasets/{dataset_id}/preparations", json=steps).json()["id"]
    options = {"years": [2000, last_year], "closure": "coale_kisker", "seed": 7, **QUICK}
    forecast = finished(client, "/v1/forecasts", dataset_id=prepared, **options)
    mortality, ratios = forecast["result"]["mortality"], [{"age": 40, "ratio": 0.7}]
    insured = finished(client, "/v1/portfolios", projection_id=mortality["male"], ratios=ratios)
    return mortality | {"male": insured["id"]}


@pytest.fixture(scope="module")
def last_year(client):
    dataset = upload(client, thai_rows(2008), "To 2008")
    return publish(client, name="forecast-chain", mortality=chain(client, dataset["id"], 2008))


def test_like_gives_what_the_whole_chain_gives_by_hand(client, thai_dataset, last_year):
    refreshed = finished(client, "/v1/forecasts", dataset_id=thai_dataset, like="forecast-chain")
    for sex, by_hand in chain(client, thai_dataset, 2009).items():
        repeated = refreshed["result"]["mortality"][sex]
        assert table(client, repeated, year=2030).equals(table(client, by_hand, year=2030))
    assert "chain_changed" in codes(refreshed)
    assert refreshed["request"]["closure"] == "coale_kisker"
    assert client.get("/v1/bases/forecast-chain").json()["version"] == 1
    published = publish(client, **refreshed["result"]["basis"] | {"name": "forecast-next"})
    assert published["request"]["mortality"] == refreshed["result"]["mortality"]


def test_like_takes_an_option_even_if_it_is_the_default(client, last_year):
    changed = finished(client, "/v1/forecasts", like="forecast-chain@1", closure="kannisto")
    projection = read(client, changed["result"]["mortality"]["female"])
    assert (projection["request"]["closure"], projection["request"]["seed"]) == ("kannisto", 7)


def test_like_does_not_prepare_data_twice(client, thai_dataset, last_year):
    def prepared(*steps):
        body = {"steps": [{"step": step} for step in steps]}
        return client.post(f"/v1/datasets/{thai_dataset}/preparations", json=body).json()["id"]

    request = {"like": "forecast-chain", "simulations": 0}
    same = finished(client, "/v1/forecasts", dataset_id=prepared("replace_old_ages"), **request)
    assert not any(each["id"].startswith("dataset") for each in same["result"]["made"])
    other = prepared("spread_unknown_ages", "replace_old_ages")
    response = client.post("/v1/forecasts", json=request | {"dataset_id": other})
    assert refusal(response)["code"] == "prepared_twice"


def test_like_leaves_out_a_shock_in_the_new_years(client):
    old = upload(client, made_up(2017), "Calm")["id"]
    forecast = finished(client, "/v1/forecasts", dataset_id=old, simulations=0)
    publish(client, name="forecast-calm", mortality=forecast["result"]["mortality"])
    shift = 0.2 * (np.arange(1990, 2020) == 2019)
    new = upload(client, made_up(2019, shift, shift), "Shocked")["id"]
    refreshed = finished(client, "/v1/forecasts", dataset_id=new, like="forecast-calm")
    fit = read(client, refreshed["result"]["fits"]["male"])["request"]
    assert (fit["years"], fit["exclude_years"]) == ([1990, 2019], [2019])
    assert "shocks_left_out" in codes(refreshed)


def adjusted(client, mortality_id, base_year, projection_id):
    improvement = {"base_year": base_year, "projection_id": projection_id}
    request = {"mortality_id": mortality_id, "multiplier": 0.9, "improvement": improvement}
    response = client.post("/v1/adjustments", json=request)
    assert response.status_code == 201, response.text
    return response.json()["id"]


@pytest.mark.thorough
def test_like_repeats_adjustments_and_keeps_what_does_not_rest_on_the_data(client, thai_dataset):
    policies = (ROOT / "service" / "examples" / "invented_term_policies.csv").read_bytes()
    book = client.post("/v1/books", files={"file": policies}).json()["id"]
    study = {"book_id": book, "period": ["2015-01-01", "2024-12-31"]}
    alone = finished(client, "/v1/studies", **study)["id"]
    own = finished(client, "/v1/graduations", study_id=alone, sex="male", simulations=0)["id"]

    def on(dataset_id):
        window = {"sex": "male", "simulations": 0}
        forecast = finished(client, "/v1/forecasts", dataset_id=dataset_id, **window)
        men = forecast["result"]["mortality"]["male"]
        against = finished(client, "/v1/studies", **study, expected={"total": men})["id"]
        ratio = finished(client, "/v1/graduations", study_id=against, standard_id=men, **window)
        return adjusted(client, own, 2020, men), ratio["id"]

    improved, ratio = on(upload(client, thai_rows(2008), "For tables")["id"])
    classes = {"select": {"mortality": {"male": ratio}}}
    publish(client, name="forecast-own", mortality={"male": improved}, classes=classes)
    result = finished(client, "/v1/forecasts", dataset_id=thai_dataset, like="forecast-own")[
        "result"
    ]
    assert {own, alone}.isdisjoint(each["replaces"] for each in result["made"])
    repeated = result["mortality"], result["basis"]["classes"]["select"]["mortality"]
    for again, by_hand in zip(repeated, on(thai_dataset), strict=True):
        assert table(client, again["male"], year=2030).equals(table(client, by_hand, year=2030))


def test_like_warns_when_a_table_moves_on_and_its_base_year_does_not(client, thai_dataset):
    window = {"dataset_id": upload(client, thai_rows(2008), "Pooled")["id"], "sex": "male"}
    men = finished(client, "/v1/forecasts", **window, simulations=0)["result"]["mortality"]["male"]
    pooled = finished(client, "/v1/graduations", **window, years=[2006, 2008], simulations=0)["id"]
    publish(client, name="forecast-pooled", mortality={"male": adjusted(client, pooled, 2007, men)})
    refreshed = finished(client, "/v1/forecasts", dataset_id=thai_dataset, like="forecast-pooled")
    assert "base_year_kept" in codes(refreshed)


@pytest.mark.thorough
def test_like_takes_a_later_study_for_the_one_that_was_fitted(client):
    policies = (ROOT / "service" / "examples" / "invented_term_policies.csv").read_bytes()
    book = client.post("/v1/books", files={"file": policies}).json()["id"]
    old, new = (
        finished(client, "/v1/studies", book_id=book, period=["2015-01-01", f"{year}-12-31"])["id"]
        for year in (2023, 2024)
    )
    options = {"sex": "male", "ages": [40, 60], "simulations": 0}
    forecast = finished(client, "/v1/forecasts", dataset_id=old, **options)
    publish(client, name="forecast-study", mortality=forecast["result"]["mortality"])
    refreshed = finished(client, "/v1/forecasts", dataset_id=new, like="forecast-study")
    fit = read(client, refreshed["result"]["fits"]["male"])["request"]
    assert (fit["dataset_id"], fit["years"][1]) == (new, 2024)


def test_like_graduates_a_later_study_to_its_end(client, thai_dataset, thai_projection):
    policies = (ROOT / "service" / "examples" / "invented_term_policies.csv").read_bytes()
    book = client.post("/v1/books", files={"file": policies}).json()["id"]
    men = thai_projection("male")

    def graduated(year):
        period, law = ["2015-01-01", f"{year}-12-31"], {"method": "gompertz", "ages": [40, 70]}
        study = finished(
            client, "/v1/studies", book_id=book, period=period, expected={"total": men}
        )
        own = finished(client, "/v1/graduations", study_id=study["id"], sex="male", **law)
        return study["id"], own["id"]

    (_, old), (later, by_hand) = graduated(2020), graduated(2024)
    publish(client, name="forecast-law", mortality={"male": old})
    national = {"like": "forecast-law", "dataset_id": thai_dataset}
    assert refusal(client.post("/v1/forecasts", json=national))["code"] == "nothing_to_repeat"
    classes = {"improved": {"mortality": {"male": adjusted(client, old, 2018, men)}}}
    publish(client, name="forecast-law", mortality={"male": old}, classes=classes)
    refreshed = finished(client, "/v1/forecasts", dataset_id=later, like="forecast-law")
    assert table(client, refreshed["result"]["mortality"]["male"]).equals(table(client, by_hand))
    assert refreshed["result"]["fits"] == {}
    assert "base_year_kept" in codes(refreshed)
