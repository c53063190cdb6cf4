import pytest

from tests.servers import finished, refusal

GROUPS = [0, "1-4", *(f"{age}-{age + 4}" for age in range(5, 90, 5)), "90+"]


def post(client, dataset_id, *steps):
    return client.post(f"/v1/datasets/{dataset_id}/preparations", json={"steps": steps})


def prepared(client, dataset_id, *steps):
    response = post(client, dataset_id, *steps)
    assert response.status_code == 201, response.text
    return response.json()


def rows_of(client, dataset_id):
    return client.get(f"/v1/datasets/{dataset_id}/data").json()["rows"]


@pytest.fixture(scope="module")
def raw(client):
    """Grouped deaths with unknown ages for 2001-2005, and year-end populations from 2000."""
    header = "age,2001,2002,2003,2004,2005"
    deaths = [
        ",".join(map(str, [age, *(round(100 * 1.35**row) - year for year in range(5))]))
        for row, age in enumerate(GROUPS)
    ]
    people = [
        ",".join(map(str, [age, *((20 - row // 2) * 20_000 + 1000 * year for year in range(6))]))
        for row, age in enumerate(GROUPS)
    ]
    files = {
        "deaths.csv": [header, *deaths, "unknown,50,50,50,50,50"],
        "population.csv": [header.replace("age", "age,2000"), *people],
    }
    parts = [("file", (name, "\n".join(lines).encode())) for name, lines in files.items()]
    return client.post("/v1/datasets", files=parts, data={"sex": "female"}).json()


def test_following_the_warnings_turns_raw_counts_into_data_that_fits(client, raw):
    said = " ".join(warning["message"] for warning in raw["warnings"])
    names = ["spread_unknown_ages", "mid_year_population", "split_groups"]
    assert all(f"`{name}`" in said for name in names)
    fit = {"sex": "female", "model": "lee_carter"}
    problem = refusal(client.post("/v1/fits", json={"dataset_id": raw["id"], **fit}))
    assert "`split_groups`" in problem["detail"]

    answer = prepared(client, raw["id"], *({"step": name} for name in names))
    assert (answer["parent_id"], answer["inputs"]) == (raw["id"], [raw["id"]])
    assert (answer["years"], answer["age_groups"]) == ([2001, 2005], None)
    assert [warning["code"] for warning in answer["warnings"]] == ["groups_split"]
    assert answer["steps"][2]["options"] == {"method": "monotone"}
    deaths, exposure = answer["steps"][0]["changes"]
    assert deaths["total_after"] == pytest.approx(deaths["total_before"], rel=1e-14)
    assert (deaths["cells_changed"], exposure["cells_changed"]) == (100, 0)
    assert rows_of(client, answer["id"])[0]["exposure"] == 400_500
    assert finished(client, "/v1/fits", dataset_id=answer["id"], **fit)["result"]["converged"]


def test_a_parent_and_a_reference_cannot_be_deleted_before_their_child(client, thai_dataset):
    content = b"year,age,sex,deaths,exposure\n1990,60-61,male,100,9000"
    parent = client.post("/v1/datasets", content=content).json()["id"]
    step = {"step": "split_groups", "method": "reference", "reference_dataset_id": thai_dataset}
    child = prepared(client, parent, step)
    assert set(child["inputs"]) == {parent, thai_dataset}
    assert child["id"] in refusal(client.delete(f"/v1/datasets/{parent}"), 409)["detail"]
    assert client.delete(f"/v1/datasets/{child['id']}").status_code == 204
    assert client.delete(f"/v1/datasets/{parent}").status_code == 204
    refusal(client.get(f"/v1/datasets/{parent}/data"), 404)


def test_the_other_steps_record_their_defaults_and_estimates(client, thai_dataset):
    surveys = [{"year": 2540, "completeness": 0.8}, {"year": 2009, "completeness": 0.98}]
    answer = prepared(
        client,
        thai_dataset,
        {"step": "correct_completeness", "surveys": surveys},
        {"step": "census_to_mid_year", "census_date": "2000-04-01", "growth_rate": 0.01},
        {"step": "smooth_groups", "method": "carrier_farrag", "ages": [10, 79]},
        {"step": "replace_old_ages", "to_age": 110},
    )
    assert rows_of(client, answer["id"])[0]["deaths"] == pytest.approx(1821 / 0.8)
    assert answer["steps"][1]["estimates"][0]["factor"] == pytest.approx(1.0025031276)
    assert 85 < answer["request"]["steps"][3]["from_age"] < 95
    assert answer["ages"] == [0, 110]
    assert client.get(f"/v1/datasets/{answer['id']}").json() == answer


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"step": "replace_old_ages"}, "steps[1] (replace_old_ages): it needs single ages"),
        ({"step": "split_groups", "method": "reference"}, "needs reference_dataset_id"),
        ({"step": "spread_unknown_ages", "bands": 3}, "only to method progressive"),
        ({"step": "census_to_mid_year", "census_date": "2003-01-01"}, "either growth_rate"),
        ({"step": "correct_completeness", "surveys": [{"year": 2001, "completeness": 86}]}, "86"),
        ({"step": "polish"}, "split_groups"),
    ],
)
def test_a_refused_step_is_named_and_nothing_is_stored(client, raw, step, words):
    def children():
        return client.get("/v1/datasets", params={"input_id": raw["id"]}).json()["items"]

    before = children()
    assert (
        words in refusal(post(client, raw["id"], {"step": "spread_unknown_ages"}, step))["detail"]
    )
    assert children() == before
