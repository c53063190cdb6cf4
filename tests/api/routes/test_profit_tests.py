"""Against Dickson, Hardy and Waters, chapter 13, and an endowment worked in exact fractions."""

import numpy as np
import pytest

from tests.data import reference
from tests.pricing import codes, quote, table_id

TEXTBOOK = reference("profit_textbook.csv")
ENDOWMENT = reference("endowment_years.csv")
RESULTS = reference("endowment_results.csv").set_index("quantity").enumeration


def table(client, first_age, q):
    rows = "".join(f"{age},{float(each)!r}\n" for age, each in enumerate(q, first_age))
    return table_id(client, f"age,q\n{rows}".encode())


def term(client, method="net_premium", **changes):
    q = 0.010 + 0.001 * np.arange(10)
    return {
        "product": "term",
        "age": 60,
        "term": 10,
        "amount": 100_000,
        "mortality_id": table(client, 60, q),
        "interest": 0.055,
        "expenses": {"initial_per_policy": 400, "initial_share_of_premium": 0.2},
        "commission": [0.035],
        "reserving": {
            "interest": 0.04,
            "mortality": table(client, 60, q + 0.001),
            "method": method,
        },
        "profit": {"discount_rate": 0.1},
        "profit_test": True,
    } | changes


def endowment(client, **changes):
    years = ENDOWMENT[1:]
    return {
        "product": "endowment",
        "age": 40,
        "term": 20,
        "amount": 100_000,
        "mortality_id": table(client, 40, years.q),
        "interest": 0.045,
        "lapses": years.lapse_rate.tolist(),
        "surrender_values": years.surrender_share.tolist(),
        "commission": [0.49, 0.04],
        "expenses": {
            "initial_per_policy": 560,
            "renewal_per_policy": 60,
            "inflation": 0.02,
            "per_claim": 200,
            "per_surrender": 50,
        },
        "reserving": {"interest": 0.03},
    } | changes


def assert_matches(test, case):
    rows = TEXTBOOK[TEXTBOOK.case == case]
    wanted = dict(zip(rows.quantity, rows.computed, strict=True))
    for name, theirs in {"npv": "npv_10", "irr": "irr", "margin": "margin"}.items():
        if theirs in wanted:
            assert test[name] == pytest.approx(wanted[theirs], rel=1e-9), name
    by_year = rows[rows.quantity.isin(["profit", "signature", "reserve"])]
    assert len(by_year) > 10
    for row in by_year.itertuples():
        # Once every policy has left there is no reserve for each.
        if (found := test["years"][int(row.t)][row.quantity]) is not None:
            assert found == pytest.approx(row.computed, abs=1e-7), row


@pytest.mark.parametrize(
    ("case", "method"),
    [
        ("term_net_reserves", "net_premium"),
        ("term_no_reserves", "none"),
        ("term_zeroized", "zeroized"),
    ],
)
def test_term_cover_matches_the_textbook(client, case, method):
    assert_matches(quote(client, **term(client, method, premium=1500))["profit_test"], case)


def test_payback_is_in_the_textbooks_year(client):
    assert quote(client, **term(client, premium=1500))["profit_test"]["payback_year"] == 9


def test_the_premium_for_a_margin_matches_the_textbook(client):
    answer = quote(client, **term(client, profit={"discount_rate": "10%", "margin": "5%"}))
    assert answer["gross_premium"] == pytest.approx(1575.209930198269, rel=1e-11)
    assert_matches(answer["profit_test"], "term_margin_5")


def test_two_rates_of_return_or_none_are_said(client):
    answer = quote(client, **term(client, "none", premium=1500))
    assert answer["profit_test"]["irr"] is None
    assert answer["profit_test"]["irrs"] == pytest.approx([-0.0321396467407, 0.4646822195388])
    assert "2 rates of return" in answer["warnings"][-1]["message"]
    losing = quote(client, **term(client, premium=100))
    assert (losing["profit_test"]["irrs"], losing["profit_test"]["payback_year"]) == ([], None)
    assert "no_single_irr" in codes(losing)


