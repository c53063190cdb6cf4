import csv
import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.formats import writing

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\n=1", "-inf"]


def read(content, delimiter=","):
    text = io.StringIO(content.decode("utf-8-sig"), newline="")
    return list(csv.reader(text, delimiter=delimiter))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.booleans())
def test_numbers_keep_every_digit(numbers, comma):
    columns = {"array": np.array(numbers), "list": numbers}
    rows = read(writing.to_csv(columns, ";", comma), ";")[1:]
    assert [[float(cell.replace(",", ".")) for cell in row] for row in rows] == [
        [n, n] for n in numbers
    ]
    assert not any(("." if comma else ",") in cell for row in rows for cell in row)


@given(st.lists(st.text('aก,;"\r\n =').map("x".__add__), min_size=1), st.sampled_from(",;\t"))
def test_text_survives_any_delimiter(texts, delimiter):
    rows = read(writing.to_csv({"a": texts, "b": texts}, delimiter), delimiter)
    assert rows[1:] == [[text, text] for text in texts]


@pytest.mark.parametrize("text", FORMULAS)
def test_text_never_becomes_a_formula(text):
    assert read(writing.to_csv({text: ["plain", text]})) == [[f"'{text}"], ["plain"], [f"'{text}"]]
    sheet = openpyxl.load_workbook(io.BytesIO(writing.to_xlsx({"Table": {text: [text]}}))).active
    assert [cell.data_type for cell in sheet["A"]] == ["s", "s"]


def test_signed_numbers_as_text_are_left_alone():
    assert read(writing.to_csv({"a": ["-1.5", "+2", "-0,5%"]}))[1:] == [["-1.5"], ["+2"], ["-0,5%"]]


def test_missing_values_are_empty():
    columns = {"a": np.array([np.nan, np.inf]), "b": [None, float("nan")]}
    assert writing.to_csv(columns) == b"a,b\r\n,\r\n,\r\n"
    assert json.loads(writing.to_json(columns, {}))["rows"] == [{"a": None, "b": None}] * 2


def test_a_long_table_loses_no_row():
    numbers = np.arange(45_000)
    assert read(writing.to_csv({"n": numbers}))[1:] == [[str(n)] for n in numbers]
