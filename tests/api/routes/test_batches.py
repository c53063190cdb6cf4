import csv
import gzip
import io
import json
from datetime import date, datetime, timedelta
from urllib.parse import unquote

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.pricing import codes, peer_value, publish, quote, standard, table_id
from tests.servers import refusal

PREMIUMS = ("net_single_premium", "net_premium", "gross_premium")
PER_UNIT = peer_value("premium_term", 45, 20)


def send(client, content, **query):
    defaults = standard(client) | {"product": "term"}
    return client.post("/v1/quotes/batch", params=defaults | query, content=content)


def rows_of(response, **dialect):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig")), **dialect))


def test_a_bad_row_gets_its_own_error_and_the_others_are_priced(client):
    lines = [
        "ID,ชื่อ,Age,Term,Sum assured,net_premium",
        '007,สมชาย,45,20,"1,000",old',
        "008,=1+1,45.5,20,1000,",
        "009,x,45,#N/A,1000,",
        "010,x,45,20,,",
        "011,x,5,20,1000,",
        '012,"a, ""b""",45,20,2000,',
        "Total,,,,6000,",
    ]
    response = send(client, "\n".join(lines).encode())
    rows = rows_of(response)
    assert response.content.startswith(b'\xef\xbb\xbf"ID",')
    assert [row["ID"] for row in rows] == ["007", "008", "009", "010", "011", "012"]
    assert [rows[n]["ชื่อ"] for n in (0, 1, 5)] == ["สมชาย", "'=1+1", 'a, "b"']
    assert rows[0]["net_premium_6"] == "old"
    priced = [float(row["net_premium"]) for row in rows if not row["error"]]
    assert priced == pytest.approx([1000 * PER_UNIT, 2000 * PER_UNIT], rel=1e-12)
    said = ["whole number", 'Row 4, column "Term"', "Sum assured", "aged 5"]
    for row, words in zip((row for row in rows if row["error"]), said, strict=True):
        assert words in row["error"]
        assert row["error_code"]
        assert not row["gross_premium"]
    assert response.headers["lifecast-error-count"] == "4"
    assert "rows_skipped" in response.headers["lifecast-warnings"]


def test_every_row_equals_its_single_quote(client, thai_projection):
    mortality = {sex: thai_projection(sex) for sex in ("male", "female")}
    expenses = {"initial_per_policy": 800, "renewal_per_policy": 40}
    publish(client, name="book", mortality=mortality, interest=0.03, expenses=expenses)
    rng = np.random.default_rng(1)
    products = [
        {"product": "term", "term": 10},
        {"product": "pension", "retirement_age": 60, "death_benefit": 5e4},
        {"product": "annuity", "second_life": {"date_of_birth": "1970-03-01", "sex": "female"}},
    ]
    products[2]["second_life"]["status"] = "last_survivor"
    policies = [
        {
            "basis": "book",
            "sex": "male",
            "date_of_birth": str(date(1980, 5, 1) + timedelta(int(rng.integers(200)))),
            "issue_date": str(date(2020, 1, 1) + timedelta(int(rng.integers(400)))),
            "age_rule": "nearest_birthday",
            "amount": int(10 ** rng.uniform(3, 6)),
            **products[number % 3],
        }
        for number in range(45)
    ]
    curve = [{"term": 1, "rate": 0.01}, {"term": 30, "rate": 0.04}]
    policies.append(standard(client) | {"product": "whole_life", "age": 30, "interest": curve})
    own = {"reference": {"system": [1, None]}, "smoker": False}
    answer = client.post("/v1/quotes/batch", json={"rows": [own | p for p in policies]}).json()
    assert (answer["row_count"], answer["error_count"], answer["bases"]) == (46, 0, ["book@1"])
    for policy, row in zip(policies, answer["rows"], strict=True):
        alone = quote(client, **policy)
        assert row.items() >= (own | policy).items()
        assert set((row["warning_codes"] or "").split()) == set(codes(alone))
        for name in PREMIUMS:
            assert row[name] == alone[name]
            ends = pytest.approx(alone["bands"][name], rel=1e-12) if alone["bands"] else [None] * 2
            assert [row[f"{name}_lower"], row[f"{name}_upper"]] == ends


def test_a_european_csv_comes_back_in_its_own_dialect(client):
    content = b"age;term;amount;interest\n45;20;1.000,50;5%\n45;20;2000;0,05\n"
    rows = rows_of(send(client, content), delimiter=";")
    found = [
        float(row["net_premium"].replace(",", ".")) for row in rows if "," in row["net_premium"]
    ]
    assert found == pytest.approx([1000.5 * PER_UNIT, 2000 * PER_UNIT], rel=1e-12)


