"""The actuary's five jobs, each from the first page to its end, by the pages' own next steps."""

import io
import re
from datetime import date

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.console.browsing import (
    cells,
    downloaded,
    drop,
    fill_in,
    press,
    settle,
    shown_id,
    traces,
    visit,
)
from tests.data import EXAMPLES, REFERENCE, THAILAND
from tests.pricing import publish, quote
from tests.servers import finished

pytestmark = pytest.mark.thorough

TERM = {
    "product": "term",
    "age": 40,
    "term": 20,
    "amount": 100_000,
    "issue_year": date.today().year,
}
SCHEME, POLICIES = (
    EXAMPLES / f"invented_{name}.csv" for name in ("pension_scheme", "term_policies")
)


def begin(page, job, path):
    visit(page, "")
    page.get_by_role("link", name=job).click()
    drop(page, path.name, path.read_bytes())


def figures(page, label):
    return page.get_by_label(label, exact=True).first


@pytest.fixture(scope="module")
def older(client):
    """A basis on the Thai data to 2007."""
    rows = pd.read_csv(THAILAND).query("year <= 2007").to_csv(index=False)
    dataset = client.post("/v1/datasets", files={"file": ("To 2007.csv", rows)}).json()
    made = finished(client, "/v1/forecasts", dataset_id=dataset["id"], simulations=200)
    return publish(client, name="last year", mortality=made["result"]["mortality"], interest=0.03)


def test_a_national_file_becomes_a_basis_for_both_sexes_and_a_quote(page, client):
    begin(page, "Forecast a country", THAILAND)
    shown_id(page, "dataset")
    press(page, "Mend it in a new forecast")
    expect(page.get_by_label("Years", exact=True)).to_have_value("1999-2009")
    press(page, "Start the forecast")
    forecast = client.get(f"/v1/forecasts/{shown_id(page, 'forecast')}?wait=60").json()
    lives = traces(page, "expectancy at age 65")
    assert lives["Female"]["y"][0] > lives["Male"]["y"][0]
    heat = traces(page, "Yearly improvement, male")[None]
    assert heat["x"][0] < 2009 < heat["x"][-1]

    press(page, "Make a basis")
    fill_in(page, {"Name": "country", "Interest": "3%"})
    press(page, "Publish")
    shown_id(page, "basis")
    assert (
        client.get("/v1/bases/country").json()["request"]["mortality"]
        == forecast["result"]["mortality"]
    )
    press(page, "Quote on it")
    fill_in(page, {"Sex": "Female"})
    press(page, "Quote")
    expected = quote(client, basis="country", sex="female", **TERM)["gross_premium"]
    expect(figures(page, "Premiums")).to_contain_text(f"{expected:,.2f}")
    expect(page.get_by_role("heading", name=f"issued in {TERM['issue_year']}")).to_be_visible()
    expect(page.get_by_role("list", name="Cautions")).to_contain_text("after the data ends")


def test_a_product_is_priced_on_an_improved_table_to_a_profit_target(page, client):
    begin(page, "Price a product", REFERENCE / "standard_ultimate_life_table.csv")
    table_id = shown_id(page, "table")
    press(page, "Upload a scale")
    drop(page, "scale.csv", b"age,rate\n0-84,0.015\n85+,0.005\n")
    scale_id = shown_id(page, "scale")
    press(page, "Improve a table by it")
    fill_in(page, {"Mortality": table_id, "Base year": 2020})
    press(page, "Adjust")
    improved = shown_id(page, "adjustment")
    assert set(client.get(f"/v1/adjustments/{improved}").json()["inputs"]) == {table_id, scale_id}

    press(page, "Make a basis")
    typed = {"Name": "plan", "Interest": "4%", "Lapses": "12%, 8%, 5%", "Commission": "40%, 5%"}
    typed |= {"Target margin": "10%", "Discount profits at": "8%"}
    typed |= {"Class 1": "smoker", "Class 1, of each rate": "180%", "Class 2": "non-smoker"}
    for label, text in typed.items():
        fill_in(page, {label: text})
        page.keyboard.press("Tab")
    press(page, "Publish")
    shown_id(page, "basis")
    own = {"mortality_id": improved, "interest": 0.04, "extra_mortality": 0.8}
    own |= {"lapses": [0.12, 0.08, 0.05], "commission": [0.4, 0.05]}
    expected = quote(
        client, **TERM, **own, profit={"margin": 0.1, "discount_rate": 0.08}, profit_test=True
    )

    press(page, "Quote on it")
    fill_in(page, {"Class": "smoker"})
    press(page, "Quote")
    expect(figures(page, "Premiums")).to_contain_text(f"{expected['gross_premium']:,.2f}")
    expect(figures(page, "Profit")).to_contain_text("Margin10%")
    signature = [year["signature"] for year in expected["profit_test"]["years"]]
    assert traces(page, "Profit signature")["Profit"]["y"] == pytest.approx(signature)

    press(page, "Make a rate card")
    press(page, "Make the card")
    assert cells(page, "Rate card")[20][::3] == ["40", f"{expected['gross_premium']:,.2f}"]
    card = pd.read_csv(downloaded(page, "Download CSV").path(), index_col="age")
    assert card.term_20[40] == pytest.approx(expected["gross_premium"])

    visit(page, "batch?basis=plan@1&product=term")
    drop(
        page,
        "new.csv",
        f"risk_class,age,term,amount,issue_year\nsmoker,40,20,100000,{TERM['issue_year']}\n".encode(),
    )
    press(page, "Price the file")
    priced = pd.read_csv(
        io.BytesIO(downloaded(page, "Download the priced file").path().read_bytes())
    )
    assert list(priced.gross_premium) == pytest.approx([expected["gross_premium"]])


