"""A basis's workbook, recalculated by LibreOffice against a running server."""

import io

import openpyxl
import pytest

from tests.data import REFERENCE
from tests.illness import published, stored_model
from tests.libreoffice import recalculated
from tests.servers import Server, command, refusal

AWKWARD_NAME = '=1+1 & "ไทย" 5%'


def download(client, name, mortality, **fields):
    basis = client.post("/v1/bases", json={"name": name, "mortality": mortality, **fields})
    assert basis.status_code == 201, basis.text
    response = client.get(f"{basis.headers['location']}/workbook")
    assert response.status_code == 200, response.text
    return response.content


def edited(content, quote=(), policies=(), key=None):
    """As a user would fill in the input cells, by their labels. H1 shows the decimal mark."""
    book = openpyxl.load_workbook(io.BytesIO(content))
    for label, value in dict(quote).items():
        row_of(book["Quote"], label)[0].value = value
    columns = {cell.value: cell.column for cell in book["Policies"][1]}
    for row, policy in enumerate(policies, start=3):
        for label, value in policy.items():
            book["Policies"].cell(row, columns[label], value)
    row_of(book["Basis"], "API key")[0].value = key
    book["Quote"]["H1"] = '=0.5&""'
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def row_of(sheet, label):
    return next(row[1:] for row in sheet.iter_rows() if row[0].value == label)


def policy_premiums(book):
    header, *rows = book["Policies"].values
    return [row[header.index("Gross premium a year")] for row in rows]


def standard_table(client):
    content = (REFERENCE / "standard_ultimate_life_table.csv").read_bytes()
    return client.post("/v1/tables", content=content).json()["id"]


def test_the_workbook_as_downloaded_gives_the_quote_and_its_band(client, thai_projection, tmp_path):
    mortality = {"male": thai_projection("male")}
    expenses = {"initial_per_policy": 500}
    content = download(client, AWKWARD_NAME, mortality, interest=0.03, expenses=expenses)
    policy = {"product": "term", "sex": "male", "age": 40, "term": 10, "amount": 100_000}
    quote = client.post("/v1/quotes", json={"basis": AWKWARD_NAME, **policy}).json()
    download(client, AWKWARD_NAME, mortality, interest=0.09)
    book = recalculated(tmp_path, content)
    labels = ("Net single premium", "Net premium a year", "Gross premium a year")
    for label, field in zip(labels, quote["bands"], strict=True):
        shown = [cell.value for cell in row_of(book["Quote"], label)]
        assert shown == pytest.approx([quote[field], *quote["bands"][field]], rel=1e-12)
    assert policy_premiums(book)[0] == pytest.approx(quote["gross_premium"], rel=1e-12)
    assert not any(policy_premiums(book)[1:])
    assert row_of(book["Basis"], "Basis")[0].value == f"{AWKWARD_NAME}@1"


def test_fractions_survive_a_decimal_comma_and_faults_show_as_errors(client, tmp_path):
    mortality = {"female": stored_model(client, "female")["id"]}
    content = download(client, "illness-workbook", mortality, interest=0.03)
    policy = {"Product": "critical_illness", "Sex": "female", "Age": 40, "Term": 5}
    policy |= {"Amount": 1000.5, "Premium term": 1, "Acceleration": 0.75}
    faults = [policy | {"Age": 70}, policy | {"Amount": None}, policy | {"Amount": "1,000"}]
    book = recalculated(tmp_path, edited(content, policy, [policy, *faults]), locale="de-DE")
    assert book["Quote"]["H1"].value == "0,5"
    where = {"basis": "refitted", "method": "chained", "sex": "female", "issue_age": 40, "term": 5}
    (row,) = published("premiums_computed", acceleration=0.75, **where).itertuples()
    expected = pytest.approx(1.0005 * row.net_per_1000, rel=1e-6)
    assert row_of(book["Quote"], "Net single premium")[0].value == expected
    assert policy_premiums(book)[1:5] == [expected, *["#VALUE!"] * 3]


def test_a_class_a_mortgage_and_a_profit_test_reach_the_workbook(client, thai_projection, tmp_path):
    fields = {"interest": 0.03, "lapses": [0.1], "commission": [0.5, 0.05]}
    fields |= {"classes": {"smoker": {"multiplier": 1.8}}, "profit": {"discount_rate": 0.1}}
    content = download(client, "insurer", {"total": thai_projection("male")}, **fields)
    policy = {"risk_class": "smoker", "benefit_pattern": "mortgage", "loan_interest": 0.06}
    cells = {name.replace("_", " ").capitalize(): value for name, value in policy.items()}
    spouse = {"Product": "annuity", "Age": 65, "Amount": 1000, "Second life age": 62}
    spouse |= {"Second life status": "reversionary", "Second life share": 0.5}
    book = recalculated(tmp_path, edited(content, cells | {"Premium to test": 900.5}, [spouse]))
    policy |= {"product": "term", "age": 40, "term": 10, "amount": 100_000, "premium": 900.5}
    quote = client.post("/v1/quotes", json={"basis": "insurer", **policy}).json()
    test, sheet = quote["profit_test"], book["Quote"]
    assert row_of(sheet, "Gross premium a year")[0].value == pytest.approx(quote["gross_premium"])
    shown = [cell.value for cell in row_of(sheet, "Present value of profit")[:3]]
    assert shown == pytest.approx([test["npv"], *test["bands"]["npv"]])
    assert row_of(sheet, "Profit margin")[0].value == pytest.approx(test["margin"])
    second = {"status": "reversionary", "age": 62, "share": 0.5}
    annuity = {"product": "annuity", "age": 65, "amount": 1000, "second_life": second}
    quote = client.post("/v1/quotes", json={"basis": "insurer", **annuity}).json()
    assert policy_premiums(book)[1] == pytest.approx(quote["gross_premium"])


def test_a_price_key_goes_in_its_cell(tmp_path):
    database = f"sqlite:///{tmp_path}/lifecast.db"
    actuary, quoting = (
        command(database, "keys", "create", role, "--role", role).stdout.strip()
        for role in ("actuary", "price")
    )
    with Server(tmp_path, database) as server:
        server.client.headers["Authorization"] = f"Bearer {actuary}"
        content = download(
            server.client, "sult", {"total": standard_table(server.client)}, interest=0.05
        )
        inputs = {"Product": "whole_life", "Sex": "male", "Term": None}
        book = recalculated(tmp_path, edited(content, inputs, key=quoting))
    # A40 in Dickson, Hardy and Waters' Standard Ultimate Life Table. A fixed table has no band.
    shown = [cell.value for cell in row_of(book["Quote"], "Net single premium")]
    assert (shown[0], any(shown[1:])) == (pytest.approx(12_106, abs=0.5), False)


def test_no_premium_is_stored_in_the_file(client):
    content = download(client, "unopened", {"total": standard_table(client)}, interest=0.05)
    book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
    assert row_of(book["Quote"], "Gross premium a year")[0].value is None
    assert row_of(book["Basis"], "Interest")[0].value == "0.05"
    refusal(client.get("/v1/bases/no-such-basis/workbook"), 404)
