"""Valuations against a plain loop, against quotes, and against lifelib."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.pricing import quote, standard_table
from tests.valuations import basis, discount, months_on, plain_loop, rows, valuation

PARTS = ["benefits", "expenses", "commission", "premiums"]
CURVE = [{"term": 1, "rate": 0.01}, {"term": 5, "rate": 0.03}, {"term": 20, "rate": 0.04}]
BEHAVIOUR = {
    "lapses": [0.1, 0.07, 0.04],
    "commission": [0.4, 0.05, 0.02],
    "expenses": {
        "initial_per_policy": 300,
        "renewal_per_policy": 40,
        "inflation": 0.02,
        "initial_share_of_premium": 0.1,
        "renewal_share_of_premium": 0.03,
        "initial_share_of_amount": 0.002,
        "renewal_share_of_amount": 0.0005,
        "per_claim": 200,
        "per_surrender": 50,
    },
}


def random_policy(random, today):
    def one_of(*choices):
        return choices[random.integers(len(choices))]

    product = one_of("term", "whole_life", "endowment", "annuity", "pension")
    issue = one_of(
        today - timedelta(int(random.integers(0, 3650))),
        today - timedelta(int(random.integers(0, 3650))),
        months_on(today, -int(random.integers(0, 120))),
        months_on(today, -12 * int(random.integers(0, 11))),
    )
    policy = {
        "product": product,
        "age": int(random.integers(25, 60 if product == "pension" else 85)),
        "issue_date": issue,
        "amount": int(random.integers(1, 100)) * 1000,
        "premium": int(random.integers(0, 3000)),
        "count": one_of(1, 1, 7),
        "benefit_frequency": one_of(1, 4, 12),
        "escalation": one_of(0, 0, 0.03),
        "extra_mortality": one_of(0, 0, 0.5),
        "age_rating": one_of(0, 0, 3),
    }
    statuses = [None, None, "joint", "last_survivor"]
    if product in ("term", "endowment"):
        policy |= {"term": one_of(10, 15, 25), "premium_term": one_of(5, 10)}
    if product in ("annuity", "pension"):
        statuses += ["reversionary"] * 3
        policy |= {"timing": one_of("advance", "arrears"), "guaranteed_period": one_of(0, 0, 10)}
    if product == "pension":
        policy |= {"retirement_age": one_of(60, 65), "death_benefit": one_of(0, 12_345)}
    if product == "annuity":
        policy["deferral"] = one_of(0, 0, 4)
    else:
        policy["premium_frequency"] = one_of(1, 2, 12)
    if status := one_of(*statuses):
        policy |= {"second_life.status": status, "second_life.age": int(random.integers(25, 85))}
    return policy | ({"second_life.share": 0.6} if status == "reversionary" else {})


def standard_rates(policy):
    def q_of(prefix):
        age = policy[f"{prefix}age"] + policy.get(f"{prefix}age_rating", 0)
        q = standard_table().ultimate[age - 20 :]
        return np.where(q < 1, q * (1 + policy.get(f"{prefix}extra_mortality", 0)), 1)

    return q_of


@pytest.mark.parametrize(
    ("seed", "today", "fields", "tolerance"),
    [
        (1, date(2024, 12, 31), {"interest": 0.05}, 1e-11),
        (2, date(2024, 2, 29), {"interest": 0.03, **BEHAVIOUR}, 1e-11),
        (3, date(2025, 6, 15), {"interest": 0.03, "lapse_timing": "monthly", **BEHAVIOUR}, 1e-11),
        (4, date(2025, 1, 1), {"interest": CURVE, **BEHAVIOUR}, 1e-6),
    ],
)
def test_any_policy_on_any_day_is_worth_what_a_plain_loop_finds(
    client, seed, today, fields, tolerance
):
    random = np.random.default_rng(seed)
    policies = [random_policy(random, today) for _ in range(40)]
    made = valuation(client, policies, basis(client, **fields), str(today))
    assert (made["result"]["policy_count"], made["result"]["errors"]) == (40, [])

    flows = pd.concat(
        plain_loop(each, fields, today, standard_rates(each)).assign(policy=number)
        for number, each in enumerate(policies)
    )
    waits = flows.wait.unique()
    factors = pd.Series([discount(fields["interest"], each) for each in waits], waits)
    flows["value"] = flows.amount * flows.wait.map(factors)
    expected = flows.pivot_table("value", "policy", "part", "sum").reindex(columns=PARTS).fillna(0)
    found = rows(client, made, "policies")
    assert_allclose(found[PARTS], expected, rtol=tolerance, atol=1e-7)
    net = flows.value * np.where(flows.part == "premiums", -1, 1)
    assert made["result"]["liability"] == pytest.approx(net.sum(), rel=tolerance)
    assert made["result"]["duration"] == pytest.approx(net @ flows.wait / net.sum(), abs=0.005)

    months = np.floor(flows.wait * 12 + np.where(flows.closes, -1e-9, 1e-9)).clip(0).astype(int)
    found = rows(client, made, "cash-flows", step="month")
    by_month = flows.assign(month=months).pivot_table("amount", "month", "part", "sum")
    expected = by_month.reindex(index=found.index, columns=PARTS).fillna(0)
    assert_allclose(found[PARTS], expected, rtol=1e-9, atol=1e-7)
    assert_allclose(
        rows(client, made, "cash-flows")[PARTS],
        expected.groupby(found.index // 12).sum(),
        atol=1e-6,
    )


SPOUSE = {"second_life": {"age": 42, "sex": "female", "status": "reversionary", "share": 0.5}}
SCHEDULE = [
    {"time": 7.3, "on_survival": 0.2},
    {"time": 9, "on_death": 1},
    {"time": 13.5, "certain": 0.4},
]
QUOTED = [
    {"product": "term", "term": 20, "premium_frequency": 12, "death_timing": "moment_of_death"},
    {"product": "term", "term": 15, "benefit_pattern": "mortgage", "loan_interest": 0.06},
    {"product": "endowment", "term": 12, "premium_frequency": 4, "extra_mortality": 1},
    {"product": "whole_life", "premium_term": 10, "benefit_frequency": 12, "risk_class": "smoker"},
    {"product": "pure_endowment", "term": 12},
    {"product": "cash_flows", "cash_flows": json.dumps(SCHEDULE)},
    {"product": "annuity", "benefit_frequency": 12, "guaranteed_period": 10, "escalation": 0.02},
    {"product": "annuity", "deferral": 8, "term": 10, "timing": "arrears", **SPOUSE},
    {"product": "pension", "retirement_age": 55, "death_benefit": 9e4, "guaranteed_period": 5},
    {"product": "pension", "retirement_age": 55, "guaranteed_period": 5, **SPOUSE},
    {"product": "term", "term": 20, "second_life": {"age": 50, "sex": "female", "status": "joint"}},
    {
        "product": "whole_life",
        "second_life": {"age": 50, "sex": "female", "status": "last_survivor"},
    },
]


@pytest.mark.parametrize(
    "fields",
    [
        {"annuity_method": "woolhouse"},
        pytest.param(
            {**BEHAVIOUR, "surrender_values": [0, 0.5, 0.9], "reserving": {"interest": 0.02}},
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {**BEHAVIOUR, "surrender_values": [0.8], "lapse_timing": "monthly"},
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_on_an_anniversary_the_liability_and_its_band_are_the_quotes_gross_reserve(
    client, thai_projection, fields
):
    mortality = {sex: thai_projection(sex) for sex in ("male", "female")}
    name = basis(client, mortality=mortality, classes={"smoker": {"multiplier": 1.8}}, **fields)
    policies, expected = [], []
    for terms in QUOTED:
        for years in (0, 1, 7, 12):
            policy = terms | {"sex": "male", "age": 45, "amount": 50_000}
            policy["issue_date"] = f"{2024 - years}-07-01"
            asked = policy | ({"cash_flows": SCHEDULE} if "cash_flows" in terms else {})
            reserve = quote(client, basis=name, reserves=True, **asked)["reserves"][years]
            expected.append([reserve[each] for each in ("gross", "gross_lower", "gross_upper")])
            policies.append(policy | {"count": 1 + len(policies) * 1e-12})
    made = valuation(client, pd.json_normalize(policies), name, "2024-07-01", group_by="count")
    found = rows(client, made, "groups")[["liability", "liability_lower", "liability_upper"]]
    assert_allclose(found, expected, rtol=1e-9, atol=1e-6)
