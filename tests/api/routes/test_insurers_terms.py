"""Risk classes, spouses, mortgages and behaviour, through every route that prices."""

import numpy as np
import pandas as pd
import pytest

from tests.data import REFERENCE
from tests.pricing import codes, peer_value, publish, quote, standard, standard_table, table_id
from tests.servers import refusal

TERM = {"product": "term", "age": 45, "term": 20, "amount": 100_000}
BEHAVIOUR = {
    "lapses": [0.12, 0.06],
    "lapse_timing": "monthly",
    "surrender_values": [0, 0.8],
    "commission": [0.5, 0.03],
    "expenses": {"initial_per_policy": 300, "renewal_per_policy": 20, "inflation": 0.03},
}


def alive(age, years):
    return np.append(1, np.cumprod(1 - standard_table().ultimate[age - 20 :]))[:years]


def batch(client, rows, **query):
    content = pd.DataFrame(rows).to_csv(index=False)
    response = client.post("/v1/quotes/batch", params=query | {"format": "json"}, content=content)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


@pytest.fixture(scope="module")
def insurer(client, thai_projection):
    """A basis with everything."""
    return publish(
        client,
        name="everything",
        mortality={sex: thai_projection(sex) for sex in ("male", "female")},
        interest=0.04,
        classes={"smoker": {"multiplier": 1.8}, "preferred": {"mortality": table_id(client)}},
        reserving={"interest": 0.02, "mortality": table_id(client), "method": "zeroized"},
        profit={"discount_rate": 0.1, "margin": 0.05},
        **BEHAVIOUR,
    )["name"]


def test_a_class_is_its_own_mortality_or_a_multiple_of_the_basis(client):
    other = table_id(client, b"age,q\n" + b"".join(b"%d,0.01\n" % age for age in range(20, 70)))
    classes = {"non_smoker": {"mortality": {"total": other}}, "smoker": {"multiplier": "150%"}}
    publish(
        client,
        name="classes",
        mortality={"total": table_id(client)},
        interest=0.05,
        classes=classes,
    )
    level = quote(client, basis="classes", risk_class="Non-smoker", **TERM)
    assert level["net_premium"] == pytest.approx(100_000 * 0.01 / 1.05)
    assert level["assumptions"]["risk_class"] == "non_smoker"
    smoker = quote(client, basis="classes", risk_class="smoker", extra_mortality=1, **TERM)
    rated = quote(client, **standard(client), extra_mortality=2, **TERM)
    assert smoker["net_premium"] == pytest.approx(rated["net_premium"], rel=1e-14)
    assert codes(quote(client, basis="classes", **TERM)) == ["risk_class_assumed"]
    unknown = client.post("/v1/quotes", json={"basis": "classes", "risk_class": "vaper", **TERM})
    assert "non_smoker or smoker" in refusal(unknown)["detail"]
    assert refusal(client.delete(f"/v1/tables/{other}"), 409)["code"] == "in_use"


def test_one_sex_stored_as_total_is_a_caution_whose_remedy_is_a_blend(client, thai_projection):
    basis = publish(client, name="men", mortality={"total": thai_projection("male")}, interest=0.03)
    assert "sex_mismatch" in codes(basis)
    assert "sex_mismatch" not in codes(quote(client, basis="men", sex="male", **TERM))
    assert "sex_mismatch" in codes(quote(client, basis="men", **TERM))
    warnings = quote(client, basis="men", sex="female", **TERM)["warnings"]
    (remedy,) = (each["remedy"] for each in warnings if each["code"] == "sex_mismatch")
    remedy["fields"]["blend"]["mortality_id"] = thai_projection("female")
    blend = client.post(remedy["route"].split()[1], json=remedy["fields"]).json()["id"]
    publish(client, name="men", mortality={"total": blend}, interest=0.03)
    assert "sex_mismatch" not in codes(quote(client, basis="men", sex="female", **TERM))


@pytest.mark.parametrize("share", [0, 0.5, 2 / 3, 1])
def test_a_spouses_pension_is_the_members_and_a_share_of_the_survivors(client, share):
    member, spouse, discount = alive(65, 66), alive(62, 66), 1.05 ** -np.arange(66.0)
    second = {"age": 62, "status": "reversionary", "share": share}
    answer = quote(client, **standard(client), product="annuity", age=65, second_life=second)
    expected = discount @ (member + share * spouse * (1 - member))
    assert answer["net_single_premium"] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rate", [0, 0.06])
