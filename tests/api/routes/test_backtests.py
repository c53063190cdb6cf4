import io

import numpy as np
import pandas as pd
import pytest

from tests.data import thailand
from tests.servers import finished, refusal
from tests.simulated import population

PATH = "/v1/backtests"


@pytest.fixture(scope="module")
def thai(thai_dataset):
    return {"dataset_id": thai_dataset, "sex": "male", "years": [1999, 2009], "simulations": 200}


@pytest.fixture(scope="module")
def usual(client, thai):
    return finished(client, PATH, **thai)


def table(client, backtest):
    response = client.get(f"{PATH}/{backtest['id']}/table", params={"format": "csv"})
    return pd.read_csv(io.StringIO(response.text))


def codes(body):
    return {warning["code"] for warning in body["warnings"]}


def upload(client, experience):
    rows = [
        {"year": year, "age": age, "sex": "male", "deaths": deaths, "exposure": exposure}
        for age, *cells in zip(
            experience.ages.tolist(), experience.deaths, experience.exposure, strict=True
        )
        for year, deaths, exposure in zip(experience.years.tolist(), *cells, strict=True)
        if np.isfinite(deaths)
    ]
    return client.post("/v1/datasets", json={"rows": rows}).json()["id"]


def test_defaults_are_resolved_and_recorded(client, usual):
    request = usual["request"]
    assert (request["origins"], request["horizon"]) == ([2003, 2004, 2005, 2006], 3)
    assert [(model["model"], model["uncertainty"]) for model in request["models"]] == [
        ("ensemble", "calibrated"),
        ("lee_carter", "calibrated"),
    ]
    assert finished(client, PATH, **request)["result"] == usual["result"]


def test_the_ensemble_beats_lee_carter_and_unchanged_rates_on_thai_males(usual):
    ensemble, lee_carter, naive = (model["log_rate"] for model in usual["result"]["models"])
    assert ensemble["mean_absolute_error"] < lee_carter["mean_absolute_error"]
    assert ensemble["mean_absolute_error"] < naive["mean_absolute_error"]
    assert ensemble["coverage_95"] > 0.9
    assert naive["coverage_95"] is None


def test_the_table_has_each_measure_by_age_band_and_horizon(client, usual):
    rows = table(client, usual)
    last_age = usual["request"]["ages"][1]
    assert len(rows) == 3 * ((1 + 3 * 5) * (1 + 3) + 2 * 2)
    overall = rows[(rows.label == "ensemble") & rows.horizon.isna()]
    [annuity] = overall[(overall.measure == "annuity") & (overall.first_age == 65)].to_dict(
        "records"
    )
    summary = usual["result"]["models"][0]["annuity"]
    assert {name: annuity[name] for name in summary} == pytest.approx(summary)
    assert (annuity["last_age"], annuity["count"], usual["result"]["age"]) == (last_age, 12, 65)

    log_rates = np.log(thailand("male").window((30, 49), (2003, 2008)).rates)
    naive = rows.query(
        "label == 'naive' and measure == 'log_rate' and first_age == 30 and horizon == 2"
    )
    assert naive.bias.item() == pytest.approx((log_rates[:, :-2] - log_rates[:, 2:]).mean())


def test_cohort_prices_are_a_callers_quotes_against_what_they_cost(client, thai):
    cells = {"dataset_id": thai["dataset_id"], "sex": "male", "ages": [40, 84]}
    view = {"long_run_improvement": 0.03}
    forecast = finished(client, "/v1/forecasts", **cells, years=[1999, 2005], simulations=0, **view)
    trial = {"models": [view], "origins": [2005], "horizon": 4, "term_ages": [50, 52]}
    backtest = finished(client, PATH, **thai | cells, **trial)
    assert backtest["request"]["annuity_ages"] == [65, 68]

    def bias(product, age, term):
        policy = {"product": product, "age": age, "term": term, "amount": 1, "interest": 0.03}
        mortality = {"mortality_id": forecast["result"]["mortality"]["male"], "issue_year": 2006}
        price = client.post("/v1/quotes", json=policy | mortality).json()["net_single_premium"]
        m = np.diag(thailand("male").window((age, age + term - 1), (2006, 2009)).rates)
        alive = np.cumprod([1, *((1 - m / 2) / (1 + m / 2))])
        paid = alive[:-1] if product == "annuity" else -np.diff(alive) / 1.03
        return price / (paid @ 1.03 ** -np.arange(term)) - 1

    scores = backtest["result"]["models"][0]
    assert scores["cohort_annuity"]["bias"] == pytest.approx(bias("annuity", 65, 4))
    assert scores["cohort_term"]["bias"] == pytest.approx(bias("term", 50, 3))
    too_long = client.post(PATH, json=thai | trial | {"term_ages": [45, 64]})
    assert refusal(too_long)["code"] == "ages_not_covered"