def test_a_new_version_of_a_basis_keeps_all_that_is_not_changed(page, client, thai_projection):
    curve = [{"term": 1, "rate": 0.02}, {"term": 10, "rate": 0.03}]
    classes = {
        "a.b": {"multiplier": 1.25},
        "own": {"mortality": {"male": thai_projection("female")}},
    }
    fields = {
        "interest": curve,
        "classes": classes,
        "lapses": [0.071, 0],
        "lapse_timing": "monthly",
    }
    fields |= {"reserving": {"interest": 0.02}, "age_rule": "nearest_birthday"}
    first = publish(client, name="kept", mortality={"male": thai_projection("male")}, **fields)
    visit(page, f"bases/{first['id']}")
    press(page, "New version")
    fill_in(page, {"Commission": "7%"})
    press(page, "Publish")
    expect(page.get_by_role("heading", level=1)).to_have_text("kept@2")
    assert client.get("/v1/bases/kept").json()["request"] == first["request"] | {
        "commission": [0.07]
    }
    assert cells(page, "Changes in inputs") == [["Commission", "\N{EN DASH}", "[0.07]"]]


def test_a_pension_scheme_is_valued_with_its_band_cash_flows_and_stresses(page, client, older):
    begin(page, "Value a book", SCHEME)
    shown_id(page, "book")
    press(page, "Value it")
    fill_in(page, {"Basis": "last year@1", "Valuation date": "2024-12-31"})
    press(page, "Start the valuation")
    path = f"/v1/valuations/{shown_id(page, 'valuation')}"
    totals = figures(page, "Totals")
    expect(totals).to_be_visible()
    result = client.get(path).json()["result"]
    for figure in (result["liability"], *result["bands"]["liability"]):
        expect(totals).to_contain_text(f"{figure:,.0f}")
    flows = client.get(f"{path}/cash-flows").json()["rows"]
    drawn = traces(page, "Expected cash flows")["Benefits"]["y"]
    assert drawn[:50] == [row["benefits"] for row in flows[:50]]
    assert traces(page, "spread of the liability")
    assert "Longevity" in [row[0] for row in cells(page, "Stresses")]
    assert f"{result['liability']:,.0f}" in downloaded(page, "Download report").path().read_text()


