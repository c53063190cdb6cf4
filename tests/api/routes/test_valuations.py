import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.pricing import codes, peer_value, publish, standard_table, table_id, warning
from tests.servers import finished, refusal
from tests.valuations import (
    ANNUITY,
    PATH,
    TERM,
    TODAY,
    basis,
    book_id,
    liability,
    plain,
    rows,
    valuation,
)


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


def test_policies_outlive_a_basis_on_which_all_lapse(client):
    ending = liability(client, [TERM], basis(client, lapses=[0, 1, 0.1]))
    assert ending == pytest.approx(liability(client, [TERM], basis(client, lapses=[0.1])))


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


@pytest.mark.parametrize(
    ("code", "row"),
    [
        ("exit_before_issue", {"exit_date": "1970-01-01", "status": "active"}),
        ("unknown_status", {"exit_date": "2022-01-01", "status": "Z7"}),
    ],
)
def test_a_faulty_row_is_not_taken_to_have_exited(client, code, row):
    made = valuation(client, [TERM | {"status": "active"}, TERM | row], plain(client))
    assert made["result"]["not_in_force"]["exited"] == 0
    assert [each["code"] for each in made["result"]["errors"]] == [code]
    assert "insuring 100,000" in warning(made, "policies_left_out")["message"]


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
    client, thai_basis
):
    request = {
        "book_id": book_id(client, [TERM | {"issue_date": "1985-01-01"}]),
        "basis": thai_basis,
    }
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


def test_the_report_has_the_totals_and_their_trail_and_outlasts_the_book(client, thai_basis):
    policies = [TERM | {"policy_id": "SECRET"}, ANNUITY, TERM | {"product": "<script>"}]
    request = {"group_by": "sex", "stresses": "solvency_ii", "compare_with": plain(client)}
    made = valuation(client, policies, thai_basis, **request)
    result, page = made["result"], client.get(f"{PATH}/{made['id']}/report").text
    figures = result["solvency_ii"]["life"], result["comparison"]["before"], result["liability"]
    for expected in (*(f"{each:,.0f}" for each in figures), *made["inputs"], "one-year capital"):
        assert expected in page
    assert "SECRET" not in page
    assert "<script>" not in page
    client.post(f"/v1/books/{made['request']['book_id']}/erase").raise_for_status()
    assert "erased with the book" in client.get(f"{PATH}/{made['id']}/report").text


def test_a_column_of_smokers_that_chose_no_class_is_cautioned(client):
    classed = basis(client, classes={"smoker": {"multiplier": 2}})
    made = valuation(client, [TERM | {"Smoker": "Y"}], classed)
    assert "risk_class=Smoker" in warning(made, "column_not_read")["message"]
    for policy, name in (({"risk_class": "smoker"}, classed), ({}, plain(client))):
        assert codes(valuation(client, [TERM | {"Smoker": "Y"} | policy], name)) == []


@pytest.mark.parametrize("header", ["Wife DOB", "Survivor %", "COLA", "Loan Rate", "EM"])
def test_a_dropped_column_of_terms_is_cautioned_in_the_liability(client, header):
    assert "column_may_matter" in codes(valuation(client, [TERM | {header: 1}], plain(client)))
