"""Layouts, choices and remedies, as a caller meets them."""

import io
import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from service.actuarial.experience.dataset import Dataset
from tests.api.routes.test_datasets import data_of, in_order
from tests.data import REFERENCE, outside_data
from tests.pricing import warning
from tests.servers import finished, refusal

CASES = REFERENCE / "files"
HEADER = "year,age,sex,deaths,exposure\n"
REGIONS = "region,cause,year,age,sex,deaths,exposure\n" + "".join(
    f"{region},{cause},2000,{age},m,{deaths * (age + 1) * share},{deaths * 100}\n"
    for region, deaths in (("North", 1), ('"Isles, outer"', 10))
    for cause, share in (("All causes", 3), ("Cancer", 1))
    for age in (0, 1)
)


def send(client, *files, **fields):
    """A file is its path or its text."""
    parts = [
        ("a", file.encode()) if isinstance(file, str) else (file.name, file.read_bytes())
        for file in files
    ]
    return client.post("/v1/datasets", files=[("file", part) for part in parts], data=fields)


def counts(client, *files, **fields):
    response = send(client, *files, **fields | {"dry_run": "true"})
    assert response.status_code == 200, response.text
    return [(row["age"], row["deaths"], row["exposure"]) for row in response.json()["rows"]]


def remedy_of(answer, code):
    return warning(answer, code)["remedy"]["fields"]


def inputs(case):
    return sorted(path for path in (CASES / case).iterdir() if path.name != "expected.csv")


def assert_stored(client, answer, expected):
    expected = in_order(pd.read_csv(expected, dtype={"age": str}))
    pd.testing.assert_frame_equal(
        in_order(data_of(client, answer["id"])), expected, check_dtype=False
    )


OPTIONS = {
    "who_coded": {"columns": "male=1,female=2"},
    "two_regions": {"select": "Exampleland"},
    "row_numbers_as_ages": {"sex": "male"},
}
CAUTIONS = {"row_numbers_as_ages": "ages_may_be_row_numbers", "thousands_unstated": "unit_unstated"}


@pytest.mark.parametrize(
    "case",
    sorted(
        f"{path.parent.name}/{path.name}"
        for path in CASES.glob("*/*")
        if path.parent.name != "periods"
    ),
)
def test_each_case_is_stored_as_expected_and_again_from_its_layout(client, case):
    name, files = case.split("/")[1], inputs(case)
    fields = OPTIONS.get(name, {})
    answer = send(client, *files, **fields).json()
    if name in CAUTIONS:
        answer = send(client, *files, **remedy_of(answer, CAUTIONS[name])).json()
    again = send(
        client, *files, layout=json.dumps(answer["layout"]), sex=fields.get("sex", "")
    ).json()
    assert again["layout"] == answer["layout"]
    assert data_of(client, again["id"]).equals(data_of(client, answer["id"]))
    if name == "rates_then_mid_year":
        steps = remedy_of(answer, "population_not_mid_year")
        answer = client.post(f"/v1/datasets/{answer['id']}/preparations", json=steps).json()
    assert_stored(client, answer, CASES / case / "expected.csv")


def test_periods_stand_at_their_middle_years(client):
    """The case's made-up deaths include negative ones, so both sides lose those signs."""
    case = CASES / "periods" / "five_year_periods"
    assert refusal(send(client, *inputs(case)))["code"] == "negative_count"
    *files, expected = (
        re.sub(r"(?<=[ ,])-", "", path.read_text())
        for path in [*inputs(case), case / "expected.csv"]
    )
    answer = send(client, *files).json()
    found = in_order(data_of(client, answer["id"]).dropna())
    expected = in_order(pd.read_csv(io.StringIO(expected), dtype={"age": str}))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


@pytest.mark.parametrize(
    ("text", "code", "expected"),
    [
        (REGIONS, "choice_needed", [(0, 3, 100), (1, 6, 100)]),
        (
            f"{HEADER}2000,0,2,3,300\n2000,0,1,1,100\n2000,0,9,1,",
            "invalid_cell",
            [(0, 1, 100), (0, 3, 300)],
        ),
        (
            f"{HEADER}2000,0,M,3,300\n2000,0,H,1,100\n2000,0,Z,7,700",
            "invalid_cell",
            [(0, 1, 100), (0, 3, 300)],
        ),
        (
            f"{HEADER}2000,0,m,5,900\n2000,1,m,k.A.,800",
            "invalid_cell",
            [(0, 5, 900), (1, None, 800)],
        ),
        (
            f"{HEADER}2000,0-5,m,5,900\n2000,5-10,m,4,800",
            "overlapping_ages",
            [("0-4", 5, 900), ("5-9", 4, 800)],
        ),
        (f"{HEADER}2000,0,m,900,9", "deaths_exceed_exposure", [(0, 9, 900)]),
        (f"{HEADER}2000,0,m,90,9", "deaths_exceed_exposure", [(0, 90, 9000)]),
        ("year,age,rate,exposure\n2000,0,8,500", "deaths_exceed_exposure", [(0, 4, 500)]),
        ("year,age,deaths,exposure (months)\n2000,0,1,1200", "unit_in_header", [(0, 1, 100)]),
        ("year;age;deaths;exposure\n2000;0;1;1.250", "ambiguous_number", [(0, 1, 1250)]),
        ("year;age;sex;deaths;exposure\n2000;0;1;90;1,250", "invalid_cell", [(0, 90, 1250)]),
        ("year,age,deaths,Dx,exposure\n2000,0,1,2,100", "duplicate_cell", [(0, 1, 100)]),
    ],
)
def test_a_refusal_s_remedy_works_when_followed(client, text, code, expected):
    problem = refusal(send(client, text))
    assert (problem["code"], problem["remedy"]["route"]) == (code, "POST /v1/datasets")
    assert counts(client, text, **problem["remedy"]["fields"]) == expected


