"""From a file to a premium and back, as a newcomer goes."""

import csv
import math
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.console.browsing import (
    cells,
    downloaded,
    drop,
    field,
    fill_in,
    press,
    settle,
    shown_id,
    traces,
    visit,
)
from tests.data import THAILAND
from tests.servers import finished

pytestmark = pytest.mark.thorough


def observed_rate(year, age):
    with THAILAND.open() as file:
        wanted = (str(year), str(age), "male")
        row = next(r for r in csv.DictReader(file) if (r["year"], r["age"], r["sex"]) == wanted)
    return float(row["deaths"]) / float(row["exposure"])


def test_a_dropped_file_becomes_a_quote_whose_trail_leads_back_to_it(page, client):
    visit(page, "datasets/new")
    drop(page, "thai.csv", THAILAND.read_bytes())
    dataset_id = shown_id(page, "dataset")
    expect(page.get_by_role("main")).to_contain_text("believable to age 89")
    expect(page.get_by_role("main")).to_contain_text(re.compile(r"Rows read\s*2,652"))
    assert traces(page, "a line for each year")["2009"]["y"][65] == pytest.approx(
        observed_rate(2009, 65)
    )
    heat = traces(page, "ln m by age and year")[None]
    assert heat["z"][30][heat["x"].index(2001)] == pytest.approx(math.log(observed_rate(2001, 30)))

    press(page, "Fit a model")
    fill_in(page, {"Ages": "0-89", "Years": "1999-2009", "Name": "Men"})
    press(page, "Start the fit")
    fit_id = shown_id(page, "fit")
    page.get_by_text("The Lee-Carter member").click()
    assert sum(traces(page, "b by age")["b"]["y"]) == pytest.approx(1)
    heat = traces(page, "Deviance residuals")[None]
    residual = client.get(f"/v1/fits/{fit_id}/ensemble/residuals").json()["rows"][200]
    assert (
        heat["z"][heat["y"].index(residual["age"])][residual["year"] - 1999] == residual["residual"]
    )

    press(page, "Project")
    fill_in(page, {"Simulations": 200, "Name": "Men ahead"})
    press(page, "Start the projection")
    projection_id = shown_id(page, "projection")
    assert traces(page, "Death rate at age 65")["Central"]["x"][0] == 2010

    press(page, "Make a basis")
    fill_in(page, {"Name": "newcomer", "Interest": "3%", "Initial, per policy": 500})
    press(page, "Publish")
    basis_id = shown_id(page, "basis")
    assert "Quote" in openpyxl.load_workbook(
        downloaded(page, "Download workbook").path().open("rb")
    )
    press(page, "Quote on it")
    fill_in(page, {"Issue year": ""})
    press(page, "Quote")
    policy = {"product": "term", "sex": "male", "age": 40, "term": 20, "amount": 100_000}
    quote = client.post("/v1/quotes", json={"basis": "newcomer", **policy}).json()
    premiums = page.get_by_label("Premiums", exact=True)
    expect(premiums).to_contain_text(f"Gross premium a year{quote['gross_premium']:,.2f}")

    trail = page.get_by_role("navigation", name="Made from").get_by_role("link")
    expect(trail).to_have_text(["newcomer@1", "Men ahead", "Men", re.compile("thai")])
    ids = [link.get_attribute("href").rpartition("/")[2] for link in trail.all()]
    assert ids == [basis_id, projection_id, fit_id, dataset_id]
    trail.last.click()
    expect(page.get_by_role("heading", name="How it was read")).to_be_visible()
    page.go_back()
    expect(premiums).to_contain_text(f"{quote['gross_premium']:,.2f}")


def test_fan_charts_join_the_history_to_the_bands_of_the_table(page, client, thai_projection):
    projection_id = thai_projection("male")
    visit(page, f"projections/{projection_id}")
    fill_in(page, {"Age": 30})
    page.keyboard.press("Enter")
    rates, lives = traces(page, "Death rate at age 30"), traces(page, "expectancy at age 30")

    assert rates["Observed"]["x"] == lives["Observed"]["x"] == list(range(1999, 2010))
    assert rates["Observed"]["y"][-1] == pytest.approx(observed_rate(2009, 30))
    assert lives["Observed"]["y"][-1] == pytest.approx(lives["Central"]["y"][0], abs=0.5)
    for level in (50, 80, 95):
        query = {"year": 2030, "level": level / 100}
        row = client.get(f"/v1/projections/{projection_id}/table", params=query).json()["rows"][30]
        for fan, name in ((rates, "m"), (lives, "e")):
            band = fan[f"{level}%"]
            drawn = band["customdata"][20], fan["Central"]["y"][20], band["y"][20]
            assert drawn == pytest.approx((row[f"{name}_lower"], row[name], row[f"{name}_upper"]))


