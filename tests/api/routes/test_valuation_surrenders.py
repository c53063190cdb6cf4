import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.pricing import quote, table_id
from tests.valuations import LAPSING, PATH, TERM, basis, liability, rows, valuation


def test_a_spouses_reserving_rates_are_those_of_the_year_of_issue(client, thai_projection):
    reserving = {"mortality": {"total": table_id(client), "female": thai_projection("female")}}
    name = basis(client, **LAPSING, surrender_values=[0.9], reserving=reserving)
    couple = {"second_life": {"age": 60, "sex": "female", "status": "joint"}}
    expected = quote(client, basis=name, reserves=True, **TERM | couple)["reserves"][4]["gross"]
    assert liability(client, pd.json_normalize([TERM | couple]), name) == pytest.approx(expected)


def short_reserving(client):
    rates = "".join(f"{age},{0.002 * 1.1 ** (age - 30)}\n" for age in range(30, 80))
    table = table_id(client, f"age,qx\n{rates}80,1\n".encode())
    reserving = {"mortality": {"total": table}, "method": "full_preliminary_term"}
    return basis(client, lapses=[0.05], surrender_values=[0, 0.9], reserving=reserving)


def test_policies_valued_together_keep_their_own_surrender_values(client):
    name, lifelong = short_reserving(client), {"product": "whole_life"}
    pension = {"product": "pension", "retirement_age": 65}
    terms = [lifelong | {"age": age} for age in (30, 70, 78)]
    terms += [lifelong | {"premium_term": years} for years in (1, 2)]
    terms += [pension | {"death_benefit": amount} for amount in (500, 40_000)]
    policies = [{"age": 40, "amount": 1000, "issue_date": "2020-12-31"} | each for each in terms]
    quoted = [quote(client, basis=name, reserves=True, **each) for each in policies]
    found = rows(client, valuation(client, policies, name), "policies").liability
    assert_allclose(found, [each["reserves"][4]["gross"] for each in quoted], rtol=1e-9)


@pytest.mark.parametrize("age", [10, 25])
def test_a_spouse_too_young_for_either_table_is_named(client, age):
    couple = TERM | {"second_life.age": age, "second_life.status": "joint"}
    made = valuation(client, [TERM, couple], short_reserving(client))
    assert made["result"]["error_count"] == 1
    assert (
        "second_life.age: the table has no rate" in client.get(f"{PATH}/{made['id']}/policies").text
    )
