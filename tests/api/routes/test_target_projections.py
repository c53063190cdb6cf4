import numpy as np
import pandas as pd
import pytest

from tests.data import reference
from tests.servers import finished, refusal

PATH = "/v1/target-projections"
EXPERT = {"values": [{"year": 2020, "e": 74}, {"year": 2010, "e": 70}]}


def at_birth(client, projection_id):
    rows = pd.DataFrame(client.get(f"/v1/projections/{projection_id}/table").json()["rows"])
    return rows[rows.age == 0].set_index("year")


def test_a_blend_for_a_region_hits_its_targets_and_has_the_models_band(client, thai_projection):
    published = reference("life_expectancy_projection.csv").query("sex == 'male'")
    published = published.dropna(subset="logistic").set_index("year").logistic
    history = [{"year": year, "e": e} for year, e in published.items()]
    regions = [{"region": name, "year": 2010, "e": e} for name, e in [("เหนือ", 68), ("South", 72)]]
    model_id = thai_projection("male")
    run = finished(
        client,
        PATH,
        years=[2010, 2020],
        standard_id=model_id,
        logistic={"weight": 0.3667, "lower": 35, "upper": 80, "history": history},
        expert={"weight": 0.3866, **EXPERT},
        model={"weight": 0.2467, "projection_id": model_id},
        region="เหนือ",
        regional_history=regions,
    )
    targets = pd.DataFrame(run["result"]["targets"]).set_index("year")
    np.testing.assert_allclose(targets.logistic[2010], published[2010], atol=0.0056)
    model, ours = at_birth(client, model_id).loc[:2020], at_birth(client, run["id"])
    certain = 0.3667 * targets.logistic + 0.3866 * np.linspace(70, 74, 11)
    for name in ("e", "e_lower", "e_upper"):
        expected = (certain + 0.2467 * model[name]) * 68 / 70
        np.testing.assert_allclose(ours[name], expected, atol=1e-4, rtol=0)
    np.testing.assert_allclose(targets.target, ours.e, atol=1e-4, rtol=0)
    assert run["request"]["standard_year"] == 2010
    assert run["warnings"][0]["code"] == "partial_band"


def test_expert_values_on_an_uploaded_standard_are_priced_without_a_band(client):
    text = reference("premium_basis_q.csv").query("sex == 'male'")[["age", "q"]].to_csv(index=False)
    table_id = client.post("/v1/tables", files={"file": ("q.csv", text)}).json()["id"]
    run = finished(client, PATH, years=[2010, 2012], standard_id=table_id, expert=EXPERT)
    ours = at_birth(client, run["id"])
    np.testing.assert_allclose(ours.e, [70, 70.4, 70.8], atol=1e-4, rtol=0)
    assert ours.e_lower.isna().all()
    ratios = client.get(f"/v1/projections/{run['id']}/survival-ratios?year=2011").json()["rows"]
    assert np.cumprod([row["survival_ratio"] for row in ratios]).sum() == pytest.approx(70.4)
    quote = {"product": "term", "age": 0, "term": 1, "interest": 0, "mortality_id": run["id"]}
    answer = client.post("/v1/quotes", json=quote).json()
    assert answer["net_single_premium"] == pytest.approx(ours.q[2010])
    assert not answer["bands"]


@pytest.mark.parametrize(
    ("choices", "named"),
    [
        ({"expert": None}, "at least one of"),
        ({"expert": {**EXPERT, "weight": 0.5}}, "add up to 0.5"),
        ({"expert": {"values": EXPERT["values"] * 2}}, "given 2 times"),
        ({"years": [2010, 2030]}, "none for 2021-2030"),
        ({"standard_year": 1998}, "standard_year"),
        ({"differential": 2}, "differential"),
        ({"region": "North"}, "go together"),
    ],
)
def test_bad_targets_are_refused_by_name(client, thai_projection, choices, named):
    request = {"years": [2010, 2020], "standard_id": thai_projection("male"), "expert": EXPERT}
    assert named in refusal(client.post(PATH, json=request | choices))["detail"]
