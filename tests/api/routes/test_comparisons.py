import pytest

from tests.data import reference
from tests.models import made_up
from tests.servers import finished, refusal


@pytest.fixture(scope="module")
def window(thai_dataset):
    return {"dataset_id": thai_dataset, "sex": "male", "ages": [0, 89], "years": [1999, 2009]}


def test_models_are_ranked_on_the_same_cells_as_stmomo_ranks_them(client, window):
    models = ["lee_carter", "apc", {"model": "renshaw_haberman", "cohort_trend": "free"}]
    ranking = finished(client, "/v1/comparisons", **window, models=models)["result"]["ranking"]
    peers = reference("gapc_fits.csv").query("sex == 'male' and age_min == 0 and clip == 3")
    bic = peers.set_index("model").bic
    assert [one["rank"] for one in ranking] == [1, 2, 3]
    assert [one["statistics"]["bic"] for one in ranking] == pytest.approx(
        bic[["RH", "APC", "LC"]].tolist()
    )
    assert ranking[2]["behind_best"] == pytest.approx(bic.LC - bic.RH)
    effect = ranking[0]["cohort_effect"]
    assert effect["bic_gain"] == pytest.approx(bic.LC - bic.RH)
    assert (effect["extra_parameters"], effect["earns_its_parameters"]) == (93, True)
    assert ranking[2]["cohort_effect"] is None


def test_likelihoods_that_do_not_compare_are_kept_apart(client, window):
    models = [
        "wang",
        {"model": "lee_carter", "method": "svd"},
        {"model": "lee_carter", "distribution": "binomial"},
        "lee_carter",
        {"model": "lee_carter", "distribution": "negative_binomial"},
    ]
    body = finished(client, "/v1/comparisons", **window, models=models, criterion="aic")
    ranking = body["result"]["ranking"]
    assert [(one["likelihood_group"], one["rank"]) for one in ranking] == [
        ("counts", 1),
        ("counts", 2),
        ("binomial", 1),
        (None, None),
        (None, None),
    ]
    assert ranking[0]["options"]["distribution"] == "negative_binomial"
    assert sorted(one["mape_rank"] for one in ranking) == [1, 2, 3, 4, 5]
    assert "likelihoods_not_comparable" in {warning["code"] for warning in body["warnings"]}


def test_a_cohort_effect_that_is_not_there_does_not_earn_its_parameters(client):
    source = made_up()
    source.deaths[4] = 0
    rows = [
        {"year": int(year), "age": int(age), "deaths": source.deaths[i, j], "exposure": 1e5}
        | {"sex": "male"}
        for i, age in enumerate(source.ages)
        for j, year in enumerate(source.years)
    ]
    dataset = client.post("/v1/datasets", json={"rows": rows}).json()["id"]
    body = finished(client, "/v1/comparisons", dataset_id=dataset, sex="male")
    ranking = body["result"]["ranking"]
    assert {one["statistics"]["observation_count"] for one in ranking} == {29 * 20 - 12}
    assert "cells_left_out" in {warning["code"] for warning in body["warnings"]}
    (haberman,) = (one for one in ranking if one["options"]["model"] == "renshaw_haberman")
    assert not haberman["cohort_effect"]["earns_its_parameters"]


def test_a_model_with_too_few_cells_does_not_stop_the_others(client, window):
    narrow = window | {"ages": [60, 62], "clip_cohorts": 0}
    body = finished(client, "/v1/comparisons", **narrow, models=["plat", "cbd"])
    first, second = body["result"]["ranking"]
    assert (first["options"]["model"], first["rank"]) == ("cbd", 1)
    assert (second["rank"], second["error"]["code"]) == (None, "too_little_data")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"models": ["apc", "m9"]}, "models[1].model"),
        ({"exclude_years": [2545]}, "exclude_years[0].year"),
        ({"models": ["apc", "ensemble"]}, "`models[1]`"),
        ({"models": [{"model": "cbd", "method": "wls"}]}, "`models[0]`"),
        ({"models": [{"model": "apc", "clip_cohorts": 1}], "clip_cohorts": 2}, "same cells"),
    ],
)
def test_impossible_comparisons_are_refused(client, window, options, named):
    assert named in refusal(client.post("/v1/comparisons", json=window | options))["detail"]
