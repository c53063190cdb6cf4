import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.pricing import codes, peer_value, publish, quote, standard_table, table_id
from tests.servers import finished, refusal
from tests.valuations import PATH, basis, book_id, rows, valuation

TODAY = "2024-12-31"
TERM = {"product": "term", "sex": "male", "age": 50, "issue_date": "2020-12-31", "term": 20}
TERM |= {"amount": 100_000, "premium": 400}
ANNUITY = {"product": "annuity", "sex": "female", "age": 65, "issue_date": "2019-12-31"}
ANNUITY |= {"amount": 1000, "premium": 0}
SPOUSE = {"second_life.age": 60, "second_life.sex": "male", "second_life.share": 0.5}
LAPSING = {"lapses": [0.1, 0.6], "expenses": {"renewal_per_policy": 50, "inflation": 0.02}}


@cache
def plain(client):
    return basis(client)


@pytest.fixture(scope="module")
def thai(client, thai_projection):
    return basis(client, mortality={sex: thai_projection(sex) for sex in ("male", "female")})


def liability(client, policies, name, **request):
    return valuation(client, policies, name, **request)["result"]["liability"]


def warning(made, code):
    return next(each for each in made["warnings"] if each["code"] == code)


def test_a_pension_in_payment_is_worth_the_peers_annuity(client):
    made = valuation(client, [ANNUITY | {"age": 60, "count": 3}], plain(client))
    result = made["result"]
    assert result["liability"] == pytest.approx(3000 * peer_value("annuity_due", 65), rel=1e-9)
    assert (result["policy_count"], result["total_amount"], result["bands"]) == (1, 3000, None)
    assert (made["request"]["basis"], made["warnings"]) == (f"{plain(client)}@1", [])
    flows = rows(client, made, "cash-flows")
    assert list(flows.start[:2]) == [TODAY, "2025-12-31"]
    assert_allclose(flows.benefits[:2], [3000, 3000 * (1 - standard_table().ultimate[45])])
    assert rows(client, made, "paths").empty


def test_bands_are_of_the_total_on_each_path_so_term_cover_offsets_annuities(client, thai):
    made = valuation(client, [TERM, ANNUITY | {"count": 8}], thai, group_by=["product"])
    paths, groups = rows(client, made, "paths").liability, rows(client, made, "groups")
    lower, upper = made["result"]["bands"]["liability"]
    assert_allclose([lower, upper], np.quantile(paths, [0.025, 0.975]))
    assert len(paths) == made["result"]["path_count"] == 200
    assert groups.liability.sum() == pytest.approx(made["result"]["liability"])
    assert upper - lower < (groups.liability_upper - groups.liability_lower).sum() / 2
    assert "not one-year capital" in warning(made, "run_off_band")["message"]
    assert "paths_unmatched" not in codes(made)


@pytest.mark.parametrize("step", ["year", "month"])
def test_the_band_of_a_cash_flow_is_that_of_the_payment_valued_alone(client, thai_projection, step):
    free = basis(client, mortality={"total": thai_projection("male")}, interest=0)
    two = {"second_life.age": 70, "second_life.status": "last_survivor", "issue_date": "2019-05-17"}
    paid = ANNUITY | two | {"sex": "male"}
    flows = rows(client, valuation(client, [paid], free), "cash-flows", step=step)
    alone = valuation(client, [paid | {"product": "pure_endowment", "term": 16}], free)["result"]
    row = flows.iloc[10 if step == "year" else 124]
    assert_allclose(
        [row.net_outgo, row.net_outgo_lower, row.net_outgo_upper],
        [alone["liability"], *alone["bands"]["liability"]],
    )


