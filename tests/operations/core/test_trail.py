"""Cautions follow the trail of inputs to a price, and their remedies work."""

import io

import pandas as pd
import pytest

from tests.data import ROOT, THAILAND
from tests.servers import finished

TERM = {"product": "term", "age": 40, "term": 20, "amount": 1_000_000}
MEN = {"sex": "male", "years": [1999, 2009]}


def cautions(answer):
    return {each["code"]: each for each in answer["warnings"] if each["severity"] == "caution"}


def follow(client, remedy):
    answer = client.request(*remedy["route"].split(), json=remedy["fields"])
    location = answer.raise_for_status().headers["Location"]
    return client.get(location, params={"wait": 120} if answer.status_code == 202 else {}).json()


def quote(client, **fields):
    return client.post("/v1/quotes", json=TERM | fields).raise_for_status().json()


@pytest.fixture(scope="module")
def sound(client, thai_dataset):
    fit = finished(client, "/v1/fits", dataset_id=thai_dataset, **MEN)
    return fit, finished(client, "/v1/projections", fit_id=fit["id"])


@pytest.fixture(scope="module")
def shocked(client):
    data = pd.read_csv(THAILAND).query("sex == 'male' and year >= 1999")
    data = data[pd.to_numeric(data.age, errors="coerce") < 90].copy()
    data["deaths"] *= 1 + 0.5 * (data.year == 2005)
    return client.post("/v1/datasets", content=data.to_csv(index=False)).json()


def test_a_sound_default_run_has_notes_and_no_caution(client, sound):
    fit, projection = sound
    priced = quote(client, mortality_id=projection["id"], interest=0.03, issue_year=2012)
    assert [cautions(each) for each in (fit, projection, priced)] == [{}, {}, {}]
    assert "long_run_assumed" in [each["code"] for each in projection["warnings"]]


def test_cover_that_starts_long_after_the_data_has_a_caution(client, sound):
    priced = quote(client, mortality_id=sound[1]["id"], interest=0.03, issue_year=2027)
    assert (
        "18 years after the data ends, in 2009" in cautions(priced)["data_out_of_date"]["message"]
    )


def test_a_portfolios_caution_reaches_every_kind_of_price(client, sound):
    experience = "year,age,deaths,exposure\n2009,60,900,2900"
    dataset = client.post("/v1/datasets?sex=male", content=experience).json()["id"]
    portfolio = finished(client, "/v1/portfolios", projection_id=sound[1]["id"], dataset_id=dataset)
    mortality = {"male": portfolio["id"], "female": sound[1]["id"]}
    basis = {"name": "trail", "mortality": mortality, "interest": 0.03}
    assert "unusual_factor" in cautions(client.post("/v1/bases", json=basis).json())
    man = {"basis": "trail", "sex": "male"}
    assert {"unusual_factor", "data_out_of_date"} <= cautions(
        quote(client, **man, issue_year=2027)
    ).keys()
    assert list(cautions(quote(client, basis="trail", sex="female", record=True))) == [
        "sex_mismatch"
    ]
    for answer in (
        client.get("/v1/premium", params=TERM | man),
        client.get("/v1/rate-card", params=man | {"product": "term", "ages": 40, "terms": 5}),
        client.post("/v1/quotes/batch", params=man, content="product,age,term\nterm,40,5"),
    ):
        assert "unusual_factor" in answer.headers["Lifecast-Warnings"]
    sheets = pd.read_excel(
        io.BytesIO(client.get("/v1/bases/trail/workbook").content), None, engine="calamine"
    )
    assert any("times those expected" in sheet.to_csv() for sheet in sheets.values())


def test_a_shock_reaches_the_price_until_its_remedy_is_followed(client, shocked):
    def priced(fit):
        projection = finished(client, "/v1/projections", fit_id=fit["id"], simulations=0)
        return cautions(quote(client, mortality_id=projection["id"], interest=0.03))

    remedy = priced(finished(client, "/v1/fits", dataset_id=shocked["id"], **MEN))["shock_years"][
        "remedy"
    ]
    assert remedy["fields"]["exclude_years"] == [2005]
    assert "shock_years" not in priced(follow(client, remedy))


def test_a_datasets_remedies_mend_it(client, shocked):
    assert "shock_years" not in cautions(follow(client, cautions(shocked)["shock_years"]["remedy"]))
    rows = "year,age,deaths,exposure\n2009,60,30,2900\n2009,61,33,2800\n2009,unknown,9,0"
    unknown = client.post("/v1/datasets?sex=male", content=rows).json()
    assert cautions(follow(client, cautions(unknown)["unknown_ages"]["remedy"])) == {}


def test_a_study_passes_on_its_own_cautions_and_not_those_of_its_expected_table(client):
    accidents = (ROOT / "tests" / "reference" / "tables" / "accident_only.xml").read_text()
    table = client.post("/v1/tables?sex=female", content=accidents).json()["id"]
    policies = (ROOT / "service" / "examples" / "invented_term_policies.csv").read_text()
    faulty = policies + policies.splitlines()[-1]
    book = client.post("/v1/books", content=faulty).json()["id"]
    period, expected = ["2015-01-01", "2024-12-31"], {"total": table}
    study = finished(client, "/v1/studies", book_id=book, period=period, expected=expected)
    of_table = {"not_all_causes", "sex_mismatch"}
    assert of_table <= cautions(study).keys()
    men = {"study_id": study["id"], "sex": "male", "simulations": 0}
    law = finished(client, "/v1/graduations", **men, method="gompertz")
    priced = cautions(quote(client, mortality_id=law["id"], interest=0.03))
    assert "records_left_out" in priced
    assert of_table.isdisjoint(priced)
    assert of_table <= cautions(finished(client, "/v1/graduations", **men, method="ratio")).keys()
