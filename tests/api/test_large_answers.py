"""What a small request can grow into, and what a workbook cannot hold."""

import io

import openpyxl
import pytest
import sqlalchemy as sa

from models_store.database import connect
from service.actuarial.problems import InputError, TooLargeError
from service.formats import writing
from service.formats.reading.finding import read_table
from service.formats.upload import DEFAULT_OPTIONS, ReadingLimits, Upload
from tests.pricing import table_id
from tests.servers import refusal


@pytest.fixture
def batch(client):
    def post(content, **query):
        defaults = {"mortality_id": table_id(client), "interest": 0.05, "product": "whole_life"}
        return client.post("/v1/quotes/batch", params=defaults | query, content=content)

    return post


@pytest.mark.thorough
def test_a_large_result_is_stored_in_pieces_and_streamed_whole(server, batch):
    content = "policy,age\n" + "".join(f"{n},{20 + n % 50}\n" for n in range(100_001))
    answer = batch(content, format="json", wait=120)
    assert [row["policy"] for row in answer.json()["rows"]] == list(map(str, range(100_001)))
    with connect(server.database_url).connect() as connection:
        largest = connection.scalar(sa.text("SELECT max(length(content)) FROM pieces"))
    assert largest == 2**20 < len(answer.content) / 10
    rows = f"{answer.headers['location']}/rows"
    again = server.client.get(rows)
    assert again.content == answer.content
    assert (
        server.client.get(rows, headers={"If-None-Match": again.headers["etag"]}).status_code == 304
    )


@pytest.mark.parametrize("rows", [100_000, 100_001])
def test_a_header_that_json_would_repeat_past_the_limit_is_refused_at_once(batch, rows):
    content = f"age,{'h' * 11_000}\n" + "40,x\n" * rows
    assert refusal(batch(content, format="json"), 413)["code"] == "result_too_large"


def test_writing_stops_at_the_limit():
    endless = iter(lambda: bytes(1000), None)
    with pytest.raises(TooLargeError, match="LIFECAST_MAX_RESULT_BYTES"):
        writing.gathered(endless, 10_000)
    assert writing.gathered([b"ab", b"c"], 3) == b"abc"


@pytest.mark.parametrize("cell", ["x" * 32_768, "😀" * 16_384], ids=["long", "long in UTF-16"])
def test_a_cell_that_a_workbook_would_cut_is_refused(batch, cell):
    problem = refusal(batch(f"age,note\n40,{cell}\n".encode(), format="xlsx"))
    assert problem["code"] == "too_large_for_workbook"
    assert "Row 2, column 2" in problem["detail"]


def test_premiums_that_would_fall_off_the_last_column_are_refused(batch):
    own = [f"c{n}" for n in range(16_383)]
    answer = batch(f"age,{','.join(own)}\n40{',x' * len(own)}\n", format="xlsx")
    assert refusal(answer)["code"] == "too_large_for_workbook"


def test_rows_that_would_fall_off_a_sheet_are_refused():
    with pytest.raises(InputError, match="1,048,577 rows"):
        writing.to_xlsx({"Table": {"n": [None] * 1_048_576}})


def test_the_longest_text_and_a_long_number_reach_a_workbook_whole():
    content = writing.to_xlsx({"Table": {"text": ["x" * 32_767], "id": [12345678901234567]}})
    _, row = openpyxl.load_workbook(io.BytesIO(content))["Table"].values
    assert row == ("x" * 32_767, "12345678901234567")


@pytest.mark.parametrize(
    "write",
    [lambda n: "age\n" + "40\n" * n, lambda n: "[" + ",".join(['{"age":40}'] * n) + "]"],
    ids=["csv", "json"],
)
def test_the_limit_on_rows_does_not_count_the_header(write):
    def read(count):
        upload = Upload("", write(count).encode())
        return read_table(upload, {"age": ()}, (), DEFAULT_OPTIONS, ReadingLimits(rows=500))

    assert len(read(500)) == 500
    with pytest.raises(TooLargeError, match="501 rows"):
        read(501)