@pytest.mark.parametrize(
    ("choices", "query"),
    [
        ({"Year": 2030}, {"year": 2030}),
        ({"Table": "Cohort", "Year of birth": 1970}, {"cohort": 1970}),
    ],
)
def test_tables_are_browsed_and_downloaded(page, client, thai_projection, choices, query):
    path = f"projections/{thai_projection('male')}"
    visit(page, path)
    fill_in(page, {**choices, "Band": "80%"})
    settle(page)

    query = {**query, "level": 0.8}
    first = client.get(f"/v1/{path}/table", params=query).json()["rows"][0]
    age, year, _, q, _, _, e, band = cells(page, f"{choices.get('Table', 'Period')} life table")[0]
    assert (int(age), int(year), q) == (first["age"], first["year"], f"{first['q']:.6f}")
    assert (e, band) == (f"{first['e']:.2f}", f"{first['e_lower']:.2f} to {first['e_upper']:.2f}")

    as_csv = client.get(f"/v1/{path}/table", params={**query, "format": "csv"}).content
    assert downloaded(page, "Download CSV").path().read_bytes() == as_csv
    sheet = openpyxl.load_workbook(downloaded(page, "Download XLSX").path().open("rb")).active
    assert [cell.value for cell in sheet[2]][:2] == [first["year"], first["age"]]
    assert b"<XTbML" in downloaded(page, "Download XTbML").path().read_bytes()


def test_a_comparison_ranks_its_models_and_leads_to_the_same_fit(page, client, thai_dataset):
    visit(page, f"comparisons/new?dataset_id={thai_dataset}&models=cbd")
    fill_in(page, {"Ages": "55-89", "Leave out years": "1997-1998, 2005"})
    page.get_by_label("M7").check()
    press(page, "Start the comparison")
    comparison_id = shown_id(page, "comparison")
    rows = cells(page, "Ranking")
    best = client.get(f"/v1/comparisons/{comparison_id}").json()["result"]["ranking"][0]
    assert [row[0] for row in rows] == ["M7", "Cairns-Blake-Dowd"]
    assert rows[0][2] == f"{best['statistics']['bic']:,.1f}"

    press(page, "Fit it")
    press(page, "Start the fit")
    shown_id(page, "fit")
    expect(page.get_by_role("main")).to_contain_text(f"BIC{rows[0][2]}")
    assert 2005 not in traces(page, "k1 by year")["k1"]["x"]


def test_a_backtest_shows_coverage_by_horizon(page, client, thai_dataset):
    visit(page, f"backtests/new?dataset_id={thai_dataset}")
    fill_in(page, {"Ages": "50-89", "Horizon": 3, "Origins": "2005, 2006", "Simulations": 100})
    press(page, "Start the backtest")
    backtest_id = shown_id(page, "backtest")
    drawn = traces(page, "inside the 80% band")

    rows = client.get(f"/v1/backtests/{backtest_id}/table").json()["rows"]
    wanted = ("lee_carter", "log_rate", 50, 89)
    scored = [
        r for r in rows if (r["label"], r["measure"], r["first_age"], r["last_age"]) == wanted
    ]
    assert drawn["lee_carter"]["x"] == [1, 2, 3]
    assert drawn["lee_carter"]["y"] == [row["coverage_80"] for row in scored if row["horizon"]]
    assert drawn["Aim"]["y"] == [0.8, 0.8]


def test_a_job_shows_its_progress_and_can_be_cancelled(page, client, thai_dataset):
    window = {"dataset_id": thai_dataset, "sex": "male", "ages": [0, 89]}
    fit = finished(client, "/v1/fits", model="renshaw_haberman", **window)
    visit(page, f"projections/new?fit_id={fit['id']}")
    fill_in(page, {"Uncertainty": "Classical", "Simulations": 20_000, "Horizon": 10})
    press(page, "Start the projection")
    projection_id = shown_id(page, "projection")
    expect(page.get_by_role("status")).to_have_text(re.compile(r"^(?!0%)[\d.]+% done"))
    assert 0 < page.get_by_role("progressbar").evaluate("bar => bar.value") < 1

    press(page, "Cancel")
    expect(page.get_by_role("heading", name="Cancelled")).to_be_visible()
    assert client.get(f"/v1/projections/{projection_id}").json()["status"] == "cancelled"


def test_a_dry_run_stores_nothing_and_the_same_file_can_then_be_stored(page, client):
    visit(page, "datasets/new")
    fill_in(page, {"Name": "Tried first"})
    page.get_by_label("Check, and store nothing").check()
    page.locator("input[type=file]").set_input_files(THAILAND)
    assert cells(page, "First rows")[0][:3] == ["1997", "0", "male"]
    assert client.get("/v1/datasets", params={"name": "Tried first"}).json()["items"] == []

    page.get_by_label("Check, and store nothing").uncheck()
    press(page, "Send again")
    dataset_id = shown_id(page, "dataset")
    expect(field(page, "Sex")).to_be_visible()

    page.get_by_text("How this was made").click()
    page.once("dialog", lambda question: question.accept())
    press(page, "Delete")
    page.wait_for_url("**/datasets")
    assert client.get(f"/v1/datasets/{dataset_id}").status_code == 404


def test_age_groups_are_split_for_a_fit(page):
    rows = (
        f"{year},{age}-{age + 4},male,{age},5000"
        for year in (2000, 2001)
        for age in range(40, 70, 5)
    )
    visit(page, "datasets/new")
    drop(page, "groups.csv", "\n".join(["year,age,sex,deaths,exposure", *rows]).encode())
    assert traces(page, "a line for each year")["2000"]["x"] == list(range(40, 70, 5))
    page.get_by_label("Split groups").check()
    press(page, "Prepare")
    assert cells(page, "Steps")[0][0] == "Split groups"
    assert traces(page, "a line for each year")["2000"]["x"] == list(range(40, 70))
