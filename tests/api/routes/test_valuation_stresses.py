import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.pricing import codes, quote, standard_table, table_id, warning
from tests.servers import finished
from tests.valuations import (
    ANNUITY,
    LAPSING,
    PATH,
    SPOUSE,
    TERM,
    basis,
    liability,
    plain,
    rows,
    valuation,
)


def test_a_stress_is_a_valuation_on_the_stressed_basis_of_the_policies_it_makes_worse(client):
    policies = [TERM, TERM | {"premium": 4000}, ANNUITY | SPOUSE]

    def by_policy(**fields):
        made = valuation(client, policies, basis(client, **LAPSING | fields))
        return rows(client, made, "policies").liability

    def times(multiplier):
        request = {"mortality_id": table_id(client), "multiplier": multiplier}
        return {"total": client.post("/v1/adjustments", json=request).json()["id"]}

    sizes = {"solvency_ii": True, "expense_inflation": 0, "interest": "-1%"}
    made = valuation(client, policies, basis(client, **LAPSING), stresses=sizes)
    found, base = {each["stress"]: each for each in made["result"]["stresses"]}, by_policy()
    for name, stressed in {
        "mortality": by_policy(mortality=times(1.15)),
        "longevity": by_policy(mortality=times(0.8)),
        "lapse_up": by_policy(lapses=[0.15, 0.9]),
        "lapse_down": by_policy(lapses=[0.05, 0.4]),
        "lapse_mass": base * [0.6, 0.6, 1],
        "expenses": by_policy(expenses={"renewal_per_policy": 55, "inflation": 0.02}),
        "interest": by_policy(interest=0.04),
    }.items():
        change = stressed - base
        assert found[name]["change"] == pytest.approx(change.clip(0).sum(), rel=1e-8), name
        assert found[name]["netted_change"] == pytest.approx(change.sum(), rel=1e-8), name
        assert found[name]["policy_count"] == (change > 1e-9).sum(), name
    assert "regulation's: expense_inflation" in warning(made, "standard_formula")["message"]


def test_a_catastrophe_and_dearer_expenses_have_their_closed_forms(client):
    name = basis(client, expenses={"renewal_per_policy": 50})
    sizes = {"catastrophe": 0.002, "expenses": 0.1, "expense_inflation": 0.01}
    result = valuation(client, [TERM | {"term": 6, "premium": 0}], name, stresses=sizes)["result"]
    q, next_q = standard_table().ultimate[34:36]
    catastrophe, expenses = (each["change"] for each in result["stresses"])
    assert catastrophe == pytest.approx(0.002 / 1.05 * (100_000 * (1 - next_q / 1.05) - 50))
    assert expenses == pytest.approx(5 + 50 * (1 - q) / 1.05 * (1.1 * 1.01 - 1))


def test_a_mass_lapse_pays_the_surrender_value(client):
    name = basis(client, lapses=[0.05], surrender_values=[0.9], expenses={"per_surrender": 20})
    policy = TERM | {"product": "endowment", "premium": 9000}
    paying = ANNUITY | {"issue_date": "1995-01-01"}
    made = valuation(client, [policy, paying], name, stresses={"lapse_mass": 0.4})
    terms = {name: value for name, value in policy.items() if name != "premium"}
    reserve = quote(client, basis=name, reserves=True, **terms)["reserves"][4]["net"]
    expected = 0.4 * (0.9 * reserve + 20 - rows(client, made, "policies").liability[0])
    assert made["result"]["stresses"][0]["change"] == pytest.approx(expected)


def test_a_change_of_basis_is_split_by_cause(client, thai_projection):
    policies = [TERM, ANNUITY, TERM | {"age": 10}]
    changes = {
        "mortality": {"mortality": {"total": thai_projection("male")}},
        "interest": {"interest": 0.03},
        "lapses": {"lapses": [0.05]},
        "expenses": {"commission": [0.1]},
    }
    fields, reached = {}, [liability(client, policies, plain(client))]
    for each in changes.values():
        fields |= each
        reached.append(liability(client, policies[:2], name := basis(client, **fields)))
    made = valuation(client, policies, name, compare_with=plain(client))
    found = made["result"]["comparison"]
    assert_allclose([found["before"], found["after"]], [reached[0], reached[-1]])
    assert found["causes"] == pytest.approx(
        {"other": 0, **dict(zip(changes, np.diff(reached), strict=True))}
    )
    assert (found["policy_count"], "not_all_compared" in codes(made)) == (2, True)


def test_a_draft_shows_what_other_data_would_do_to_a_book(client, thai_basis):
    draft = finished(client, "/v1/forecasts", like=thai_basis, years=[1999, 2007])["id"]
    made = valuation(client, [ANNUITY], draft, compare_with=thai_basis)
    found = made["result"]["comparison"]
    assert found["before"] == pytest.approx(liability(client, [ANNUITY], thai_basis))
    assert found["causes"]["mortality"] == found["change"] != 0
    assert draft in client.get(f"{PATH}/{made['id']}/report").text