def test_a_remedy_that_would_fail_is_not_offered(client):
    assert "remedy" not in refusal(send(client, f"{HEADER}2000,0,1,-5,100"))


def test_a_dash_s_remedy_makes_it_none(client):
    text = f"{HEADER}2000,0,m,5,600\n2000,1,m,-,600"
    fields = remedy_of(send(client, text).json(), "dash_read_as_missing")
    assert counts(client, text, **fields) == [(0, 5, 600), (1, 0, 600)]


@pytest.mark.parametrize(
    ("select", "deaths", "exposure"),
    [
        ("north", 3, 100),
        ("Isles, outer", 30, 1000),
        ("region=North,cause=Cancer", 1, 100),
        ('{"region": ["North", "Isles, outer"]}', 33, 1100),
    ],
)
def test_the_caller_chooses_among_the_listed_groups(client, select, deaths, exposure):
    problem = refusal(send(client, REGIONS))
    assert {each["header"]: (each["values"], each["selected"]) for each in problem["choices"]} == {
        "region": (["North", "Isles, outer"], []),
        "cause": (["All causes", "Cancer"], ["All causes"]),
    }
    for layout in ("", json.dumps(problem["layout"])):
        assert counts(client, REGIONS, select=select, layout=layout)[0] == (0, deaths, exposure)


def test_a_selection_that_no_file_has_is_refused_with_those_that_it_has(client):
    assert '"North", "Isles, outer"' in refusal(send(client, REGIONS, select="South"))["detail"]


def test_regions_as_columns_or_as_tables_are_choices_too(client):
    people = "Population\nage,2000\n0,100\n1,200"
    columns = "Deaths\nyear,age,North,South\n2000,0,1,3\n2000,1,2,4"
    tables = "Deaths\nNorth\nage,2000\n0,1\n1,2\n\nSouth\nage,2000\n0,3\n1,4"
    for deaths in (columns, tables):
        assert send(client, deaths, people).json()["choices"][0]["values"] == ["North", "South"]
        assert counts(client, deaths, people, select="South") == [(0, 3, 100), (1, 4, 200)]


def test_files_that_name_different_places_are_a_caution(client):
    files = (
        f"country,year,age,{text}" for text in ("deaths\nPeru,2000,0,1", "pop\nChile,2000,0,90")
    )
    assert "populations_differ" in [
        each["code"] for each in send(client, *files).json()["warnings"]
    ]


def test_a_file_of_which_nothing_is_understood_is_read_once_it_is_marked(client):
    text = "사망\n연령|가|나|다\n영|7|5|0,6\n하나|7|4|0,8"
    problem = refusal(send(client, text))
    (layout,), (sample,) = problem["layout"], problem["samples"]
    assert (layout["first_row"], layout["labels"], layout["counts"]) == (3, [], [])
    assert sample["rows"][2] == {"row": 3, "cells": ["영", "7", "5", "0,6"]}
    layout["labels"] = [{"holds": "age", "column": 1, "means": {"영": "0", "하나": "1+"}}]
    layout["counts"] = [
        {"columns": [3, 3], "measure": "deaths", "year": 2000},
        {"columns": [4, 4], "measure": "exposure", "year": 2000, "unit": 1000},
    ]
    assert counts(client, text, layout=json.dumps(layout)) == [(0, 5, 600), ("1+", 4, 800)]


def test_a_layout_reads_next_year_s_file_and_notices_one_that_moved(client):
    people = "Population\nage,2000,2001\n0,100,110\nSource: Registry"
    layout = json.dumps(send(client, "Deaths\nage,2000\n0,1", people).json()["layout"])
    assert counts(client, "Deaths\nage,2000,2001\n0,1,2", people, layout=layout)[1] == (0, 2, 110)
    layout = json.dumps(send(client, "year,age,deaths,mx,pop\n2000,0,1,.01,100").json()["layout"])
    moved = send(client, "year,age,mx,deaths,pop\n2000,0,.01,1,100", layout=layout).json()
    assert "layout_differs" in [each["code"] for each in moved["warnings"]]


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("[", "Invalid JSON"),
        ('{"first_row": 2, "labels": [{"holds": "age"}]}', "layout[0].labels[0]: a label needs"),
        ('{"first_row": 2, "file": 2}', "file 2"),
        ('{"first_row": 2, "counts": [{"columns": [9, 9]}]}', "no column 9"),
    ],
)
def test_a_faulty_layout_is_refused_with_the_cells(client, layout, words):
    problem = refusal(send(client, f"{HEADER}2000,0,m,1,9", layout=layout))
    assert (problem["code"], len(problem["samples"])) == ("invalid_layout", 1)
    assert words in problem["detail"]