def test_a_workbook_comes_back_as_a_workbook_without_formulas(client):
    book = openpyxl.Workbook()
    book.active.append(["note", "date_of_birth", "issue_date", "term", "amount", "sent"])
    own = [
        "=1+1",
        datetime(1975, 1, 2),
        datetime(2020, 3, 4),
        20,
        1000,
        datetime(2020, 3, 4, 9, 30),
    ]
    book.active.append(own)
    book.active["A2"].data_type = "s"
    book.save(content := io.BytesIO())
    fields = standard(client) | {"product": "term"}
    response = client.post("/v1/quotes/batch", data=fields, files={"file": content.getvalue()})
    header, row = openpyxl.load_workbook(io.BytesIO(response.content))["Policies"].iter_rows()
    cells = {name.value: cell for name, cell in zip(header, row, strict=True)}
    assert ([cell.value for cell in row[:6]], cells["note"].data_type) == (own, "s")
    assert cells["net_premium"].value == pytest.approx(1000 * PER_UNIT, rel=1e-12)
    (as_csv,) = rows_of(send(client, content.getvalue(), format="csv"))
    assert (as_csv["issue_date"], as_csv["amount"]) == ("2020-03-04", "1000")


def test_only_the_rows_that_rounding_moves_far_are_flagged(client):
    content = b"age,term,amount\n45,20,1\n45,20,100000\n5,20,1\n"
    rows = rows_of(send(client, content, **{"rounding.decimals": 2}))
    assert [row["warning_codes"] for row in rows] == ["coarse_rounding", "", ""]
    assert [row["error_code"] for row in rows] == ["", "", "age_not_covered"]


def test_a_product_may_be_written_as_people_type_it(client):
    rows = rows_of(send(client, b"product,age,term\nTERM,45,20\nWhole life,45,\n"))
    expected = [PER_UNIT, peer_value("premium_whole_life", 45)]
    assert [float(row["net_premium"]) for row in rows] == pytest.approx(expected, rel=1e-12)


def test_json_rows_are_answered_one_for_one(client):
    rows = [{}, {"note": "Total of all the policies above", "age": 45, "term": 20}, {"age": "x"}]
    answer = send(client, json.dumps(rows)).json()
    assert [row["net_premium"] for row in answer["rows"]] == [None, pytest.approx(PER_UNIT), None]


def test_a_misspelt_column_and_a_missing_amount_are_pointed_out(client):
    content = b"age,Sex (M/F),term,premium_trem,Deferral years,Frequency,ID\n45,M,20,5,5,12,7\n"
    answer = send(client, content, format="json").json()
    assert codes(answer) == ["column_not_read"] * 3 + ["amount_assumed"]


@pytest.mark.parametrize(
    ("content", "query", "code"),
    [
        (b"age,term (months)\n45,24\n", {}, "unit_in_header"),
        (b"age,term,amount ('000)\n45,20,5\n", {}, "unit_in_header"),
        (b"age,term\n", {}, "empty_file"),
        (b"x,y\n1,2\n", {}, "missing_column"),
        (b"age,term\n45,20\n", {"interest": 5}, "invalid_request"),
        (b'{"rows": [{"age": 45}], "trem": 20}', {}, "invalid_request"),
    ],
)
def test_a_fault_of_the_whole_file_refuses_it(client, content, query, code):
    assert refusal(send(client, content, **query))["code"] == code


def test_a_large_batch_runs_as_a_job_on_the_version_that_it_arrived_under(client):
    publish(client, name="large", mortality={"total": table_id(client)}, interest=0.05)
    grid = np.random.default_rng(1).permutation(
        [(a, t) for a in range(19, 90) for t in range(1, 75)]
    )
    policies = pd.DataFrame(grid, columns=["age", "term"]).assign(amount=1000)
    query = {"basis": "large", "product": "term"}
    started = client.post("/v1/quotes/batch", params=query, content=policies.to_csv(index=False))
    publish(client, name="large", mortality={"total": table_id(client)}, interest=0.01)
    assert started.status_code == 202
    run = client.get(started.headers["location"], params={"wait": 120}).json()
    assert (
        run["result"].items()
        >= {"row_count": len(grid), "error_count": 74, "bases": ["large@1"]}.items()
    )
    priced = pd.read_csv(io.BytesIO(client.get(f"/v1/batches/{run['id']}/rows").content))
    assert priced[list(policies)].equals(policies)
    assert (priced.error.notna() == (priced.age == 19)).all()
    by_contract = priced.set_index(["age", "term"]).net_premium
    for contract in [(25, 20), (55, 30), (65, 20)]:
        assert by_contract[contract] == pytest.approx(1000 * peer_value("premium_term", *contract))