def test_whole_life_with_surrenders_matches_example_13_1(client):
    ages = np.arange(60, 130)
    q = -np.expm1(-0.00022 - 0.0000027 * 1.124**ages * 0.124 / np.log(1.124))
    answer = quote(
        client,
        product="whole_life",
        age=60,
        amount=100_000,
        premium=2300,
        mortality_id=table(client, 60, [*q[:60], 1]),
        interest=0.06,
        expenses={"initial_per_policy": 1900, "renewal_per_policy": 100},
        lapses=[0.05] * 9 + [0.075] * 20 + [1],
        surrender_values=np.clip(0.1 * (np.arange(1, 14) - 4), 0, 0.9).tolist(),
        reserving={"interest": 0.05, "method": "full_preliminary_term"},
        profit={"discount_rate": 0.1},
    )
    assert_matches(answer["profit_test"], "whole_life_surrenders")
    assert len(answer["profit_test"]["years"]) == 31
    assert "unusual_lapses" not in codes(answer)


def test_the_endowment_matches_year_by_year(client):
    request = endowment(client, premium=4200, profit={"discount_rate": 0.09})
    test = quote(client, **request)["profit_test"]
    for name in ("reserve", "in_force", "profit", "signature"):
        found = [year[name] for year in test["years"]]
        assert found == pytest.approx(ENDOWMENT[name].tolist(), rel=1e-10, abs=1e-8), name
    expected = RESULTS[["npv_9", "margin", "irr"]].tolist()
    assert [test["npv"], test["margin"], test["irr"]] == pytest.approx(expected, rel=1e-10)
    before, year = ENDOWMENT.iloc[4], ENDOWMENT.iloc[5]
    cash = (before.reserve + 4200 * 0.96 - 60 * 1.02**4) * before.in_force
    assert test["years"][5]["interest"] == pytest.approx(0.045 * cash)
    leaving = before.in_force * (1 - year.q) * year.lapse_rate
    assert test["years"][5]["surrenders"] == pytest.approx(leaving * year.surrender_value)


@pytest.mark.parametrize(
    ("profit", "name"),
    [
        (None, "premium_equivalence"),
        ({"discount_rate": 0.09, "margin": 0.05}, "premium_margin_5"),
        ({"irr": 0.12}, "premium_irr_12"),
        ({"irr": 0.12, "discount_rate": 0.09}, "premium_irr_12"),
    ],
)
def test_the_endowments_premiums_match(client, profit, name):
    answer = quote(client, **endowment(client, profit=profit))
    assert answer["gross_premium"] == pytest.approx(RESULTS[name], rel=1e-11)


@pytest.mark.parametrize("amount", [10_000, 1_000_000])
def test_a_target_is_earned_on_zeroized_reserves(client, amount):
    profit = {"discount_rate": 0.1, "margin": 0.03}
    answer = quote(client, **term(client, "zeroized", profit=profit, amount=amount))
    assert answer["profit_test"]["margin"] == pytest.approx(0.03, abs=1e-10)
    assert min(year["signature"] for year in answer["profit_test"]["years"][1:]) >= 0


@pytest.mark.parametrize(
    ("changes", "code", "named"),
    [
        ({"lapses": [15]}, "invalid_request", 'for 15% write 0.15 or "15%"'),
        ({"lapses": "0,1"}, "invalid_request", "decimal comma"),
        ({"lapses": []}, "invalid_request", "lapses"),
        ({"surrender_values": [90]}, "invalid_request", "surrender_values"),
        ({"commission": [1.5]}, "expenses_exceed_premium", "commission"),
        ({"profit": {"margin": 0.05}}, "invalid_request", "discount_rate"),
        ({"profit": {"irr": 0.1, "margin": 0.05}}, "invalid_request", "two targets"),
        ({"profit": {"discount_rate": 0.1, "margin": 0.95}}, "profit_unreachable", "profit"),
    ],
)
def test_impossible_assumptions_are_refused_by_name(client, changes, code, named):
    refusal = client.post("/v1/quotes", json=term(client, **changes)).json()
    assert refusal["code"] == code
    assert named in refusal["detail"]