def test_paths_of_different_seeds_are_cautioned_wherever_they_meet(
    client, thai_fit, thai_projection, thai
):
    options = {"uncertainty": "classical", "simulations": 150, "seed": 2}
    other = finished(client, "/v1/projections", fit_id=thai_fit("female"), **options)["id"]
    name = basis(client, mortality={"male": thai_projection("male"), "female": other})
    made = valuation(client, [TERM, ANNUITY], name)
    assert "paths_unmatched" in codes(made)
    assert made["result"]["path_count"] == 150
    alone = {"product": "annuity", "sex": "male", "age": 65, "amount": 1000}
    couple = alone | {"second_life": {"age": 62, "sex": "female", "status": "last_survivor"}}
    assert "paths_unmatched" in codes(quote(client, basis=name, **couple))
    assert "paths_unmatched" not in codes(quote(client, basis=name, **alone))
    assert "paths_unmatched" not in codes(quote(client, basis=thai, **couple))
    blend = {
        "mortality_id": other,
        "blend": {"mortality_id": thai_projection("male"), "weight": 0.5},
    }
    blended = client.post("/v1/adjustments", json=blend).json()["id"]
    assert "paths_unmatched" in codes(quote(client, mortality_id=blended, interest=0.03, **alone))


def test_a_couple_on_a_table_and_a_projection_has_half_a_band(client, thai_projection):
    name = basis(client, mortality={"male": thai_projection("male"), "female": table_id(client)})
    couple = ANNUITY | {"second_life": {"age": 62, "sex": "male", "status": "joint"}}
    assert "partial_band" in codes(quote(client, basis=name, **couple))
    assert "partial_band" in codes(valuation(client, pd.json_normalize([couple]), name))


@pytest.mark.parametrize(
    "terms",
    [
        {"product": "term", "term": 20},
        {"product": "annuity", "deferral": 5, "guaranteed_period": 10},
        {"product": "annuity", "second_life": {"age": 60, "status": "reversionary", "share": 0.5}},
        {"product": "annuity", "second_life": {"age": 60, "status": "joint"}},
    ],
)
def test_the_spread_from_deaths_is_the_quotes_and_grows_with_the_root_of_the_count(client, terms):
    policy = terms | {"age": 65, "amount": 1000}
    expected = quote(client, basis=plain(client), **policy)["standard_deviation"]
    book = pd.json_normalize([policy | {"issue_date": TODAY, "premium": 0, "count": 100}])
    result = valuation(client, book, plain(client))["result"]
    assert result["spread"]["deaths"] == pytest.approx(10 * expected, rel=1e-9)
    ends = result["liability"] + np.array([-19.59964, 19.59964]) * expected
    assert_allclose(result["spread"]["combined_band"], ends, rtol=1e-6)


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


def test_policies_outlive_a_basis_on_which_all_lapse(client):
    ending = liability(client, [TERM], basis(client, lapses=[0, 1, 0.1]))
    assert ending == pytest.approx(liability(client, [TERM], basis(client, lapses=[0.1])))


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


def test_what_cannot_be_valued_is_counted_listed_and_cautioned(client):
    faults = {
        "age_not_covered": {"age": 5},
        "class_not_covered": {"risk_class": "smoker"},
        "invalid_request": {"product": "unit_linked"},
        "premium_term_too_long": {"premium_term": 30},
        "missing_issue_date": {"issue_date": None},
        "product_not_valued": {"product": "critical_illness"},
        "unknown_sex": {"sex": None},
        "missing_amount": {"amount": None},
    }
    idle = [
        {"exit_date": "2024-12-30", "status": "lapse"},
        {"issue_date": "2004-12-30"},
        {"issue_date": "2025-01-01"},
    ]
    leaving_today = {"exit_date": TODAY, "status": "death"}
    policies = [TERM | each for each in (leaving_today, *faults.values(), *idle)]
    made = valuation(client, policies, plain(client))
    result = made["result"]
    assert result["liability"] == pytest.approx(liability(client, [TERM], plain(client)))
    assert (result["policy_count"], result["error_count"], result["error_amount"]) == (1, 8, 7e5)
    assert result["not_in_force"] == {"exited": 1, "ended": 1, "issued_later": 1}
    assert [each["code"] for each in result["errors"]] == list(faults)
    assert list(rows(client, made, "policies", errors=True).error_code) == list(faults)
    assert len(rows(client, made, "policies")) == 9
    caution = warning(made, "policies_left_out")
    assert caution["severity"] == "caution"
    assert caution["message"].startswith("The totals leave out 8 policies, insuring 700,000 in all")
    assert {"issued_later", "cover_has_ended"} < set(codes(made))


