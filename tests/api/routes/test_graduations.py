import numpy as np
import pandas as pd
import pytest

from tests.data import ROOT, reference
from tests.pricing import codes, publish, quote, table_id, warning
from tests.servers import finished, refusal

AGES = reference("graduation/graduation_age_data.csv")
POLICIES = ROOT / "service" / "examples" / "invented_term_policies.csv"


def rows_of(client, path, **query):
    response = client.get(path, params=query)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


@pytest.fixture(scope="module")
def counts(client):
    """The peer's deaths and exposures by age, as a dataset of one year."""
    rows = AGES[["age", "deaths", "exposure"]].assign(year=2020, sex="male")
    response = client.post("/v1/datasets", files={"file": rows.to_csv(index=False)})
    assert response.status_code == 201, response.text
    ages = [int(AGES.age.min()), int(AGES.age.max())]
    return {"dataset_id": response.json()["id"], "sex": "male", "ages": ages}


@pytest.fixture(scope="module")
def study(client, thai_projection):
    book = client.post("/v1/books", files={"file": POLICIES.read_bytes()}).json()
    expected = {sex: thai_projection(sex) for sex in ("male", "female")}
    period = ["2015-01-01", "2024-12-31"]
    return finished(client, "/v1/studies", book_id=book["id"], period=period, expected=expected)


def test_a_law_gives_the_peers_rates_and_prices_on_them(client, counts):
    made = finished(client, "/v1/graduations", **counts, method="makeham")
    peer = reference("graduation/laws_rates.csv")
    rates = rows_of(client, f"/v1/graduations/{made['id']}/rates")
    np.testing.assert_allclose(rates.graduated_rate, peer.makeham, rtol=1e-6)
    policy = {"product": "term", "age": 60, "term": 1, "interest": 0}
    priced = quote(client, mortality_id=made["id"], **policy)
    force = peer.set_index("age").makeham[60]
    assert priced["net_single_premium"] == pytest.approx(-np.expm1(-force), rel=1e-6)
    low, high = priced["bands"]["net_single_premium"]
    assert low < priced["net_single_premium"] < high


def test_candidates_are_ranked_and_best_takes_the_first(client, counts):
    result = finished(client, "/v1/graduations", **counts, method="best")["result"]
    criteria = [each["aic"] for each in result["candidates"]]
    assert criteria == sorted(criteria)
    assert len(criteria) == 6
    assert result["method"] == result["candidates"][0]["method"]


def test_a_curve_of_the_wrong_shape_is_rejected_and_its_remedy_works(client, thai_dataset):
    window = {"dataset_id": thai_dataset, "sex": "male", "years": [2009, 2009], "ages": [0, 80]}
    wrong = finished(client, "/v1/graduations", **window, method="gompertz")
    remedy = warning(wrong, "graduation_rejected")["remedy"]
    mended = finished(client, "/v1/graduations", **remedy["fields"])
    assert mended["result"]["deviance"] < wrong["result"]["deviance"] / 100


def test_records_become_a_table_that_improves_and_prices_with_a_band(
    client, study, thai_projection
):
    made = finished(client, "/v1/graduations", study_id=study["id"], sex="male")
    policies = pd.read_csv(POLICIES).query("sex == 'M' and status == 'death'")
    assert made["result"]["deaths"] == (policies.exit_date >= "2015").sum()
    assert (made["result"]["method"], made["request"]["standard_id"]) == (
        "ratio",
        thai_projection("male"),
    )
    assert {"standard_assumed", "rates_of_one_period"} <= set(codes(made))

    year = made["result"]["central_year"]
    improvement = {"base_year": year, "projection_id": thai_projection("male")}
    request = {"mortality_id": made["id"], "improvement": improvement}
    improved = client.post("/v1/adjustments", json=request).json()
    publish(client, name="own-table", mortality={"male": improved["id"]}, interest=0.03)
    policy = {"product": "term", "sex": "male", "age": 45, "term": 20, "issue_year": 2025}
    fixed = quote(client, mortality_id=made["id"], interest=0.03, **policy)
    priced = quote(client, basis="own-table", **policy)
    low, high = priced["bands"]["net_premium"]
    assert low < priced["net_premium"] < min(high, fixed["net_premium"])
    assert "rates_of_one_period" in codes(fixed)
    assert {"rates_of_one_period", "base_year_differs"}.isdisjoint(codes(priced))
    early = request | {"improvement": improvement | {"base_year": 2000}}
    assert "base_year_differs" in codes(client.post("/v1/adjustments", json=early).json())


def test_a_select_graduation_has_a_curve_for_each_policy_year(client, study):
    made = finished(client, "/v1/graduations", study_id=study["id"], sex="total", select_period=2)
    rates = rows_of(client, f"/v1/graduations/{made['id']}/rates").fillna({"policy_year": 3})
    by_year = rates.groupby("policy_year")[["deaths", "exposure"]].sum()
    counted = rows_of(client, f"/v1/studies/{study['id']}/table", by="policy_year")
    counted = counted.groupby(counted.policy_year.clip(upper=3))[["deaths", "exposure"]].sum()
    np.testing.assert_allclose(by_year, counted)
    assert rates.fitted_deaths.sum() == pytest.approx(study["result"]["deaths"])


def test_far_from_the_data_a_ratio_returns_to_its_standard(client, study):
    own = {"study_id": study["id"], "sex": "female", "standard_id": table_id(client)}
    made = finished(client, "/v1/graduations", **own, ages=[25, 55])
    table = rows_of(client, f"/v1/graduations/{made['id']}/table").set_index("age")
    standard = reference("standard_ultimate_life_table.csv").set_index("age").q
    assert table.q[45] > 1.3 * standard[45]
    assert table.q[105] == pytest.approx(standard[105], rel=0.02)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"method": "ratio"}, "standard_id"),
        ({"select_period": 2}, "policy years"),
        ({"method": "perks", "smoothing": 10}, "whittaker_henderson"),
        ({"study_id": "study_0123456789abcdef"}, "either"),
    ],
)
def test_options_that_cannot_apply_are_refused_by_name(client, counts, fields, words):
    assert words in refusal(client.post("/v1/graduations", json=counts | fields))["detail"]
