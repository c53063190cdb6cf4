from xml.etree import ElementTree

import numpy as np
import pytest

from tests.data import outside_data
from tests.pricing import codes, peer_value, quote, standard, table_id
from tests.servers import refusal

TERM = {"product": "term", "age": 45, "term": 20}
OPEN_TABLE = b"age,q\n60,0.1\n61,0.2\n62,0.5\n"
PREMIUMS = ("net_single_premium", "net_premium", "gross_premium")
# Lee-Carter runs the Thai decade on for a century, and its quotes repeat the warning.
PASSED_ON = ["extreme_trend"]


def near(expected):
    return pytest.approx(expected, rel=1e-11)


def term_insurance(q, interest):
    q = np.asarray(q)
    deaths = np.append(1, np.cumprod(1 - q[:-1])) * q
    return deaths @ (1 + interest) ** -np.arange(1.0, len(q) + 1)


def projected(client, projection, column, ages, **query):
    rows = client.get(f"/v1/projections/{projection}/table", params=query).json()["rows"]
    return np.array([row[column] for row in rows if row["age"] in ages])


def test_a_gross_premium_covers_each_kind_of_expense(client):
    expenses = {
        "initial_per_policy": 500,
        "initial_share_of_amount": 0.002,
        "initial_share_of_premium": "40%",
        "renewal_per_policy": 30,
        "renewal_share_of_amount": 0.0001,
        "renewal_share_of_premium": 0.05,
    }
    answer = quote(client, **standard(client), **TERM, amount=1e6, expenses=expenses)
    renewals = peer_value("annuity_due", 45, 20) - 1
    outgo = 1e6 * peer_value("term_insurance", 45, 20) + 2500 + 130 * renewals
    assert answer["gross_premium"] == near(outgo / (0.6 + 0.95 * renewals))
    assert (answer["bands"], answer["reserves"], answer["id"], codes(answer)) == (
        None,
        None,
        None,
        [],
    )
    assert answer["assumptions"]["premium_term"] == 20


@pytest.mark.parametrize(
    ("interest", "rate"), [("5%", 0.05), ("0.05", 0.05), (0, 0), (-0.01, -0.01), ("-0.5 %", -0.005)]
)
def test_interest_is_read_as_people_write_it(client, interest, rate):
    table = table_id(client, OPEN_TABLE, closure="none")
    answer = quote(client, mortality_id=table, interest=interest, product="term", age=60, term=3)
    assert answer["net_single_premium"] == near(term_insurance([0.1, 0.2, 0.5], rate))


def test_a_curve_discounts_each_year_at_its_own_rate_and_says_where_it_ends(client):
    curve = [{"term": 1, "rate": "1%"}, {"term": 2, "rate": 0.03}]
    table = table_id(client, OPEN_TABLE, closure="none")
    answer = quote(client, mortality_id=table, interest=curve, product="term", age=60, term=3)
    assert answer["net_single_premium"] == near(0.1 / 1.01 + 0.18 / 1.03**2 + 0.36 / 1.03**3)
    assert codes(answer) == ["past_curve"]


def test_a_null_counts_as_left_out(client):
    nulls = dict.fromkeys(["deferral", "timing", "premium_frequency", "age_rating", "reserves"])
    answer = quote(
        client, **standard(client), **TERM, **nulls, expenses={"initial_per_policy": None}
    )
    assert answer["gross_premium"] == near(peer_value("premium_term", 45, 20))


def test_ratings_move_the_age_and_multiply_q(client):
    policy = {
        "mortality_id": table_id(client, OPEN_TABLE, closure="none"),
        "interest": 0.05,
        "product": "term",
    }
    answer = quote(client, **policy, age=55, age_rating=5, term=3, extra_mortality="150%")
    assert answer["net_single_premium"] == near(term_insurance([0.25, 0.5, 1], 0.05))
    assert codes(answer) == ["mortality_capped"]


def test_cover_past_a_table_that_ends_in_certain_death_is_priced_and_flagged(client):
    answer = quote(client, **standard(client), product="endowment", age=120, term=30)
    assert answer["net_single_premium"] == near(peer_value("whole_life_insurance", 120))
    assert codes(answer) == ["cover_outlasts_life"]


@pytest.mark.parametrize(
    "policy",
    [
        {"product": "term", "term": 4},
        {"product": "whole_life"},
        {"product": "annuity", "deferral": 2, "term": 2},
    ],
)
def test_cover_past_a_table_that_does_not_end_in_certain_death_is_refused(client, policy):
    request = {
        "mortality_id": table_id(client, OPEN_TABLE, closure="none"),
        "interest": 0,
        "age": 60,
        **policy,
    }
    problem = refusal(client.post("/v1/quotes", json=request))
    assert problem["code"] == "cover_outlasts_table"
    assert "age 62" in problem["detail"]


