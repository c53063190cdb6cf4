"""lifelib's BasicTerm, from a table, a basis and a book with ordinary options."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.actuarial.pricing.in_force.stresses import life_charge
from tests import basicterm
from tests.basicterm import TODAY, sample
from tests.pricing import table_id
from tests.valuations import basis, rows, valuation


def valued(client, policies, **request):
    mortality = {"total": table_id(client, basicterm.table())}
    name = basis(client, mortality=mortality, **basicterm.basis_fields())
    return valuation(client, policies, name, str(TODAY), **request)


def in_force():
    return basicterm.policies(sample("points").query("duration_months > 0"))


def charges():
    totals = sample("stress_totals").set_index("risk").adverse_policies_only
    return totals.rename({"expense": "expenses"})


def test_premiums_claims_and_commission_by_year_are_within_a_thousandth(client):
    points = sample("points").assign(duration_months=0, policy_count=1)
    made = valued(client, basicterm.policies(points, sample("new_present_values").monthly_premium))
    expected = sample("new_cash_flows").query("month < 240")
    assert_allclose(
        rows(client, made, "cash-flows")[["premiums", "benefits", "commission"]],
        expected.groupby(expected.month // 12)[["premiums", "claims", "commissions"]].sum(),
        rtol=1e-3,
    )


def test_in_force_the_values_differ_by_when_claims_are_paid(client):
    """lifelib discounts a month's claims from its start, and Lifecast pays them at its end."""
    made = valued(client, in_force())
    expected = sample("inforce_present_values")[sample("points").duration_months > 0].sum()
    found = [made["result"][part] for part in ("premiums", "commission", "expenses")]
    assert_allclose(found, expected[["pv_premiums", "pv_commissions", "pv_expenses"]], rtol=3e-4)
    claims = rows(client, made, "cash-flows", step="month").benefits
    spot = sample("discount").spot_rate.to_numpy()[claims.index // 12]
    from_the_start = claims @ (1 + spot) ** (-np.arange(len(claims)) / 12)
    assert from_the_start == pytest.approx(expected.pv_claims, rel=3e-4)


def test_the_stress_charges_are_as_near_as_the_timing_allows(client):
    """The liability is 65,000 lower, of 71 million in claims, and lapse charges are small nets."""
    result = valued(client, in_force(), stresses="solvency_ii")["result"]
    found = {each["stress"]: each["change"] for each in result["stresses"]} | result["solvency_ii"]
    expected = charges()
    gaps = {"mortality": 0.001, "longevity": 0, "catastrophe": 0.004, "life": 0.002}
    gaps |= {"lapse_up": 0.04, "lapse_down": 0.03, "lapse_mass": 0.01, "expenses": 0.015}
    for name, gap in gaps.items():
        assert found[name] == pytest.approx(expected[name], rel=gap), name


def test_lifelibs_charges_join_to_its_life_charge():
    expected = charges()
    found = life_charge(expected)
    assert (found["lapse"], found["life"]) == pytest.approx((expected.lapse, expected.life))
