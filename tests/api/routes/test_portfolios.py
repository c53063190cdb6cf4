import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.data import thailand
from tests.pricing import codes, quote, standard_table, table_id
from tests.servers import finished, refusal

PATH = "/v1/portfolios"
POPULATION = thailand("male").window((30, 69), (2005, 2009))
EXPOSURE = 20_000
KNOWN = np.where(POPULATION.ages < 50, 0.5, 0.8)
DEATHS = np.random.default_rng(5).poisson(EXPOSURE * KNOWN[:, None] * POPULATION.rates)


def dataset(client, amount=1):
    rows = [
        {
            "year": 2005 + column,
            "age": 30 + row,
            "sex": "male",
            "deaths": int(deaths) * amount,
            "exposure": EXPOSURE * amount,
        }
        for (row, column), deaths in np.ndenumerate(DEATHS)
    ]
    return client.post("/v1/datasets", json={"name": "Insured men", "rows": rows}).json()["id"]


@pytest.fixture(scope="module")
def inputs(client, thai_projection):
    return {"projection_id": thai_projection("male"), "dataset_id": dataset(client)}


def table(client, projection_id):
    return pd.DataFrame(
        client.get(f"/v1/projections/{projection_id}/table?year=2010").json()["rows"]
    )


def test_a_given_prior_has_the_gamma_posterior_and_negative_binomial_deaths(client, inputs):
    prior = {"shape": 900, "rate": 1000}
    run = finished(client, PATH, **inputs, prior=prior, level=0.9, beyond_experience="hold")
    (found,) = run["result"]["factors"]
    expected = EXPOSURE * POPULATION.rates.sum()
    shape, rate = 900 + DEATHS.sum(), 1000 + expected
    assert found["actual_over_expected"] == pytest.approx(DEATHS.sum() / expected)
    assert found["credibility"] == pytest.approx(expected / rate)
    interval = stats.gamma(shape, scale=1 / rate).interval(0.9)
    assert (found["factor_lower"], found["factor_upper"]) == pytest.approx(interval)
    population, ours = table(client, inputs["projection_id"]), table(client, run["id"])
    np.testing.assert_allclose(ours.m, population.m * shape / rate)
    future = stats.nbinom(shape, rate / (rate + EXPOSURE * population.m[30:70].sum()))
    lower, upper = future.interval(0.9)
    predicted = {"year": 2010, "mean": future.mean(), "lower": lower, "upper": upper}
    assert run["result"]["total"]["predicted_deaths"] == pytest.approx(predicted)


def test_factors_by_band_recover_the_known_ones_and_widen_the_bands(client, inputs):
    run = finished(client, PATH, **inputs, age_bands=[[30, 49], [50, 69]])
    assert (
        run["request"].items() >= {"by": "age_band", "sex": "male", "years": [2005, 2009]}.items()
    )
    assert run["result"]["prior"]["estimated"]
    for found, known in zip(run["result"]["factors"], (0.5, 0.8), strict=True):
        assert found["factor_lower"] < known < found["factor_upper"] < 1.1 * known
    assert "0-29, 70-120" in run["warnings"][0]["message"]
    population, ours = table(client, inputs["projection_id"]), table(client, run["id"])
    assert (ours.m_upper / ours.m_lower)[80] > 1.5 * (population.m_upper / population.m_lower)[80]


def test_factors_by_age_are_priced_like_any_projection(client, inputs):
    run = finished(client, PATH, **inputs, by="age")
    assert [found["ages"] for found in run["result"]["factors"]] == [[x, x] for x in range(30, 70)]
    quote = {"product": "term", "age": 40, "term": 1, "interest": 0, "mortality_id": run["id"]}
    answer, row = client.post("/v1/quotes", json=quote).json(), table(client, run["id"]).loc[40]
    assert answer["net_single_premium"] == pytest.approx(row.q)
    assert answer["bands"]["net_single_premium"] == pytest.approx([row.q_lower, row.q_upper])