def test_an_open_table_serves_a_joint_life_only_while_the_other_can_live(client):
    second = {
        "age": 60,
        "mortality_id": table_id(client, OPEN_TABLE, closure="none"),
        "status": "joint",
    }
    policy = {**standard(client), "product": "annuity", "age": 130}
    assert quote(client, **policy, second_life=second)["net_single_premium"] == 1
    request = policy | {"second_life": second | {"status": "last_survivor"}}
    assert refusal(client.post("/v1/quotes", json=request))["code"] == "cover_outlasts_table"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"interest": 5}, '0.05 or "5%"'),
        ({"interest": "five%"}, "percentage"),
        ({"interest": [{"term": 2, "rate": 0}, {"term": 1, "rate": 0}]}, "increasing order"),
        ({"interest": None}, '"interest" is required'),
        ({"age": 45.5}, "whole number"),
        ({"age": True}, "true or false"),
        ({"age": 19}, "aged 19"),
        ({"age": None}, '"age" is required'),
        ({"term": None}, '"term" is required'),
        ({"premium_term": 21}, "premium_term: 21 years are longer than the cover of 20"),
        ({"premium_frequency": 3}, "1, 2, 4 or 12"),
        ({"amount": 0}, "amount"),
        ({"amount": None}, '"amount"'),
        ({"trem": None}, '"trem" is not a field'),
        ({"interest": 5}, '"interest" (got 5)'),
        ({"interest": [0.01, 0.02]}, 'write a curve as [{"term"'),
        ({"interest": [{"term": 1, "rate": 2}]}, '"interest[0].rate" (got 2)'),
        ({"extra_mortality": 10}, '"10%"'),
        ({"product": "whole_life"}, "term: the product whole_life does not take it"),
        ({"timing": "arrears"}, "timing: the product term does not take it"),
        ({"product": "annuity", "guaranteed_period": 21}, "guaranteed_period"),
        ({"product": "annuity", "premium_frequency": 12}, "benefit_frequency"),
        ({"product": "annuity", "term": None, "benefit_pattern": "decreasing"}, "needs a term"),
        ({"benefit_pattern": "increasing", "escalation": 0.02}, "not both"),
        ({"deferral": 140}, "at most 150"),
        ({"product": "pension", "retirement_age": 45}, "retirement_age"),
        ({"product": "pension", "retirement_age": 60, "premium_term": 16}, "past retirement"),
        ({"product": "critical_illness"}, "an illness model"),
        ({"period": 2020}, "period"),
        ({"period": "last year"}, "such as 2013-2022"),
        ({"second_life": {"age": 5, "status": "joint"}}, "second_life.age"),
        ({"expenses": {"initial_share_of_premium": 25}}, '"25%"'),
        ({"expenses": {"initial_share_of_premium": 1}, "premium_term": 1}, "take all"),
        ({"date_of_birth": "1980-01-01"}, '"issue_date" is required'),
        ({"date_of_birth": "1980-01-01", "issue_date": "2020-01-01"}, "which give 40"),
        ({"date_of_birth": "2021-01-01", "issue_date": "2020-01-01"}, "after issue_date"),
        ({"issue_year": 2021, "issue_date": "2020-01-01"}, "issue_year"),
        (
            {"product": "cash_flows", "term": None, "cash_flows": [{"time": 1.5, "on_death": 1}]},
            "cash_flows[0].time",
        ),
    ],
)
def test_bad_input_is_refused_by_name(client, change, said):
    response = client.post("/v1/quotes", json=standard(client) | TERM | change)
    assert said in refusal(response)["detail"]


@pytest.mark.parametrize(
    ("birth", "issue", "last", "nearest"),
    [
        ("1980-06-15", "2020-06-14", 39, 40),
        ("1980-06-15", "2020-06-15", 40, 40),
        ("1980-06-15", "2020-12-14", 40, 40),
        ("1980-06-15", "2020-12-15", 40, 41),
        ("1980-02-29", "2021-02-28", 40, 41),
        ("1980-02-29", "2021-03-01", 41, 41),
    ],
)
def test_age_comes_from_dates(client, birth, issue, last, nearest):
    policy = {**standard(client), "product": "annuity", "date_of_birth": birth, "issue_date": issue}
    assert quote(client, **policy)["assumptions"]["age"] == last
    assert quote(client, **policy, age_rule="nearest_birthday")["assumptions"]["age"] == nearest


def test_the_thai_pension_is_the_sum_of_its_parts(client, thai_projection):
    life = {"mortality_id": thai_projection("male"), "interest": 0.03, "age": 40}
    terms = {"retirement_age": 60, "death_benefit": 100_000, "term": 25, "guaranteed_period": 15}
    answer = quote(client, **life, product="pension", amount=12_000, **terms)
    q = projected(client, life["mortality_id"], "q", range(40, 85), cohort=1970)
    alive, discount = np.append(1, np.cumprod(1 - q[:-1])), 1.03 ** -np.arange(45.0)
    income = alive[20] * discount[20:35].sum() + alive[35:] @ discount[35:]
    single = 100_000 * term_insurance(q[:20], 0.03) + 12_000 * income
    assert answer["net_single_premium"] == near(single)
    assert answer["net_premium"] == near(single / (alive[:20] @ discount[:20]))


