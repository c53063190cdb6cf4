"""The quote page, and the calls that it offers to copy."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect

from service.operations.pricing.quotes.contracts import PRODUCT_FIELDS
from tests.console.browsing import cells, copied, field, fill_in, press, shown_id, visit
from tests.illness import stored_model
from tests.servers import program

pytestmark = pytest.mark.thorough

BASIS = 'O\'Neil & "sons" ไทย'

POLICIES = {
    "term": (
        {"Term": 10, "Benefit pattern": "Decreasing"},
        {"term": 10, "benefit_pattern": "decreasing"},
    ),
    "whole_life": (
        {"Status": "Last survivor", "Sex of the second": "Female", "Age of the second": 37},
        {"second_life": {"status": "last_survivor", "sex": "female", "age": 37}},
    ),
    "endowment": ({"Premium frequency": "Monthly"}, {"term": 20, "premium_frequency": 12}),
    "pure_endowment": ({"Extra mortality": "50%"}, {"term": 20, "extra_mortality": 0.5}),
    "annuity": ({"Term": "", "Paid in": "Arrears"}, {"timing": "arrears"}),
    "pension": ({"Retirement age": 60, "Term": ""}, {"retirement_age": 60}),
    "cash_flows": (
        {"Cash flows": "1, 1\n2, 1, 0.5\n3,,,0.25"},
        {
            "cash_flows": [
                {"time": 1, "on_death": 1},
                {"time": 2, "on_death": 1, "on_survival": 0.5},
                {"time": 3, "certain": 0.25},
            ]
        },
    ),
    "critical_illness": ({"Acceleration": "50%"}, {"term": 20, "acceleration": 0.5}),
}


@pytest.fixture(scope="module")
def bases(client, thai_projection):
    """The reference of a basis for life cover, and of one for illness."""

    def publish(name, mortality):
        expenses = {"initial_per_policy": 100}
        request = {"name": name, "mortality": mortality, "interest": 0.03, "expenses": expenses}
        return f"{name}@{client.post('/v1/bases', json=request).json()['version']}"

    lives = {sex: thai_projection(sex) for sex in ("male", "female")}
    illness = {"male": stored_model(client, "male")["id"]}
    return publish(BASIS, lives), publish("console illness", illness)


def address_in(formula):
    pieces = re.fullmatch(r'=NUMBERVALUE\(WEBSERVICE\("(.*)"\),"\.",","\)', formula)[1].split('"&"')
    assert all(len(piece) <= 255 and '"' not in piece for piece in pieces)
    return "".join(pieces)


def test_the_form_knows_the_terms_of_each_product(page):
    visit(page, "")
    known = page.evaluate("import('/console/forms/policy.js').then((form) => form.PRODUCT_FIELDS)")
    assert {product: set(names) for product, names in known.items()} == PRODUCT_FIELDS


@pytest.mark.parametrize("product", PRODUCT_FIELDS)
def test_the_page_its_curl_call_and_its_formula_give_the_apis_quote(page, client, bases, product):
    typed, terms = POLICIES[product]
    basis = bases[product == "critical_illness"]
    policy = {"product": product, "basis": basis, "sex": "male", "age": 35, "amount": 250_000}
    quote = client.post("/v1/quotes", json={**policy, **terms, "reserves": True}).json()

    visit(page, "quote")
    fill_in(page, {"Product": product, "Basis": basis, "Sex": "Male", "Age": 35})
    fill_in(page, {"Amount": 250_000, "Issue year": "", **typed})
    press(page, "Quote")
    shown = page.get_by_label("Premiums", exact=True).inner_text()
    for name, (lower, upper) in quote["bands"].items():
        assert f"{quote[name]:,.2f}\n95%: {lower:,.2f} to {upper:,.2f}" in shown
    page.get_by_text("As a table").click()
    reserves = cells(page, "Reserves")
    assert len(reserves) == len(quote["reserves"])
    assert reserves[1][1] == f"{quote['reserves'][1]['net']:,.2f}"

    program("curl")
    call = [program("sh"), "-c", copied(page, "curl call")]
    assert json.loads(subprocess.run(call, capture_output=True, check=True).stdout) == quote
    bare = client.get(address_in(copied(page, "Excel formula")))
    assert float(bare.text) == pytest.approx(quote["gross_premium"], rel=1e-12)

    page.reload()
    expect(page.get_by_label("Premiums", exact=True)).to_have_text(shown, use_inner_text=True)


def test_an_uploaded_table_is_quoted_without_a_basis_and_recorded(page, client):
    rates = "age,q\n" + "".join(f"{age},0.01\n" for age in range(30, 70))
    visit(page, "tables/new")
    upload = {"name": "flat.csv", "mimeType": "text/csv", "buffer": rates.encode()}
    page.locator("input[type=file]").set_input_files(upload)
    shown_id(page, "table")
    press(page, "Quote on it")
    fill_in(page, {"Interest": "25%"})
    press(page, "Quote")
    # With a constant q, each year's premium pays for that year: 100,000 q / (1 + i).
    premiums = page.get_by_label("Premiums", exact=True)
    expect(premiums).to_contain_text("Net premium a year800.00No band")

    press(page, "Record this quote for audit")
    assert client.get(f"/v1/quotes/{shown_id(page, 'quote')}").status_code == 200
    expect(page.get_by_role("heading", level=1)).to_contain_text("Term, age 40")
    expect(premiums).to_contain_text("800.00")
    assert float(client.get(address_in(copied(page, "Excel formula"))).text) == pytest.approx(800)


def test_no_price_stands_beside_a_policy_that_it_is_not_for(page, bases):
    visit(page, "quote")
    press(page, "Quote")
    premiums = page.get_by_label("Premiums", exact=True)
    field(page, "Age").fill("41")
    expect(page.locator(".stale")).to_contain_text("Gross premium")
    field(page, "Age").fill("500")
    press(page, "Quote")
    expect(field(page, "Age")).to_have_attribute("aria-invalid", "true")
    expect(premiums).to_have_count(0)


def test_a_link_to_an_unknown_basis_is_not_priced_on_another(page, bases):
    visit(page, "quote?product=term&basis=gone@1&sex=male&age=40&term=10&amount=1000")
    expect(field(page, "Basis")).to_have_accessible_description(re.compile("gone@1"))
    expect(page.get_by_label("Premiums", exact=True)).to_have_count(0)
