"""`product: critical_illness`, through every route that prices."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from service.actuarial.pricing.illness_cover import Cover
from tests.illness import SEXES, nested_quadrature, published, stored_model, thai_model
from tests.pricing import codes
from tests.servers import refusal

QUARTER_OF_PREMIUM = {"initial_share_of_premium": 0.25, "renewal_share_of_premium": 0.25}
POLICY = {"product": "critical_illness", "sex": "male", "age": 40, "term": 5, "amount": 1000}


def publish(client, name, **options):
    mortality = {sex: stored_model(client, sex, **options)["id"] for sex in SEXES}
    basis = {"name": name, "mortality": mortality, "interest": 0.03, "expenses": QUARTER_OF_PREMIUM}
    assert client.post("/v1/bases", json=basis).status_code == 201
    return name


@pytest.fixture(scope="module")
def chained(client):
    return publish(client, "illness-chained")


@pytest.fixture(scope="module")
def restart(client):
    return publish(client, "illness-restart", incidence="restart", simulations=0)


def quote(client, **fields):
    response = client.post("/v1/quotes", json=POLICY | fields)
    assert response.status_code == 200, response.text
    return response.json()


@pytest.mark.parametrize("method", ["chained", "restart"])
def test_a_batch_matches_every_recalculated_premium(client, request, method):
    expected = published("premiums_computed", basis="refitted", method=method)
    policies = expected[["sex", "issue_age", "term", "acceleration"]]
    query = {"product": "critical_illness", "amount": 1000, "premium_term": 1, "format": "csv"}
    response = client.post(
        "/v1/quotes/batch",
        params=query | {"basis": request.getfixturevalue(method)},
        content=policies.rename(columns={"issue_age": "age"}).to_csv(index=False),
    )
    assert response.headers.get("lifecast-error-count") == "0", response.text
    priced = pd.read_csv(io.BytesIO(response.content))
    assert_allclose(priced.net_single_premium, expected.net_per_1000, rtol=1e-4)
    assert_allclose(priced.gross_premium, expected.gross_per_1000, rtol=1e-4)


def test_the_thesiss_premiums_come_with_a_warning(client, restart):
    for row in published("premiums").itertuples():
        fields = {"sex": row.sex, "age": 25, "term": 1, "acceleration": row.acceleration}
        answer = quote(client, basis=restart, **fields)
        premiums = round(answer["net_premium"], 2), round(answer["gross_premium"], 2)
        assert premiums == (row.net_per_1000, row.gross_per_1000)
        assert "restart_overstates_incidence" in [each["code"] for each in answer["warnings"]]


def test_only_cover_in_the_first_age_group_is_warned_of_its_earlier_cases(client, chained):
    young, older = (codes(quote(client, basis=chained, age=age)) for age in (24, 25))
    assert (young, older) == (["first_group_starts_healthy", *older], ["illness_band_narrow"])


def test_level_premiums_are_paid_while_healthy(client, chained):
    answer = quote(client, basis=chained, term=20, premium_term=10)
    table = client.get(f"/v1/illness-models/{stored_model(client, 'male')['id']}/table?age=40")
    healthy = np.array([row["healthy"] for row in table.json()["rows"][:10]])
    annuity = healthy @ 1.03 ** -np.arange(10)
    assert answer["net_premium"] == pytest.approx(answer["net_single_premium"] / annuity, rel=1e-12)
    assert answer["gross_premium"] == pytest.approx(answer["net_premium"] / 0.75, rel=1e-12)


def test_periods_and_bands_are_the_same_by_quote_premium_and_rate_card(client, chained):
    fields = {"basis": chained, "acceleration": 0.5, "waiting_days": 90, "survival_days": 30}
    answer = quote(client, **fields)
    cover = Cover(40, 5, 0.5, 90, 30)
    expected = 1000 * nested_quadrature(thai_model("refitted", "chained", "male"), cover, 0.03)
    assert answer["net_single_premium"] == pytest.approx(expected, rel=1e-9)
    lower, upper = answer["bands"]["gross_premium"]
    assert lower < answer["gross_premium"] < upper
    query = POLICY | fields | {"field": "gross_premium_upper"}
    assert float(client.get("/v1/premium", params=query).text) == pytest.approx(upper, rel=1e-12)
    grid = query | {"ages": "40,60", "terms": "5,10"}
    del grid["age"], grid["term"]
    at_40, at_60 = client.get("/v1/rate-card", params=grid).json()["rows"]
    assert (at_40["term_5"], at_60["term_10"]) == (pytest.approx(upper, rel=1e-12), None)


def test_a_rate_cards_bands_are_those_of_single_quotes(client, chained):
    fields = {"basis": chained, "acceleration": 1, "premium_frequency": 4, "premium_term": 3}
    query = POLICY | fields | {"field": "gross_premium_lower", "ages": "40", "terms": "3,7,20"}
    del query["age"], query["term"]
    (row,) = client.get("/v1/rate-card", params=query).json()["rows"]
    for term in (3, 7, 20):
        lower, _ = quote(client, **fields, term=term)["bands"]["gross_premium"]
        assert row[f"term_{term}"] == pytest.approx(lower, rel=1e-12)


def test_a_batch_of_many_different_covers_with_bands_runs_as_a_job(client, chained):
    content = "\n".join(["acceleration", *(str(share / 300) for share in range(301))])
    query = POLICY | {"basis": chained, "premium_term": 1}
    at_once = client.post("/v1/quotes/batch", params=query | {"bands": False}, content=content)
    assert (at_once.status_code, at_once.headers.get("location")) == (200, None)
    job = client.post("/v1/quotes/batch", params=query | {"wait": 120}, content=content)
    assert job.headers["location"].startswith("/v1/batches/")
    plain, banded = (pd.read_csv(io.BytesIO(each.content)) for each in (at_once, job))
    assert banded[list(plain)].equals(plain)
    assert (banded.net_premium_lower < banded.net_premium).all()


def test_the_reserve_is_that_of_a_healthy_life(client, chained):
    answer = quote(client, basis=chained, term=20, acceleration=1, reserves=True)
    later = quote(client, basis=chained, age=50, term=10, acceleration=1)
    annuity = later["net_single_premium"] / later["net_premium"]
    expected = later["net_single_premium"] - answer["net_premium"] * annuity
    assert answer["reserves"][10]["net"] == pytest.approx(expected, rel=1e-10)


def test_improving_mortality_lowers_the_price_of_accelerated_cover(client, thai_projection):
    model = stored_model(client, "male", projection_id=thai_projection("male"))
    fields = {"mortality_id": model["id"], "interest": 0.03, "acceleration": 1}
    now, later = (quote(client, issue_year=year, **fields)["net_premium"] for year in (2013, 2040))
    assert later < now


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"age": 19}, "age_not_covered"),
        ({"age": 61}, "term_not_covered"),
        ({"age": 58, "age_rating": 3}, "term_not_covered"),
        ({"acceleration": 1.5}, "invalid_request"),
    ],
)
def test_cover_outside_the_model_is_refused(client, chained, fields, code):
    response = client.post("/v1/quotes", json=POLICY | {"basis": chained} | fields)
    assert refusal(response)["code"] == code


@pytest.fixture(scope="module")
def joined(client, thai_projection):
    basis = {
        "name": "life-and-illness",
        "mortality": {"male": thai_projection("male")},
        "illness": {"male": stored_model(client, "male")["id"]},
        "classes": {"smoker": {"multiplier": 2}},
        "interest": 0.03,
        "issue_year": 2018,
        "lapses": [0.1, 0.05],
    }
    assert client.post("/v1/bases", json=basis).status_code == 201
    return basis["name"]


@pytest.mark.parametrize("life", [{}, {"risk_class": "smoker"}])
def test_beside_a_life_mortality_death_cover_costs_what_term_cover_does(client, joined, life):
    cover = {"basis": joined, "term": 20, **life}
    term = quote(client, **cover, product="term", death_timing="moment_of_death")
    plain, nearly = (quote(client, **cover, acceleration=share) for share in (0, 1e-9))
    assert (plain["gross_premium"], plain["bands"]) == (term["gross_premium"], term["bands"])
    # Through the four states, deaths fall a little differently within each year.
    single = [nearly["net_single_premium"], *nearly["bands"]["net_single_premium"]]
    expected = [term["net_single_premium"], *term["bands"]["net_single_premium"]]
    assert single == pytest.approx(expected, rel=5e-4)
    assert quote(client, **cover, acceleration=1)["net_premium"] > nearly["net_premium"]
    assert ("incidence_not_by_class" in codes(nearly)) == bool(life)


def test_a_quote_says_what_its_band_and_its_deaths_leave_out(client, chained, joined):
    alone = quote(client, basis=chained, acceleration=0)
    assert {"illness_band_narrow", "illness_own_deaths"} <= set(codes(alone))
    assert "illness_own_deaths" not in codes(quote(client, basis=joined, acceleration=0.5))


@pytest.mark.parametrize("timing", ["yearly", "monthly"])
def test_lapses_weigh_each_years_claims_and_premiums(client, timing):
    fields = {"mortality_id": stored_model(client, "male")["id"], "interest": 0.03}
    by_term = [quote(client, **fields, term=term) for term in range(1, 6)]
    claims = np.diff([each["net_single_premium"] for each in by_term], prepend=0)
    paid = np.diff(
        [each["net_single_premium"] / each["net_premium"] for each in by_term], prepend=0
    )
    staying = np.array([1, 0.8, 0.72, 0.648, 0.5832])
    within = (
        1.0
        if timing == "yearly"
        else np.mean(np.array([[0.8], *[[0.9]] * 4]) ** (np.arange(12) / 12), axis=1)
    )
    kept = np.array([0.6, 0.95, 0.95, 0.95, 0.95])
    fields |= {"lapses": [0.2, 0.1], "lapse_timing": timing, "commission": [0.4, 0.05]}
    answer = quote(client, **fields, reserves=True, profit_test=True)
    expected = (claims * within) @ staying / (paid * kept @ staying)
    # Claims are not quite even over the months of a year.
    tolerance = 1e-10 if timing == "yearly" else 1e-3
    assert answer["gross_premium"] == pytest.approx(expected, rel=tolerance)
    reserves = [each["gross"] for each in answer["reserves"]]
    assert [reserves[0], reserves[5], answer["profit_test"]["npv"]] == pytest.approx(
        [0] * 3, abs=1e-9
    )
    if timing == "yearly":
        last_year = (claims[4] - 0.95 * expected * paid[4]) / paid[4]
        assert reserves[4] == pytest.approx(last_year, rel=1e-9)


def test_a_profit_target_is_earned_on_critical_illness(client, thai_projection):
    fields = {
        "mortality_id": thai_projection("male"),
        "illness": stored_model(client, "male")["id"],
    }
    fields |= {"interest": 0.03, "lapses": [0.1], "surrender_values": [0.8], "commission": [0.6, 0]}
    target = {"profit": {"discount_rate": 0.1, "margin": 0.06}, "profit_test": True}
    test = quote(client, **fields, **target, acceleration=0.5, term=20)["profit_test"]
    assert test["margin"] == pytest.approx(0.06, abs=1e-9)
    assert test["bands"]["npv"][0] < test["npv"] < test["bands"]["npv"][1]
    assert sum(year["surrenders"] for year in test["years"]) > 0


def test_smooth_incidence_has_no_jump_and_keeps_the_prevalence(client):
    steps, smooth = (
        stored_model(client, "male", **shape)["id"] for shape in ({}, {"incidence_shape": "smooth"})
    )

    def rows(model, name):
        return pd.DataFrame(client.get(f"/v1/illness-models/{model}/{name}").json()["rows"])

    before, after = (
        rows(each, "table").set_index("age").incidence.pct_change() for each in (steps, smooth)
    )
    assert (before[45], after[45]) == pytest.approx((0.77, 1.77 ** (1 / 5) - 1), abs=0.01)
    assert after.diff().abs().max() < 0.1
    fitted = rows(smooth, "prevalence")
    assert_allclose(fitted.implied_prevalence, fitted.observed_prevalence, rtol=1e-3)
    answer = quote(client, mortality_id=smooth, interest=0.03, age=44, term=1)
    lower, upper = answer["bands"]["net_premium"]
    assert lower < answer["net_premium"] < upper