def test_a_cohort_that_meets_an_excluded_year_is_not_priced(client, thai):
    trial = {"origins": [2003, 2006], "horizon": 3, "exclude_years": [2005], "simulations": 0}
    backtest = finished(client, PATH, **thai | trial, models=["ensemble"])
    assert [model["cohort_term"]["count"] for model in backtest["result"]["models"]] == [1, 1]


def test_a_trial_is_the_fit_and_projection_that_a_caller_would_have_made(client, thai):
    cells = {"dataset_id": thai["dataset_id"], "sex": "male", "ages": [55, 84]}
    fit = finished(client, "/v1/fits", **cells, years=[2000, 2006], model="apc")
    projection = finished(client, "/v1/projections", fit_id=fit["id"], horizon=1, jump_off="fitted")
    rows = client.get(f"/v1/projections/{projection['id']}/table?year=2007").json()["rows"]
    observed = thailand("male").window((55, 84), (2007, 2007)).rates[:, 0]
    errors = np.log([row["m"] for row in rows[:30]] / observed)

    models = [{"model": "apc", "jump_off": "fitted"}]
    backtest = finished(
        client, PATH, **cells, models=models, origins=[2006], horizon=1, fit_length=7
    )
    scores = backtest["result"]["models"][0]
    assert scores["label"] == "apc jump_off=fitted"
    assert scores["log_rate"]["bias"] == pytest.approx(errors.mean())
    assert "level_break" in codes(backtest)


def test_any_model_and_options_can_be_tried(client, thai):
    models = [
        "wang",
        {"model": "m7", "distribution": "binomial", "uncertainty": "classical"},
        {"model": "lee_carter", "trend_years": [2003, 2007], "label": "recent"},
        {"uncertainty": "index"},
    ]
    backtest = finished(client, PATH, **thai, ages=[55, 84], models=models, origins=[2005, 2007])
    assert [model["log_rate"]["count"] for model in backtest["result"]["models"]] == [30 * 5] * 5
    assert "horizon_beyond_data" in codes(backtest)


def test_an_origin_that_fails_is_named_and_the_rest_go_on(client, thai):
    """Three years of seven ages, less the clipped cohorts, are too few cells for M7."""
    request = {"ages": [60, 66], "models": ["m7"], "origins": [2001, 2008], "horizon": 1}
    backtest = finished(client, PATH, **thai, **request)
    scores, naive = backtest["result"]["models"]
    assert [failure["origin"] for failure in scores["failures"]] == [2001]
    assert 2 * scores["log_rate"]["count"] == naive["log_rate"]["count"]
    assert "origins_failed" in codes(backtest)


def test_sparse_data_with_holes_is_scored_and_warned_of(client):
    experience = population(ages=(30, 79), years=(2005, 2019), size=150)
    experience.deaths[:2, :10] = 0
    experience.deaths[20, -1] = np.nan
    request = {"dataset_id": upload(client, experience), "sex": "male", "ages": [30, 79]}
    backtest = finished(client, PATH, **request, origins=[2014], horizon=5, exclude_years=[2016])
    ensemble = backtest["result"]["models"][0]
    assert ensemble["log_rate"]["count"] == 50 * 4 - 1
    assert ensemble["log_rate"]["coverage_95"] > 0.9
    assert {"zero_deaths", "missing_cells", "years_excluded"} <= codes(backtest)


@pytest.mark.parametrize(
    ("change", "code", "named"),
    [
        ({"origins": [2009]}, "years_not_covered", "from 2001 to 2008"),
        ({"origins": [2003], "fit_length": 8}, "years_not_covered", "from 2006 to 2008"),
        ({"fit_length": 11}, "too_little_data", "`fit_length`"),
        ({"years": [2007, 2009]}, "too_little_data", "`years`"),
        ({"exclude_years": [[1999, 2009]]}, "too_little_data", "0 in use"),
        ({"ages": [0, 101]}, "ages_not_covered", "open age group"),
        ({"ages": [50, 89], "age_bands": [[40, 60]]}, "ages_not_covered", "50 to 89"),
        ({"age_bands": [[40, 60], [60, 70]]}, "age_bands_overlap", "`age_bands`"),
        ({"models": ["apc", "apc"]}, "label_repeated", "`models[1]`"),
        ({"models": [{"label": "naive"}]}, "label_repeated", "'naive'"),
        ({"models": [{"trend_years": [2000, 2005]}]}, "impossible_combination", "`models[0]`"),
        ({"models": [{"model": "apc", "trend_years": [2000, 2009]}]}, "years_not_covered", "2006"),
    ],
)
def test_an_impossible_request_is_refused_by_name(client, thai, change, code, named):
    problem = refusal(client.post(PATH, json=thai | change))
    assert problem["code"] == code
    assert named in problem["detail"]