def test_a_projection_is_priced_by_cohort_by_period_or_on_a_mean_of_years(client, thai_projection):
    projection, ages = thai_projection("male"), range(45, 65)
    policy = {"mortality_id": projection, "interest": 0.03, **TERM}
    m = np.mean([projected(client, projection, "m", ages, year=y) for y in (2013, 2014, 2015)], 0)
    for choice, q in [
        ({"issue_year": 2020}, projected(client, projection, "q", ages, cohort=1975)),
        ({"period": 2020}, projected(client, projection, "q", ages, year=2020)),
        ({"period": [2013, 2015]}, m / (1 + m / 2)),
    ]:
        answer = quote(client, **policy, **choice)
        assert answer["net_single_premium"] == near(term_insurance(q, 0.03))
        assert all(answer["bands"][n][0] < answer[n] < answer["bands"][n][1] for n in PREMIUMS)
        assert codes(answer) == PASSED_ON + ["data_out_of_date"] * ("issue_year" in choice)


def test_the_band_of_a_years_cover_is_that_of_q(client, thai_projection):
    projection = thai_projection("male")
    policy = {"product": "term", "age": 70, "term": 1, "issue_year": 2030, "level": 0.8}
    answer = quote(client, mortality_id=projection, interest=0, **policy)
    ends = [
        projected(client, projection, end, [70], year=2030, level=0.8)[0]
        for end in ("q_lower", "q_upper")
    ]
    assert answer["bands"]["net_single_premium"] == pytest.approx(ends, rel=1e-6)


def test_the_edges_of_a_projection_are_named(client, thai_projection):
    policy = {"mortality_id": thai_projection("male"), "interest": 0.03, **TERM}
    assert codes(quote(client, **policy)) == [*PASSED_ON, "issue_year_assumed"]
    assert codes(quote(client, **policy, issue_year=2090)) == [*PASSED_ON, "data_out_of_date"]
    assert codes(quote(client, **policy, issue_year=2091))[-1] == "past_horizon"
    late, held = (
        quote(client, **policy, **when) for when in ({"issue_year": 2200}, {"period": 2109})
    )
    assert late["net_premium"] == near(held["net_premium"])
    for change, code in [
        ({"issue_year": 1998}, "year_not_covered"),
        ({"period": 1998}, "year_not_covered"),
        ({"age": 121}, "age_not_covered"),
        ({"sex": "female"}, "sex_mismatch"),
    ]:
        assert refusal(client.post("/v1/quotes", json=policy | change))["code"] == code


def test_reserves_on_a_projection_have_bands_that_close_at_maturity(client, thai_projection):
    policy = {"mortality_id": thai_projection("male"), "interest": 0.03, "reserves": True}
    first, *_, last = quote(client, **policy, product="endowment", age=60, term=10)["reserves"]
    assert first["net_lower"] < first["net"] == 0 < first["net_upper"]
    assert last == dict.fromkeys(last, 1) | {"duration": 10}


def test_a_recorded_quote_keeps_its_answer_and_gives_it_again(client, thai_projection):
    policy = {"mortality_id": thai_projection("male"), "interest": "3%", "reserves": True, **TERM}
    given = quote(client, **policy, record=True, name="กรมธรรม์ 17")
    stored = client.get(f"/v1/quotes/{given['id']}").json()
    assert {name: stored[name] for name in given} == given
    assert (stored["inputs"], stored["request"]["issue_year"]) == ([policy["mortality_id"]], 2010)
    assert quote(client, **stored["request"] | {"record": False})["bands"] == given["bands"]


def test_one_call_compares_mortalities_and_cohorts(client, thai_projection):
    policy = {"product": "annuity", "age": 65, "interest": 0.05}
    projection = {"mortality_id": thai_projection("male")}
    mortalities = [{"mortality_id": table_id(client), "name": "SULT"}, {"cohort": 1960}]
    request = policy | projection | {"mortalities": mortalities}
    table, cohort = client.post("/v1/quotes/compare", json=request).json()["rows"]
    alone = quote(client, **policy, **projection, issue_year=2025)
    assert (table["name"], table["net_premium_lower"]) == ("SULT", None)
    assert cohort["net_premium_upper"] == alone["bands"]["net_premium"][1]
    assert cohort["net_premium_ratio"] == near(alone["net_premium"] / peer_value("annuity_due", 65))
    mortalities[0]["cohort"] = 1960
    problem = refusal(client.post("/v1/quotes/compare", json=request))
    assert problem["detail"].startswith("mortalities[0]: cohort")


def test_a_select_table_is_priced_on_the_rates_of_the_issue_age(client):
    path = outside_data("xtbml", "t1076.xml")
    select, ultimate = ElementTree.parse(path).findall("Table")
    q = [float(cell.text) for cell in select.findall("Values/Axis[@t='40']/Axis/Y")]
    q += [float(cell.text) for cell in ultimate.iter("Y") if int(cell.get("t")) >= 65]
    policy = {"mortality_id": table_id(client, path.read_bytes()), "interest": 0.04}
    answer = quote(client, **policy, product="whole_life", age=40)
    assert answer["net_single_premium"] == near(term_insurance(q, 0.04))
    assert codes(quote(client, **policy, product="whole_life", age=105)) == ["no_select_rates"]