def test_mortgage_cover_pays_the_balance_of_the_loan(client, rate):
    repayment = 1 / ((1 + rate) ** -np.arange(1.0, 21)).sum()
    balances = [1.0]
    while len(balances) < 20:
        balances.append(balances[-1] * (1 + rate) - repayment)
    expected = 100_000 * (-np.diff(alive(45, 21)) * 1.05 ** -np.arange(1.0, 21)) @ balances
    answer = quote(
        client, **standard(client), **TERM, benefit_pattern="mortgage", loan_interest=rate
    )
    assert (answer["net_single_premium"], codes(answer)) == (pytest.approx(expected), [])


def test_woolhouse_takes_eleven_twenty_fourths_from_the_yearly_annuity(client):
    annuity = standard(client) | {"product": "annuity", "age": 55, "deferral": 10}
    yearly = quote(client, **annuity)["net_single_premium"]
    monthly = quote(client, **annuity, benefit_frequency=12, annuity_method="woolhouse")
    expected = yearly - 11 / 24 * alive(55, 11)[10] / 1.05**10
    assert monthly["net_single_premium"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"benefit_pattern": "decreasing"}, "decreasing_multiplies", "mortgage"),
        ({"premium_term": 1, "commission": [0.05, 0]}, "single_premium_commission", "5.0%"),
        (
            {"premium_term": 1, "expenses": {"initial_share_of_premium": 0.4}},
            "single_premium_commission",
            "40.0%",
        ),
        ({"product": "endowment", "lapses": [0.1]}, "reserves_forfeited", "surrender_values"),
        ({"lapses": 1}, "unusual_lapses", '"1%"'),
        ({"surrender_values": [0.9]}, "field_unused", "no lapses"),
        ({"issue_year": 2030}, "issue_year_unused", "the same every year"),
    ],
)
def test_what_is_seldom_meant_is_priced_and_said(client, fields, code, words):
    (warning,) = quote(client, **standard(client) | TERM | fields)["warnings"]
    assert warning["code"] == code
    assert words in warning["message"]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"benefit_pattern": "mortgage"}, "loan_interest"),
        ({"loan_interest": 0.05}, "loan_interest"),
        ({"second_life": {"age": 40, "status": "joint", "share": 0.5}}, "second_life.share"),
        ({"second_life": {"age": 40, "status": "reversionary", "share": 0.5}}, "annuity"),
        ({"product": "annuity", "second_life": {"age": 40, "status": "reversionary"}}, "share"),
        ({"risk_class": "smoker"}, "No classes"),
    ],
)
def test_terms_that_do_not_fit_together_are_refused(client, fields, named):
    response = client.post("/v1/quotes", json=standard(client) | TERM | fields)
    assert named in refusal(response)["detail"]


def test_dates_give_the_age_by_which_the_table_counts(client):
    content = (REFERENCE / "standard_ultimate_life_table.csv").read_bytes()
    nearest = table_id(client, content, age_basis="nearest_birthday")
    policy = {"mortality_id": nearest, "interest": 0.05, "product": "term", "term": 20}
    policy |= {"date_of_birth": "1980-02-01", "issue_date": "2024-10-01"}
    answer = quote(client, **policy)
    assert answer["net_premium"] == pytest.approx(peer_value("premium_term", 45, 20))
    assert (answer["assumptions"]["age_rule"], codes(answer)) == ("nearest_birthday", [])
    told = quote(client, **policy, age_rule="last_birthday")
    assert (told["assumptions"]["age"], codes(told)) == (44, ["age_rule_conflict"])


def test_a_quote_may_start_in_the_fitted_years(client, thai_projection):
    policy = {"mortality_id": thai_projection("male"), "interest": 0.03, **TERM}
    past = quote(client, **policy, issue_year=2003)
    assert "fitted_years_used" in codes(past)
    assert past["net_premium"] > quote(client, **policy, issue_year=2010)["net_premium"]