def test_a_cover_that_outlasts_its_table_is_refused_only_for_the_years_left(client):
    short = "age,q\n" + "".join(f"{age},0.01\n" for age in range(54, 70))
    name = basis(client, mortality={"total": table_id(client, short.encode())})
    result = valuation(client, [TERM, TERM | {"term": 21}], name)["result"]
    assert [(each["row"], each["code"]) for each in result["errors"]] == [
        (3, "cover_outlasts_table")
    ]
    cover = sum(0.99**k / 1.05**k for k in range(16))
    assert result["liability"] == pytest.approx(cover * (1000 / 1.05 - 400))


def test_a_book_of_which_nothing_can_be_valued_fails_and_one_that_has_run_off_is_worth_0(
    client, thai
):
    request = {"book_id": book_id(client, [TERM | {"issue_date": "1985-01-01"}]), "basis": thai}
    early = client.post(PATH, params={"wait": 60}, json=request | {"valuation_date": "1990-01-01"})
    assert "valuation_date: it falls in a policy year" in early.json()["error"]["detail"]
    late = finished(
        client,
        PATH,
        **request,
        valuation_date=TODAY,
        stresses="solvency_ii",
        compare_with=plain(client),
    )
    assert (late["result"]["liability"], late["result"]["duration"]) == (0, None)
    assert rows(client, late, "cash-flows").empty
    assert rows(client, late, "groups").empty


def test_what_is_guessed_shows_in_the_answer(client):
    born = {"date_of_birth": "1954-12-31", "age": None, "issue_date": None, "premium": None}
    undated = valuation(client, [ANNUITY | born | {"second_life.share": 0.5}], plain(client))
    assert undated["result"]["liability"] == pytest.approx(
        liability(client, [ANNUITY], plain(client))
    )
    assert codes(undated) == ["issue_date_assumed", "spouse_missing"]
    assert codes(valuation(client, [TERM | {"premium": None}], plain(client))) == [
        "premium_assumed"
    ]


def test_a_pension_from_its_retirement_age_is_in_payment_and_a_deferred_one_should_not_lapse(
    client,
):
    pension = ANNUITY | {"product": "pension", "retirement_age": 65}
    made = valuation(client, [ANNUITY, pension, pension | {"age": 40}], basis(client, lapses=[0.1]))
    found = rows(client, made, "policies").liability
    assert found[1] == found[0]
    assert "1 of 3 policies" in warning(made, "lapses_forfeit")["message"]
    nearly_over = TERM | {"issue_date": "2015-03-01", "term": 10}
    assert codes(valuation(client, [nearly_over], basis(client, lapses=[0.1]))) == []


def test_an_escalating_amount_is_that_at_issue_unless_it_is_said_to_be_current(client):
    rising = [ANNUITY | {"escalation": 0.03}]
    made = valuation(client, rising, plain(client))
    assert rows(client, made, "cash-flows").benefits[0] == pytest.approx(1000 * 1.03**5)
    current = finished(client, PATH, **warning(made, "amounts_at_issue")["remedy"]["fields"])
    assert rows(client, current, "cash-flows").benefits[0] == pytest.approx(1000)


def test_a_name_is_held_to_the_version_that_it_had(client):
    name = basis(client)
    made = valuation(client, [TERM], name)
    publish(client, name=name, mortality={"total": table_id(client)}, interest=0.01)
    assert finished(client, PATH, **made["request"])["result"] == made["result"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"group_by": ["branch"]}, "upload the file with that header in `keep`"),
        ({"stresses": "ics"}, 'write "solvency_ii"'),
        ({"stresses": {"mortality": 15}}, "for 15% write 0.15"),
        ({"stresses": {"longevity": 20}}, "for 20% write 0.2"),
        ({"stresses": {"interest": 0.5}}, "for 0.5% write 0.005"),
        ({"stresses": {"pandemic": 0.1}}, "is not a field here"),
        ({"valuation_date": 20241231}, "write a whole day"),
    ],
)
def test_a_wrong_request_is_refused_with_its_remedy(client, change, words):
    request = {"book_id": book_id(client, [TERM]), "basis": plain(client), "valuation_date": TODAY}
    assert words in refusal(client.post(PATH, json=request | change))["detail"]