@pytest.mark.parametrize("format", ["csv", "json", "xlsx"])
def test_every_format_names_the_columns_that_played_no_part(client, format):
    content = "policy,age,amount,spouse_age,spouse_pension,pension_increase,ชื่อ\nA,65,1,62,.5,3%,x\n"
    response = send(client, content.encode(), product="annuity", format=format)
    unused = ["policy", "spouse_age", "spouse_pension", "pension_increase", "ชื่อ"]
    assert unquote(response.headers["lifecast-unused-columns"]).split(", ") == unused
    assert response.headers["lifecast-warnings"].count("column_not_read") == 3
    if format == "json":
        assert response.json()["reading"]["ignored_columns"] == unused
        meant = [each["message"].rpartition(" ")[2] for each in response.json()["warnings"]]
        assert meant == ['"second_life.age"?', '"second_life.share"?', '"escalation"?']
    if format == "xlsx":
        said = dict(
            row[:2]
            for row in openpyxl.load_workbook(io.BytesIO(response.content))["Warnings"].values
        )
        assert all(name in said["columns_unused"] for name in unused)


@pytest.mark.parametrize(
    ("heading", "doubtful"),
    [
        *((name, True) for name in ("Smoker", "SpouseDOB", "Age 2", "Payment mode", "Loading %")),
        *((name, True) for name in ("Guarantee (years)", "Indexation", "Loan rate", "Risk class")),
        *((name, False) for name in ("Policy", "Policy no", "Spouse name", "Branch", "Premium")),
        *((name, False) for name in ("Agent", "Status", "Index", "Notes", "Plan", "Benefit ID")),
    ],
)
def test_only_a_column_that_looks_as_if_it_bears_on_price_is_a_caution(client, heading, doubtful):
    answer = send(client, f"age,term,amount,product,{heading}\n45,20,1,term,1\n", format="json")
    assert codes(answer.json()) == ["column_not_read"] * doubtful


def test_a_policy_systems_own_commission_column_does_not_stop_a_batch_on_a_basis(client):
    publish(client, name="export", mortality={"total": table_id(client)}, interest=0.05)
    content = "product,age,term,amount,commission,risk_class\nterm,45,20,1,350.00,B\n"
    answer = client.post("/v1/quotes/batch?basis=export&format=json", content=content).json()
    assert answer["rows"][0]["gross_premium"] == pytest.approx(PER_UNIT)
    assert codes(answer) == ["column_not_read"] * 2


def test_amounts_may_have_currency_signs(client):
    cells = ['"$1,000"', '"฿ 2,000.50"', "3000 EUR", "£4000", "5000", "$"]
    rows = rows_of(
        send(
            client, "".join(f"45,20,{c}\n" for c in cells).join(["age,term,amount\n", ""]).encode()
        )
    )
    found = [float(row["net_premium"]) / PER_UNIT for row in rows[:5]]
    assert found == pytest.approx([1000, 2000.5, 3000, 4000, 5000])
    assert (rows[0]["amount"], rows[5]["error_code"]) == ("$1,000", "invalid_cell")


def test_fields_beside_the_rows_of_a_gzipped_file_are_read(client):
    content = gzip.compress(json.dumps({"term": 20, "rows": [{"age": 45, "own": [1]}]}).encode())
    (row,) = send(client, content).json()["rows"]
    assert (row["net_premium"], row["own"]) == (pytest.approx(PER_UNIT), [1])


@pytest.mark.thorough
def test_erasing_a_batch_or_a_quote_leaves_its_totals_and_nothing_of_the_person(client):
    person = {"date_of_birth": "1979-07-14", "issue_date": "2024-08-09", "extra_mortality": 0.37}
    person |= standard(client) | {"product": "term", "name": "Somchai"}
    rows = [{"national_id": "3101", "term": 1 + n % 50, "age_rating": n % 21} for n in range(1050)]
    started = client.post(
        "/v1/quotes/batch?wait=120&profit_test=true", json={"rows": rows, **person}
    )
    assert started.json()["rows"][0]["national_id"] == "3101"
    assert started.json()["rows"][-1]["npv"] == pytest.approx(0, abs=1e-9)
    recorded = quote(client, **person, term=20, record=True, reserves=True)
    batch = client.post(f"{started.headers['location']}/erase")
    erased = client.post(f"/v1/quotes/{recorded['id']}/erase")
    assert batch.json()["result"]["row_count"] == 1050
    assert erased.json()["gross_premium"] == recorded["gross_premium"]
    assert erased.json()["assumptions"]["age"] is None
    for text in (batch.text, erased.text):
        assert not any(each in text for each in ("1979-", "2024-08-09", ":0.37,", "Somchai"))
    assert client.get(f"{started.headers['location']}/rows").status_code == 410


@pytest.mark.thorough
def test_exactly_a_million_policies_are_priced(client):
    response = send(client, b"age,term\n" + b"45,20\n" * 1_000_000, wait=120)
    assert response.headers["lifecast-row-count"] == "1000000"
    assert response.content.count(b"\n") == 1_000_001


def test_a_choice_is_read_as_in_a_book(client):
    content = "product,age,term\nTerm.,45,20\n\uff54\uff45\uff52\uff4d,45,20"
    premiums = [float(row["net_premium"]) for row in rows_of(send(client, content.encode()))]
    assert premiums == pytest.approx([PER_UNIT] * 2, rel=1e-12)