def test_behaviour_leaves_the_net_premium_alone_and_may_be_written_in_a_query(client):
    answer = quote(client, **standard(client), **TERM, lapses=[0.12, 0.06], commission=0.05)
    assert answer["net_premium"] == pytest.approx(100_000 * peer_value("premium_term", 45, 20))
    for lapses in ("0.12;0.06", "12%, 6%", "[0.12,0.06]", "0.12,0.06"):
        query = standard(client) | TERM | {"lapses": lapses, "commission": "5%"}
        assert float(client.get("/v1/premium", params=query).text) == answer["gross_premium"]


def test_every_route_gives_the_quotes_premium_and_profit(client, insurer):
    rows = [
        TERM | {"sex": "male", "risk_class": name, "amount": amount, "premium": premium}
        for name in ("smoker", "preferred")
        for amount, premium in ((50_000, None), (900_000, None), (900_000, 9000))
    ]
    plain, tested = (batch(client, rows, basis=insurer, profit_test=on) for on in (False, True))
    for row, bare, priced in zip(rows, plain.itertuples(), tested.itertuples(), strict=True):
        alone = quote(client, basis=insurer, profit_test=True, **row)
        test, query = alone["profit_test"], row | {"basis": insurer}
        assert bare.gross_premium == priced.gross_premium == alone["gross_premium"]
        assert (priced.npv, priced.margin) == pytest.approx((test["npv"], test["margin"]))
        assert row["premium"] or test["margin"] == pytest.approx(0.05)
        npv = client.get("/v1/premium", params=query | {"field": "npv"}).text
        assert float(npv) == pytest.approx(test["npv"])
        if test["bands"]:
            found = [priced.npv_lower, priced.npv_upper, priced.loss_probability]
            assert found == pytest.approx([*test["bands"]["npv"], test["loss_probability"]])
        if not row["premium"]:
            assert float(client.get("/v1/premium", params=query).text) == alone["gross_premium"]
            del query["age"], query["term"], query["premium"]
            for field, expected in {"gross_premium": bare.gross_premium, "npv": priced.npv}.items():
                card = client.get(
                    "/v1/rate-card", params=query | {"ages": 45, "terms": 20, "field": field}
                )
                assert card.json()["rows"][0]["term_20"] == pytest.approx(expected)


def test_the_chance_of_a_loss_agrees_with_the_band_of_the_premium(client, thai_projection):
    policy = {"mortality_id": thai_projection("male"), "interest": 0.03, **TERM, **BEHAVIOUR}
    upper = quote(client, **policy, level=0.8)["bands"]["gross_premium"][1]
    test = quote(client, **policy, premium=upper, level=0.8)["profit_test"]
    assert test["loss_probability"] == pytest.approx(0.1, abs=0.006)
    assert test["bands"]["npv"][0] == pytest.approx(0, abs=0.01 * test["npv"])


def test_lives_of_one_cohort_get_their_own_quotes_bands_and_warnings(client, thai_projection):
    fields = {"mortality_id": thai_projection("male"), "interest": 0.03}
    rows = [
        {
            "product": "term",
            "age": year - 1965,
            "issue_year": year,
            "term": term,
            "extra_mortality": extra,
        }
        for year in (2040, 2005, 2010, 2025)
        for term, extra in ((5, 0), (60, 0), (60, 4))
    ]
    for row, priced in zip(rows, batch(client, rows, **fields).itertuples(), strict=True):
        alone = quote(client, **fields, **row)
        assert priced.net_premium == alone["net_premium"]
        ends = [priced.net_premium_lower, priced.net_premium_upper]
        assert ends == pytest.approx(alone["bands"]["net_premium"], rel=1e-12)
        said = priced.warning_codes.split() if isinstance(priced.warning_codes, str) else []
        assert set(said) == set(codes(alone))


def test_a_comparison_changes_the_mortality_of_a_class_too(client, insurer, thai_projection):
    policy = TERM | {"basis": insurer, "sex": "female", "risk_class": "preferred"}
    others = [{}, {"mortality_id": thai_projection("female")}]
    rows = client.post("/v1/quotes/compare", json=policy | {"mortalities": others}).json()["rows"]
    expected = [
        quote(client, **policy | own)["gross_premium"] for own in ({}, {"risk_class": None})
    ]
    assert [row["gross_premium"] for row in rows] == expected
