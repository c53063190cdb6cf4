"""The routes for spreadsheets: `/v1/premium` and `/v1/rate-card`."""

import io

import pandas as pd
import pytest
import sqlalchemy as sa

from service.operations.core.context import Context
from service.operations.pricing.quotes import premium as premiums
from service.operations.pricing.quotes import quote as quotes
from service.settings import Settings
from tests.pricing import peer_value, publish, quote, standard, table_id
from tests.servers import refusal

TERM = {"product": "term", "age": 45, "term": 20}


def premium(client, **query):
    response = client.get("/v1/premium", params=query)
    assert response.status_code == 200, response.text
    assert response.headers["content-type"].startswith("text/plain")
    return float(response.text)


@pytest.mark.parametrize("rounding", [None, {"decimals": 1}])
def test_each_field_is_the_quotes_own_number_cold_and_warm(client, thai_projection, rounding):
    policy = {"mortality_id": thai_projection("male"), "interest": "3%", "level": 0.9, **TERM}
    query = policy | {"expenses.initial_per_policy": 900, "rounding.decimals": rounding and 1}
    for amount in (1000, 250_000.5):
        terms = {"amount": amount, "expenses": {"initial_per_policy": 900}, "rounding": rounding}
        answer = quote(client, **policy, **terms)
        for name in (*answer["bands"], "standard_deviation"):
            assert premium(client, **query, amount=amount, field=name) == answer[name]
        for name, ends in answer["bands"].items():
            fields = (f"{name}_lower", f"{name}_upper")
            found = [premium(client, **query, amount=amount, field=field) for field in fields]
            assert found == pytest.approx(ends, rel=1e-13)


def test_a_pensions_death_benefit_does_not_scale_with_its_amount(client):
    policy = {**standard(client), "product": "pension", "age": 45, "retirement_age": 65}
    income = peer_value("pure_endowment", 45, 20) * peer_value("annuity_due", 65)
    for amount in (1000, 3000):
        found = premium(
            client, **policy, death_benefit=5e4, amount=amount, field="net_single_premium"
        )
        assert found == pytest.approx(5e4 * peer_value("term_insurance", 45, 20) + amount * income)


def test_a_query_takes_blank_dotted_and_json_fields(client):
    second = {"second_life.age": 70, "second_life.status": "joint"}
    found = premium(client, **standard(client), **second, product="annuity", age=60, term="")
    assert found == pytest.approx(11.2219593547081, rel=1e-12)
    flows = '[{"time": 2, "certain": 1e-7}]'
    query = {"product": "cash_flows", "age": 45, "cash_flows": flows, "premium_term": 1}
    text = client.get("/v1/premium", params=standard(client) | query).text
    assert text.startswith("0.0000000907029478458")


@pytest.mark.parametrize("amount", ["", "0", "-5", "nan", "1e99", "1,000"])
def test_a_bad_amount_is_refused_even_for_a_warm_contract(client, amount):
    premium(client, **standard(client), **TERM)
    response = client.get("/v1/premium", params=standard(client) | TERM | {"amount": amount})
    assert "amount" in refusal(response)["detail"]


def test_a_warm_basis_is_quoted_without_the_database(server, thai_projection):
    publish(server.client, name="warm", mortality={"total": thai_projection("male")}, interest=0)
    context, statements = Context.open(Settings(database_url=server.database_url)), []
    sa.event.listen(context.engine, "before_cursor_execute", lambda *each: statements.append(each))
    policy = {"basis": "warm", "product": "annuity"}
    quotes.quote(context, quotes.QuoteRequest(**policy, age=30))
    cold = len(statements)
    quotes.quote(context, quotes.QuoteRequest(**policy, age=40))
    premiums.premium(context, [*policy.items(), ("age", "50"), ("field", "net_premium_upper")])
    context.engine.dispose()
    assert len(statements) == cold > 0


def test_a_table_has_no_band(client):
    query = standard(client) | {"product": "annuity", "field": "net_premium_upper"}
    assert refusal(client.get("/v1/premium", params=query | {"age": 45}))["code"] == "no_band"
    assert refusal(client.get("/v1/rate-card", params=query | {"ages": 45}))["code"] == "no_band"


def test_a_deleted_table_gives_no_more_premiums(client):
    query = {"mortality_id": table_id(client, b"age,q\n1,0.25\n2,1\n"), "interest": 0, "age": 1}
    assert premium(client, **query, product="annuity") == 1.75
    assert client.delete(f"/v1/tables/{query['mortality_id']}").status_code == 204
    refusal(client.get("/v1/premium", params=query | {"product": "annuity"}), 404)


@pytest.mark.parametrize(
    ("format", "read"),
    [
        ("json", lambda content: pd.DataFrame(list(pd.read_json(content, typ="series")["rows"]))),
        ("csv", pd.read_csv),
        ("xlsx", lambda content: pd.read_excel(content, engine="openpyxl")),
    ],
)
def test_a_rate_card_is_a_grid_of_ages_by_terms(client, format, read):
    query = {"product": "endowment", "ages": "19,25,45-46", "terms": "10,20", "amount": 1000}
    query |= {"field": "net_single_premium", "format": format}
    response = client.get("/v1/rate-card", params=standard(client) | query)
    card = read(io.BytesIO(response.content)).set_index("age")
    assert (list(card.index), list(card)) == ([19, 25, 45, 46], ["term_10", "term_20"])
    for age in (25, 45):
        expected = [1000 * peer_value("endowment_insurance", age, term) for term in (10, 20)]
        assert card.loc[age].tolist() == pytest.approx(expected, rel=1e-12)
    assert card.loc[19].isna().all()
    assert response.headers["lifecast-warnings"] == "cells_refused"


def test_a_rate_card_without_terms_has_one_column_and_may_hold_a_band(client, thai_projection):
    policy = {"mortality_id": thai_projection("male"), "interest": 0.03, "product": "whole_life"}
    query = policy | {"ages": "30-31", "field": "net_premium_upper"}
    upper = quote(client, **policy, age=31)["bands"]["net_premium"][1]
    row = client.get("/v1/rate-card", params=query).json()["rows"][1]
    assert row == {"age": 31, "net_premium_upper": pytest.approx(upper, rel=1e-12)}


@pytest.mark.parametrize(
    ("ages", "said"), [("60-20", "range"), ("1-5", "aged 1"), ("0-999", "150")]
)
def test_a_rate_card_with_no_good_cell_is_refused(client, ages, said):
    query = standard(client) | {"product": "annuity", "ages": ages}
    assert said in refusal(client.get("/v1/rate-card", params=query))["detail"]


def test_a_premium_that_rounding_swallows_comes_with_a_warning(client):
    query = standard(client) | {"product": "term", "rounding.decimals": 2}
    for path, fields in (("premium", TERM), ("rate-card", {"ages": 45, "terms": 20})):
        for amount, said in ((1, "coarse_rounding"), (100_000, None), (2, "coarse_rounding")):
            response = client.get(f"/v1/{path}", params=query | fields | {"amount": amount})
            assert (response.status_code, response.headers.get("lifecast-warnings")) == (200, said)


def test_a_rate_card_without_terms_asks_for_them(client):
    response = client.get(
        "/v1/rate-card", params=standard(client) | {"product": "term", "ages": 45}
    )
    assert '"terms" is required' in refusal(response)["detail"]