def test_experience_against_fixed_ratios_expects_the_adjusted_deaths(client, inputs):
    ratios = [{"age": 49, "ratio": 0.5}, {"age": 50, "ratio": 0.8}]
    fixed = finished(client, PATH, projection_id=inputs["projection_id"], ratios=ratios)
    scaled = table(client, fixed["id"]).m_upper / table(client, inputs["projection_id"]).m_upper
    np.testing.assert_allclose(scaled, np.where(np.arange(121) < 50, 0.5, 0.8))
    assert client.get(f"/v1/projections/{fixed['id']}/history?age=65").json()["rows"] == []
    total = finished(client, PATH, **inputs | {"projection_id": fixed["id"]})["result"]["total"]
    assert total["expected_deaths"] == pytest.approx(EXPOSURE * (KNOWN @ POPULATION.rates).sum())


def annuity(client, mortality_id, age):
    return quote(client, mortality_id=mortality_id, product="annuity", age=age, interest=0.03)


def test_factors_fade_and_bands_widen_beyond_the_experience(client, inputs):
    run = finished(client, PATH, **inputs)
    (found,), ours = run["result"]["factors"], table(client, run["id"])
    ratios = ours.m / table(client, inputs["projection_id"]).m
    assert run["result"]["experience_ages"] == [30, 69]
    np.testing.assert_allclose(ratios[30:70], found["factor"])
    np.testing.assert_allclose(ratios[[0, 10, 100, 120]], 1)
    assert (np.diff(ratios[69:101]) > 0).all()
    widths = ours.m_upper / ours.m_lower
    assert 1.5 * widths[69] < widths[80] < widths[95]
    held = finished(client, PATH, **inputs, beyond_experience="hold")
    answer, unfaded = annuity(client, run["id"], 80), annuity(client, held["id"], 80)
    lower, upper = answer["bands"]["net_single_premium"]
    assert lower < answer["net_single_premium"] < unfaded["net_single_premium"] < upper
    assert "starts_beyond_experience" in codes(answer)
    assert "starts_beyond_experience" not in codes(annuity(client, run["id"], 60))


def test_amounts_get_a_caution_and_the_band_of_their_lives(client, inputs):
    lives = finished(client, PATH, **inputs)
    amounts = finished(client, PATH, **inputs | {"dataset_id": dataset(client, 100_000)})
    assert "deaths_are_amounts" in codes(annuity(client, amounts["id"], 60))
    assert (lives["result"]["amount_per_death"], "deaths_are_amounts" in codes(lives)) == (
        None,
        False,
    )
    widths = [
        run["result"]["factors"][0]["factor_upper"] - run["result"]["factors"][0]["factor_lower"]
        for run in (lives, amounts)
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.2)


@pytest.mark.parametrize("rate", [None, 0.02], ids=["table", "improved table"])
def test_any_mortality_is_a_base(client, inputs, rate):
    base = table_id(client)
    if rate:
        request = {"mortality_id": base, "improvement": {"base_year": 2005, "rate": rate}}
        base = client.post("/v1/adjustments", json=request).json()["id"]
    run = finished(client, PATH, mortality_id=base, dataset_id=inputs["dataset_id"], sex="male")
    q = np.outer(standard_table().ultimate[10:50], (1 - (rate or 0)) ** np.arange(5))
    (found,), m = run["result"]["factors"], q / (1 - q / 2)
    assert found["expected_deaths"] == pytest.approx(EXPOSURE * m.sum())
    answer = quote(client, mortality_id=run["id"], product="term", age=30, term=1, interest=0)
    scaled = found["factor"] * m[0, 0]
    assert answer["net_single_premium"] == pytest.approx(scaled / (1 + scaled / 2))
    assert "factor_band_only" in codes(answer)
    assert answer["bands"]["net_single_premium"][0] < answer["net_single_premium"]
    assert annuity(client, run["id"], 65)["net_single_premium"] > 1


@pytest.mark.parametrize(
    ("choices", "named"),
    [
        ({"dataset_id": None}, "either"),
        ({"projection_id": None}, "mortality_id"),
        ({"age_bands": [[30, 50], [50, 69]]}, "must start above"),
        ({"sex": "female"}, "female"),
        ({"years": [2015, 2020]}, "2005-2009"),
        ({"prior": {"shape": 0, "rate": 1}}, "shape"),
        ({"dataset_id": None, "ratios": [{"age": 60, "ratio": 80}]}, "ratio"),
        ({"dataset_id": None, "ratios": [{"age": 60, "ratio": 1}], "smoothing_ages": 4}, "odd"),
    ],
)
def test_bad_portfolios_are_refused_by_name(client, inputs, choices, named):
    assert named in refusal(client.post(PATH, json=inputs | choices))["detail"]
