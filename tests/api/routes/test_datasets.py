import io

import pandas as pd
import pytest

from tests.data import REFERENCE, THAILAND, THAILAND_ILLNESS, outside_data
from tests.servers import refusal

SMALL = b"year,age,sex,deaths,exposure\n2009,60,male,3,200\n2009,61,male,4.5,190\n"
SMALL_ROWS = [
    {"year": 2009, "age": 60, "sex": "male", "deaths": 3, "exposure": 200},
    {"year": 2009, "age": 61, "sex": "male", "deaths": 4.5, "exposure": 190},
]


def upload(client, *paths, **fields):
    files = [("file", (path.name, path.read_bytes())) for path in paths]
    response = client.post("/v1/datasets", files=files, data=fields)
    assert response.status_code == 201, response.text
    return response.json()


def data_of(client, dataset_id):
    response = client.get(f"/v1/datasets/{dataset_id}/data", params={"format": "csv"})
    return pd.read_csv(io.BytesIO(response.content), dtype={"age": str})


def in_order(rows):
    return rows.sort_values(["sex", "year", "age"]).reset_index(drop=True)


def messages(answer, code):
    return " ".join(warning["message"] for warning in answer["warnings"] if warning["code"] == code)


def test_the_thai_file_comes_back_as_it_went_in(client, thai_dataset):
    answer = client.get(f"/v1/datasets/{thai_dataset}").json()
    assert answer["sexes"] == ["male", "female"]
    assert (answer["ages"], answer["years"], answer["open_ended"]) == ([0, 101], [1997, 2009], True)
    expected = pd.read_csv(THAILAND, dtype={"age": str})
    pd.testing.assert_frame_equal(in_order(data_of(client, thai_dataset)), in_order(expected))


def test_the_thai_faults_are_found_and_their_steps_named(client, thai_dataset):
    answer = client.get(f"/v1/datasets/{thai_dataset}").json()
    assert "100, 101+" in messages(answer, "placeholder_exposure")
    assert "`replace_old_ages`" in messages(answer, "rates_fall_with_age")
    assert "1999" in messages(answer, "level_break")
    assert "`correct_completeness`" in messages(answer, "level_break")
    assert len({warning["code"] for warning in answer["warnings"]}) == 3


def test_the_published_tables_give_exactly_the_male_half(client):
    answer = upload(
        client, REFERENCE / "thai_male_population_wide.csv", REFERENCE / "thai_male_deaths_wide.csv"
    )
    expected = pd.read_csv(THAILAND, dtype={"age": str}).query("sex == 'male'")
    pd.testing.assert_frame_equal(in_order(data_of(client, answer["id"])), in_order(expected))
    population, deaths = answer["reading"]
    assert population["columns"] == {"age": "อายุ", "exposure": "2540 to 2552"}
    assert (deaths["layout"], deaths["calendar"]) == ("wide", "buddhist")
    assert (deaths["header_row"], deaths["skipped_rows"]) == (2, [105])


def test_an_hmd_pair(client):
    paths = [outside_data("hmd", "GBR", f"{name}_1x1.txt") for name in ("Deaths", "Exposures")]
    answer = upload(client, *paths, name="United Kingdom")
    assert (answer["name"], answer["ages"]) == ("United Kingdom", [0, 110])
    assert "2020" in messages(answer, "shock_years")
    rows = data_of(client, answer["id"]).query("sex == 'female'")
    for name, path in zip(("deaths", "exposure"), paths, strict=True):
        assert rows[name].tolist() == pd.read_csv(path, sep=r"\s+", skiprows=2).Female.tolist()


def test_illness_counts_are_known_by_their_columns(client):
    answer = upload(client, THAILAND_ILLNESS)
    assert answer["measures"] == ["population", "patients", "illness_deaths", "all_deaths"]
    assert (answer["ages"], answer["age_groups"][0], answer["warnings"]) == ([20, 64], "20-24", [])
    expected = in_order(pd.read_csv(THAILAND_ILLNESS).rename(columns={"age_group": "age"}))
    found = in_order(data_of(client, answer["id"]))
    pd.testing.assert_frame_equal(found, expected, check_like=True)


@pytest.mark.parametrize(
    "sent",
    [
        {"content": SMALL, "headers": {"Content-Type": "text/csv"}},
        {"content": SMALL, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"files": {"file": SMALL}},
        {"json": {"name": "rows", "rows": SMALL_ROWS}},
    ],
)
def test_every_way_of_sending_gives_the_same_rows(client, sent):
    response = client.post("/v1/datasets", **sent)
    assert response.status_code == 201, response.text
    assert client.get(response.headers["Location"] + "/data").json()["rows"] == SMALL_ROWS


def test_a_dry_run_shows_the_reading_and_stores_nothing(client):
    content = "Edad;Periodo;Dx;Ex\n60;2552;3;200\n61;2552;4,5;190\n".encode("utf-16")
    fields = {"dry_run": "true", "name": "dry", "sex": "ชาย", "columns": "age=Edad,year=Periodo"}
    response = client.post("/v1/datasets", params=fields, content=content)
    assert response.status_code == 200
    assert response.json()["rows"] == SMALL_ROWS
    (reading,) = response.json()["reading"]
    assert (reading["encoding"], reading["delimiter"]) == ("utf-16-le", "semicolon")
    assert reading["decimal_mark"] == "comma"
    assert client.get("/v1/datasets", params={"name": "dry"}).json()["items"] == []


def test_a_refused_file_names_the_cell_and_stores_nothing(client):
    content = SMALL.replace(b"190", b"-35")
    problem = refusal(client.post("/v1/datasets", params={"name": "refused"}, content=content))
    assert problem["detail"].startswith('Row 3, column "exposure": -35 is negative.')
    assert client.get("/v1/datasets", params={"name": "refused"}).json()["items"] == []


def test_exported_data_uploads_as_the_same_dataset(client):
    content = b"year,age,sex,deaths,exposure\n2009,<1,f,3,200\n2009,1-4,f,,800\n2009,5+,f,9,700\n"
    first = client.post("/v1/datasets", content=content + b"2009,unknown,f,2,\n").headers[
        "Location"
    ]
    rows = client.get(f"{first}/data").json()["rows"]
    assert [(row["age"], row["deaths"]) for row in rows] == [
        (0, 3),
        ("1-4", None),
        ("5+", 9),
        ("unknown", 2),
    ]
    for format in ("csv", "xlsx", "json"):
        exported = client.get(f"{first}/data", params={"format": format}).content
        second = client.post("/v1/datasets", content=exported).headers["Location"]
        assert client.get(f"{second}/data").json()["rows"] == rows
