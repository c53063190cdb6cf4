import io

import pandas as pd

from tests.servers import refusal

PATH = "/v1/books"
FILE = b"""Policy No,Name,National ID,Gender,DOB,Issue Date,Exit Date,Status,Sum Assured,Branch
A1,First Name,1234567890123,M,1970-03-04,2015-06-01,,Active,"$100,000",North
A2,Second Name,2234567890123,F,1980-07-14,2016-01-01,2020-05-05,Death,50000,South
A3,Third Name,3234567890123,F,1980-07-14,2016-01-01,2015-05-05,Lapsed,50000,South
A1,Fourth Name,4234567890123,M,1975-01-01,2018-01-01,,Active,70000,North
"""


def upload(client, content=FILE, **fields):
    return client.post(PATH, files={"file": ("policies.csv", content)}, data=fields)


def test_a_book_says_what_it_kept_and_dropped(client):
    response = upload(client, keep="Branch")
    book = response.json()
    assert response.status_code == 201
    assert (book["policy_count"], book["error_count"], book["total_amount"]) == (4, 2, 150_000)
    assert book["statuses"] == {"death": 1, "in_force": 1}
    assert book["dropped_columns"] == ["Name", "National ID"]
    assert "Branch" in book["columns"]
    assert client.get(response.headers["location"]).json() == book


def test_faulty_rows_are_named_in_the_answer_and_listed(client):
    book = upload(client).json()
    assert [(error["row"], error["code"]) for error in book["errors"]] == [
        (4, "exit_before_issue"),
        (5, "repeated_id"),
    ]
    (caution,) = (each for each in book["warnings"] if each["severity"] == "caution")
    assert 'Row 4, column "Exit Date"' in caution["message"]
    assert '"A1" is also in row 2' in caution["message"]
    listed = client.get(f"{PATH}/{book['id']}/errors", params={"format": "csv"})
    assert pd.read_csv(io.BytesIO(listed.content)).policy_id.tolist() == ["A3", "A1"]


def test_strict_refuses_a_file_with_any_fault(client):
    problem = refusal(upload(client, strict="true"))
    assert problem["code"] == "exit_before_issue"
    assert "Row 4" in problem["detail"]


def test_a_file_without_one_sound_row_is_refused(client):
    problem = refusal(upload(client, b"dob,status\n1970-01-01,X\n1971-01-01,X\n"))
    assert problem["code"] == "unknown_status"
    assert "`statuses`" in problem["detail"]


def test_rows_may_come_as_json(client):
    rows = [{"date_of_birth": "1950-01-01", "sex": "male", "amount": 12000}]
    book = client.post(PATH, json={"rows": rows}).json()
    assert (book["policy_count"], book["total_amount"]) == (1, 12000)


def test_erasing_leaves_the_totals_and_no_policy(client):
    book = upload(client).json()
    assert client.post(f"{PATH}/{book['id']}/erase").status_code == 200
    erased = client.get(f"{PATH}/{book['id']}")
    assert erased.json()["policy_count"] == 4
    assert "A1" not in erased.text
    assert client.get(f"{PATH}/{book['id']}/errors").status_code == 410