def test_policy_records_become_actual_over_expected_and_an_own_table(page, client, thai_projection):
    expected = {
        "Expected of men": thai_projection("male"),
        "Expected of women": thai_projection("female"),
    }
    begin(page, "Study your experience", POLICIES)
    shown_id(page, "book")
    expect(page.get_by_role("main")).to_contain_text(re.compile(r"Columns dropped\s*smoker"))
    press(page, "Study it")
    fill_in(page, {"First day": "2015-01-01", "Last day": "2024-12-31", **expected})
    press(page, "Start the study")
    path = f"/v1/studies/{shown_id(page, 'study')}"
    deaths = (pd.read_csv(POLICIES).query("status == 'death'").exit_date >= "2015").sum()
    expect(figures(page, "Totals")).to_contain_text(f"Deaths{deaths}")
    fill_in(page, {"By": "Sex"})
    settle(page)
    drawn = traces(page, "With intervals")["Actual over expected"]
    rows = client.get(f"{path}/table?by=sex").json()["rows"]
    tops = [centre + gap for centre, gap in zip(drawn["y"], drawn["error_y"]["array"], strict=True)]
    assert tops == pytest.approx([row["actual_over_expected_upper"] for row in rows])

    press(page, "Graduate male")
    press(page, "Graduate")
    own = shown_id(page, "graduation")
    assert {"Crude", "Graduated", "95%"} <= set(traces(page, "Death rates"))
    press(page, "Improve or adjust")
    fill_in(page, {"Or as in a projection": thai_projection("male")})
    press(page, "Adjust")
    request = client.get(f"/v1/adjustments/{shown_id(page, 'adjustment')}").json()["request"]
    central_year = client.get(f"/v1/graduations/{own}").json()["result"]["central_year"]
    assert (request["mortality_id"], request["improvement"]["base_year"]) == (own, central_year)


def test_a_basis_is_refreshed_compared_and_only_then_published(page, client, older):
    book = client.post("/v1/books", files={"file": SCHEME.read_bytes()}).json()["id"]
    begin(page, "Refresh a basis", THAILAND)
    shown_id(page, "dataset")
    press(page, "Refresh a basis")
    fill_in(page, {"Basis": "last year@1"})
    press(page, "Refresh")
    draft = shown_id(page, "forecast")
    policy = {
        "product": "term",
        "sex": "male",
        "age": 45,
        "term": 20,
        "amount": 100_000,
        "issue_year": 2010,
    }
    row = next(
        r for r in cells(page, "Changes in premiums") if r[0] == "Term, 20 years at 45, male"
    )
    before, after = (
        quote(client, basis=each, **policy)["gross_premium"] for each in ("last year", draft)
    )
    assert row[1:3] == [f"{before:,.2f}", f"{after:,.2f}"]
    assert ["Fit, male: years", "[1999, 2007]", "[1999, 2009]"] in cells(page, "Changes in inputs")
    assert traces(page, "Level: change in death rates").keys() == {"Male", "Female"}

    press(page, "Value a book on it")
    fill_in(page, {"Book": book, "Valuation date": "2024-12-31"})
    press(page, "Start the valuation")
    shown_id(page, "valuation")
    assert "Mortality" in [each[0] for each in cells(page, "Change in the liability")]
    assert client.get("/v1/bases/last year").json()["version"] == 1

    press(page, "Back to the draft")
    page.once("dialog", lambda question: question.accept())
    press(page, "Publish")
    expect(page.get_by_role("heading", level=1)).to_have_text("last year@2")
    assert quote(client, basis="last year", **policy)["gross_premium"] == after


def test_a_file_that_is_not_understood_is_read_as_it_is_marked(page, client):
    lines = [
        f"{2000 + step // 3};{60 + step % 3};{10 + step};{1000 + 7 * step}" for step in range(6)
    ]
    visit(page, "datasets/new")
    drop(page, "odd.csv", "\n".join(["Our extract", "K1;K2;V1;V2", *lines]).encode())
    expect(page.get_by_role("alert")).to_be_visible()
    marks = {"Column 1": "Years", "Column 2": "Ages", "Column 3": "Deaths", "Column 4": "Exposure"}
    fill_in(page, {**marks, "Row 2": "Header", "Sex": "Male"})
    press(page, "Read it as marked")
    rows = client.get(f"/v1/datasets/{shown_id(page, 'dataset')}/data").json()["rows"]
    assert rows[-1] == {"year": 2001, "age": 62, "sex": "male", "deaths": 15, "exposure": 1035}


def test_one_of_a_files_regions_is_chosen_beside_its_cells(page, client):
    lines = [
        f"{region},{year},{age},male,{deaths},1000"
        for region, deaths in (("North", 5), ("South", 9))
        for year in (2000, 2001)
        for age in (60, 61)
    ]
    visit(page, "datasets/new")
    drop(page, "regions.csv", "\n".join(["region,year,age,sex,deaths,exposure", *lines]).encode())
    fill_in(page, {"Choose region": "South"})
    rows = client.get(f"/v1/datasets/{shown_id(page, 'dataset')}/data").json()["rows"]
    assert {row["deaths"] for row in rows} == {9}