def test_erasing_a_book_takes_its_policies_and_small_groups_and_leaves_the_totals(client):
    policies = [TERM | {"policy_id": f"P{n}", "age": 50 + n} for n in range(3)]
    policies += [TERM | {"policy_id": "SECRET", "age": 5}] * 2
    request = {
        "book_id": book_id(client, policies),
        "basis": plain(client),
        "valuation_date": TODAY,
    }
    by_sex, by_age = (finished(client, PATH, **request, group_by=each) for each in ("sex", "age"))
    as_csv = client.get(f"{PATH}/{by_sex['id']}/policies", params={"format": "csv"}).content
    assert list(pd.read_csv(io.BytesIO(as_csv)).policy_id) == ["P0", "P1", "P2", "SECRET", "SECRET"]
    client.post(f"/v1/books/{request['book_id']}/erase").raise_for_status()
    after = client.get(f"{PATH}/{by_sex['id']}")
    assert "SECRET" not in after.text
    assert after.json()["result"] == by_sex["result"] | {"errors": []}
    assert list(rows(client, by_sex, "groups").policy_count) == [3]
    assert len(rows(client, by_sex, "cash-flows")) == 16
    refusal(client.get(f"{PATH}/{by_sex['id']}/policies"), 410)
    refusal(client.get(f"{PATH}/{by_age['id']}/groups"), 410)
    refusal(client.post(PATH, json=request), 410)


def test_the_report_has_the_totals_and_their_trail_and_outlasts_the_book(client, thai):
    policies = [TERM | {"policy_id": "SECRET"}, ANNUITY, TERM | {"product": "<script>"}]
    request = {"group_by": "sex", "stresses": "solvency_ii", "compare_with": plain(client)}
    made = valuation(client, policies, thai, **request)
    result, page = made["result"], client.get(f"{PATH}/{made['id']}/report").text
    figures = result["solvency_ii"]["life"], result["comparison"]["before"], result["liability"]
    for expected in (*(f"{each:,.0f}" for each in figures), *made["inputs"], "one-year capital"):
        assert expected in page
    assert "SECRET" not in page
    assert "<script>" not in page
    client.post(f"/v1/books/{made['request']['book_id']}/erase").raise_for_status()
    assert "erased with the book" in client.get(f"{PATH}/{made['id']}/report").text


def test_a_group_of_a_book_with_thousands_of_cohorts_has_the_band_that_it_has_alone(client, thai):
    ages = range(40, 90)
    couples = [ANNUITY | SPOUSE | {"age": x, "second_life.age": y} for x in ages for y in ages]
    made = valuation(client, couples, thai, group_by="age", monthly_bands=False)
    group = rows(client, made, "groups").iloc[0]
    alone = valuation(client, couples[: len(ages)], thai)["result"]["bands"]["liability"]
    assert_allclose([group.liability_lower, group.liability_upper], alone, rtol=1e-6)
    monthly = client.get(f"{PATH}/{made['id']}/cash-flows", params={"step": "month"}).json()
    assert monthly["rows"][0]["net_outgo_lower"] is None
    assert warning(monthly, "no_monthly_bands")["remedy"]["fields"]["monthly_bands"]


def test_a_draft_shows_what_other_data_would_do_to_a_book(client, thai):
    draft = finished(client, "/v1/forecasts", like=thai, years=[1999, 2007])["id"]
    made = valuation(client, [ANNUITY], draft, compare_with=thai)
    found = made["result"]["comparison"]
    assert found["before"] == pytest.approx(liability(client, [ANNUITY], thai))
    assert found["causes"]["mortality"] == found["change"] != 0
    assert draft in client.get(f"{PATH}/{made['id']}/report").text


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


def test_a_column_of_smokers_that_chose_no_class_is_cautioned(client):
    classed = basis(client, classes={"smoker": {"multiplier": 2}})
    made = valuation(client, [TERM | {"Smoker": "Y"}], classed)
    assert "risk_class=Smoker" in warning(made, "column_not_read")["message"]
    for policy, name in (({"risk_class": "smoker"}, classed), ({}, plain(client))):
        assert codes(valuation(client, [TERM | {"Smoker": "Y"} | policy], name)) == []


@pytest.mark.parametrize("header", ["Wife DOB", "Survivor %", "COLA", "Loan Rate", "EM"])
def test_a_dropped_column_of_terms_is_cautioned_in_the_liability(client, header):
    assert "column_may_matter" in codes(valuation(client, [TERM | {header: 1}], plain(client)))