def test_a_dataset_is_named_for_its_population(client):
    assert (
        send(client, *inputs("pairing/deaths_and_rates")).json()["name"] == "Exampleland, 2018-2020"
    )
    assert send(client, REGIONS, select="North").json()["name"] == "North, male, 2000"
    assert send(client, *inputs("pairing/different_years")).json()["name"] == "deaths"


def office(pattern):
    return sorted(outside_data("offices").glob(pattern))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("files", "select", "expectancy"),
    [
        ("hmd_5x1/*", "", 18.9),
        ("wpp2017/*", "Canada", 19.0),
        ("unportal/*", "", 18.3),
        ("scb/*", "", 20.0),
        ("scb2/*-13[01]*", "", 18.9),
        ("wonder1/*", "", 18.2),
        ("destatis/*", "", 19.4),
        ("bfs/*", "", 20.8),
        ("ine/*", "", 21.6),
    ],
)
def test_each_real_pair_reaches_a_quote(client, files, select, expectancy):
    """`expectancy` is roughly the country's at 65 in the last year, for men or both sexes."""
    answer = send(client, *office(files), select=select).json()
    needed = ("unknown_ages", "population_not_mid_year", "grouped_ages")
    remedies = {each["code"]: each["remedy"] for each in answer["warnings"]}
    if steps := [remedies[code]["fields"]["steps"][0] for code in needed if remedies.get(code)]:
        answer = client.post(
            f"/v1/datasets/{answer['id']}/preparations", json={"steps": steps}
        ).json()
    source = {"dataset_id": answer["id"], "sex": answer["sexes"][0]}
    table = finished(
        client, "/v1/graduations", **source, years=answer["years"][1:] * 2, simulations=0
    )
    quote = {
        "mortality_id": table["id"],
        "product": "annuity",
        "age": 65,
        "amount": 1,
        "interest": 0,
    }
    response = client.post("/v1/quotes", json=quote)
    assert response.json()["net_premium"] - 0.5 == pytest.approx(expectancy, abs=0.8), response.text


@pytest.mark.parametrize(
    ("file", "select", "words"),
    [
        ("scb3/*", "", "deaths for 2019 to 2020, but no exposure"),
        ("eurostat_xlsx/*", "Belgium", "exposure for 2012 to 2021, but no deaths"),
        ("abs/*", "Victoria", "exposure for 2018, but no deaths"),
        ("hmd_lt/*", "", "a life table"),
    ],
)
def test_each_lone_file_is_understood_as_far_as_its_partner(client, file, select, words):
    assert words in refusal(send(client, *office(file), select=select))["detail"]


def test_labels_that_stand_for_one_age_are_added_up(client):
    files = (
        "Deaths\nage,2000\n0-27 days,5\n28-364 days,2\n1,1\n2,1",
        "Population\nage,2000\n0,90\n1,80",
    )
    layout = refusal(send(client, *files))["layout"]
    layout[0]["labels"][0]["means"] = {"0-27 days": "0", "28-364 days": "0"}
    assert counts(client, *files, layout=json.dumps(layout)) == [(0, 7, 90), (1, 1, 80)]


@pytest.mark.parametrize("prepared", [False, True])
def test_rates_of_the_first_release_outlast_the_move_to_mid_year(client, monkeypatch, prepared):
    """That release kept no mark beside the counts, only the warning `deaths_from_rates`."""
    rates = "year,age,mx\n2000,60,0.01\n2001,60,0.02\n2002,60,0.03"
    people = "year,age,Population on 1 January\n2000,60,1000\n2001,60,2000\n2002,60,4000"
    marked = Dataset.to_arrays
    with monkeypatch.context() as old:
        old.setattr(Dataset, "to_arrays", lambda self: marked(replace(self, from_rates=False)))
        stored = send(client, rates, people).json()
        steps = remedy_of(stored, "population_not_mid_year")
        if prepared:
            idle = {"steps": [{"step": "spread_unknown_ages"}]}
            stored = client.post(f"/v1/datasets/{stored['id']}/preparations", json=idle).json()
    moved = client.post(f"/v1/datasets/{stored['id']}/preparations", json=steps).json()
    rows = data_of(client, moved["id"])
    assert (rows.deaths.tolist(), rows.exposure.tolist()) == ([15, 60], [1500, 3000])
