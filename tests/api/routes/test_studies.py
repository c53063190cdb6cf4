import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.data import REFERENCE, reference, thailand
from tests.pricing import codes, table_id
from tests.servers import finished, refusal

PATH = "/v1/studies"
PERIOD = ["2015-01-01", "2024-12-31"]
HEADER = "policy_id,sex,date_of_birth,issue_date,exit_date,status,amount\n"
POLICIES = (REFERENCE / "studies" / "policies.csv").read_bytes()
TOTALS = reference("studies/exposure_totals.csv")


def book_id(client, content, **fields):
    response = client.post("/v1/books", files={"file": ("book.csv", content)}, data=fields)
    assert response.status_code == 201, response.text
    return response.json()["id"]


@cache
def reference_book(client):
    return book_id(client, POLICIES, keep="smoker")


def study(client, lines=None, **request):
    book = book_id(client, HEADER + lines) if lines else reference_book(client)
    usual = {"book_id": book, "period": PERIOD, "expected": {"total": table_id(client)}}
    return finished(client, PATH, **usual | request)


def failure(client, **request):
    usual = {"book_id": reference_book(client), "period": PERIOD}
    answer = client.post(PATH, params={"wait": 60}, json=usual | request).json()
    return answer.get("error", answer)


def rows(client, made, part="table", **query):
    response = client.get(f"{PATH}/{made['id']}/{part}", params=query)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


def cautions(made):
    return {each["code"] for each in made["warnings"] if each["severity"] == "caution"}


@pytest.fixture(scope="module")
def usual(client):
    return study(client)


def assert_as_reference(found, by):
    wanted = TOTALS[TOTALS.by == by]
    assert found.days.tolist() == wanted.days.tolist()
    assert found.deaths.tolist() == wanted.deaths.tolist()
    assert found.deaths_amount.tolist() == wanted.death_amount.tolist()
    assert_allclose(found.exposure_amount * 365.25, wanted.amount_days, rtol=1e-14)
    return wanted


def test_every_cell_has_the_days_and_deaths_of_a_count_of_every_day(client, usual):
    found = rows(client, usual, by="age,year,policy_year")
    wanted = reference("studies/exposure_cells.csv").sort_values(["age", "year", "policy_year"])
    for name in ("age", "year", "policy_year", "days", "deaths"):
        assert found[name].tolist() == wanted[name].tolist()
    assert found.deaths_amount.tolist() == wanted.death_amount.tolist()
    assert_allclose(found.exposure_amount * 365.25, wanted.amount_days, rtol=1e-14)


@pytest.mark.parametrize(
    ("by", "theirs"),
    [([], "total"), (["sex", "smoker"], "sex_smoker"), *((n, n) for n in ("age", "policy_year"))],
)
def test_actual_over_expected_is_the_references(client, usual, by, theirs):
    found = rows(client, usual, by=by)
    wanted = assert_as_reference(found, theirs)
    assert_allclose(found.expected_deaths, wanted.expected, rtol=1e-10)
    assert_allclose(found.expected_deaths_amount, wanted.expected_amount, rtol=1e-10)
    assert_allclose(found.actual_over_expected, wanted.ae, rtol=1e-10)
    assert_allclose(found.actual_over_expected_amount, wanted.ae_amount, rtol=1e-10)


def test_the_result_has_the_totals_and_an_exact_poisson_interval(usual):
    result = usual["result"]
    assert (result["exposure"], result["deaths"]) == (3269282 / 365.25, 152)
    ends = stats.chi2.ppf([0.025, 0.975], [304, 306]) / 2 / 102.851840391
    assert_allclose([result[f"actual_over_expected_{end}"] for end in ("lower", "upper")], ends)
    assert not cautions(usual)
    assert "28 February" in str(usual["warnings"])


@pytest.mark.parametrize(("basis", "suffix"), [("lives", ""), ("amounts", "_amount")])
def test_credibility_is_the_references(client, usual, basis, suffix):
    found = rows(client, usual, by="sex,smoker")
    wanted = reference("studies/credibility.csv").query("basis == @basis")
    for ours, theirs in (("limited_fluctuation", "limited"), ("buhlmann", "buhlmann")):
        assert_allclose(found[f"{ours}_credibility{suffix}"], wanted[f"{theirs}_z"], rtol=1e-9)
        assert_allclose(found[f"{ours}_ratio{suffix}"], wanted[f"{theirs}_ae"], rtol=1e-9)


def test_age_follows_the_expected_table_and_a_dataset_stays_by_last_birthday(client):
    nearest = table_id(client, age_basis="nearest_birthday")
    made = study(client, expected={"total": nearest})
    assert made["request"]["age_basis"] == "nearest_birthday"
    assert_as_reference(rows(client, made, by="age"), "age_nearest")
    data = pd.DataFrame(client.get(f"/v1/datasets/{made['id']}/data").json()["rows"])
    by_age = data[data.exposure > 0].groupby("age").exposure.sum()
    assert_allclose(by_age * 365.25, TOTALS[TOTALS.by == "age"].days)
    forced = study(client, expected={"total": nearest}, age_basis="last_birthday")
    assert cautions(forced) == {"age_rule_differs"}


def test_age_may_rise_on_anniversaries(client):
    made = study(client, age_changes_on="anniversary")
    assert_as_reference(rows(client, made, by="age"), "issue_age_plus_duration")


@pytest.mark.parametrize(
    "rule", ["as_recorded", "anniversary_back", "anniversary_back_whole_years"]
)
def test_lapses_are_the_references_under_each_rule(client, rule):
    made = study(client, lapse_rule=rule)
    wanted = reference("studies/lapses_computed.csv").query("rule == @rule")
    found = rows(client, made, "lapses")
    assert_allclose(
        found[["policy_year", "exposure", "lapses", "exposure_amount", "lapses_amount"]],
        wanted.iloc[:, 1:].astype(float),
        rtol=1e-10,
    )
    assert_allclose(made["result"]["lapses"][:5], (wanted.lapses / wanted.exposure)[:5])
    split = rows(client, made, "lapses", by="smoker,issue_age:10").groupby("policy_year")
    assert_allclose(split.exposure.sum(), wanted.exposure, rtol=1e-10)


def test_the_reconciliation_adds_up_and_agrees_with_the_file_and_the_records(client, usual):
    file = pd.read_csv(io.BytesIO(POLICIES))
    seen = file[(file.issue_date <= PERIOD[1]) & ~(file.exit_date < PERIOD[0])]
    lines = pd.DataFrame(usual["result"]["reconciliation"])
    count = lines.groupby("line").records.sum()
    assert (count.records_read, count.left_out) == (2000, 2000 - len(seen))
    assert count.entries == (seen.issue_date >= PERIOD[0]).sum()
    assert (
        count.in_force_at_start + count.entries == count.exits + count.in_force_at_end == len(seen)
    )
    exits = lines[lines.line == "exits"].set_index("reason").amount
    assert (
        exits.to_dict()
        == seen[seen.exit_date <= PERIOD[1]].groupby("status").amount.sum().to_dict()
    )
    records, awkward = (
        rows(client, usual, "records"),
        reference("studies/exposure_awkward_policies.csv"),
    )
    assert records.days[: len(awkward)].tolist() == awkward.days.tolist()
    assert (records.outcome[: len(awkward)] == "death").tolist() == (awkward.deaths == 1).tolist()


def test_faulty_records_are_left_out_by_row_and_never_guessed(client):
    made = study(
        client,
        "A,M,1960-01-01,2016-01-01,,active,1\nB,M,1960-01-01,2016-01-01,2017-01-01,Z,1\n"
        "C,M,1960-01-01,2016-01-01,2015-01-01,lapse,1\nD,M,1960-01-01,2016-01-01,,death,1\n"
        "E,M,1960-01-01,,,active,1\n",
    )
    assert "records_left_out" in cautions(made)
    assert made["result"]["days"] == 3288
    assert rows(client, made, "records", left_out=True)[["row", "outcome"]].values.tolist() == [
        [3, "unknown_status"],
        [4, "exit_before_issue"],
        [5, "death_without_date"],
        [6, "missing_issue_date"],
    ]


@pytest.mark.parametrize("expected", [True, False])
def test_no_deaths_give_exposure_and_an_upper_bound(client, expected):
    options = {} if expected else {"expected": {}}
    made = study(client, "A,M,1960-01-01,2016-01-01,,active,5\n", **options)
    result = made["result"]
    assert (result["deaths"], result["rate"], result["rate_lower"]) == (0, 0, 0)
    assert result["rate_upper"] == pytest.approx(-np.log(0.025) / result["exposure"])
    assert "no_deaths" in codes(made)
    if expected:
        bound = pytest.approx(-np.log(0.025) / result["expected_deaths"])
        assert result["actual_over_expected_upper"] == bound
        assert result["actual_over_expected_amount_upper"] == bound
    else:
        assert result["expected_deaths"] is result["actual_over_expected"] is None


def test_select_rates_follow_the_age_at_issue_and_the_policy_year(client):
    select = table_id(
        client,
        "age,1,2,ultimate\n"
        + "".join(f"{age},0.00{age},0.0{age},0.{age}\n" for age in range(40, 60)),
    )
    made = study(
        client, "A,M,1970-07-01,2020-01-01,2022-03-31,lapse,1\n", expected={"male": select}
    )
    found = rows(client, made, by="policy_year")
    q = -np.expm1(-found.expected_deaths / found.exposure)
    assert_allclose(q[:2], [0.0049, 0.049])
    assert q[2] > 0.4


def test_a_datasets_observed_rates_are_expected_and_what_they_miss_is_said(client, thai_dataset):
    life = "A,F,1950-01-01,2008-01-01,2010-06-30,death,1\n"
    made = study(
        client, life, period=["2008-01-01", "2010-12-31"], expected={"female": thai_dataset}
    )
    data = thailand("female")
    rates = data.deaths / data.exposure
    wanted = (366 * rates[58, -2] + 365 * rates[59, -1]) / 365.25
    result = made["result"]
    assert result["expected_deaths"] == pytest.approx(wanted)
    assert (result["deaths"], result["deaths_not_compared"], result["actual_over_expected"]) == (
        1,
        1,
        0,
    )
    assert "no_expected_rate" in cautions(made)


def test_a_projection_expects_the_rates_of_each_calendar_year(client, thai_projection):
    projection = thai_projection("male")
    life = "A,M,1960-01-01,2020-01-01,,active,1\n"
    found = rows(client, study(client, life, expected={"male": projection}), by="year")
    path = f"/v1/projections/{projection}/table"
    cohort = pd.DataFrame(client.get(path, params={"cohort": 1960}).json()["rows"]).set_index("age")
    assert_allclose(found.expected_deaths / found.exposure, cohort.m.loc[60:64])


def test_a_study_serves_as_a_dataset(client, usual, thai_projection):
    portfolio = finished(
        client, "/v1/portfolios", projection_id=thai_projection("male"), dataset_id=usual["id"]
    )
    assert portfolio["result"]["total"]["deaths"] == rows(client, usual, by="sex").deaths[1]
    against_itself = study(client, expected={"total": usual["id"]})["result"]
    assert against_itself["actual_over_expected"] == pytest.approx(1)


def test_where_and_bands_select_what_the_table_splits(client, usual):
    smokers = study(
        client, where={"smoker": ["S"], "sex": ["male"]}, expected={"male": table_id(client)}
    )
    assert smokers["result"]["days"] == TOTALS.query("value == 'MS'").days.item()
    by_age = TOTALS[TOTALS.by == "age"]
    banded = by_age.groupby(by_age.value.astype(int) // 10 * 10).days.sum()
    assert rows(client, usual, by="age:10").set_index("age").days.to_dict() == banded.to_dict()
    assert rows(client, usual, by="policy_year:5").policy_year[:2].tolist() == [1, 6]
    sizes = rows(client, usual, by="amount:100000")
    assert ((sizes.exposure_amount / sizes.exposure) // 100_000 * 100_000 == sizes.amount).all()


def test_rows_come_as_csv_at_another_level(client, usual):
    text = client.get(f"{PATH}/{usual['id']}/table?format=csv&level=0.5&by=").text
    lower = pd.read_csv(io.StringIO(text)).actual_over_expected_lower.item()
    assert lower == pytest.approx(stats.chi2.ppf(0.25, 304) / 2 / 102.851840391)


def test_a_period_too_short_for_lapse_rates_gives_none_and_says_so(client):
    made = study(client, period=["2020-01-01", "2020-11-30"])
    assert (made["result"]["lapses"], cautions(made)) == ([], {"few_lapses_counted"})


def test_a_period_that_the_records_do_not_cover_is_cautioned(client):
    made = study(client, period=["2015-01-01", "2029-12-31"])
    (caution,) = (each for each in made["warnings"] if each["code"] == "period_beyond_records")
    assert "period_beyond_records" not in codes(
        finished(client, PATH, **caution["remedy"]["fields"])
    )


def test_what_cannot_be_studied_is_refused_with_its_cause(client, usual, thai_dataset):
    assert failure(client, expected={"male": table_id(client)})["code"] == "sex_not_covered"
    assert failure(client, expected={"total": thai_dataset})["code"] == "no_expected_rate"
    assert failure(client, period=["1900-01-01", "1901-01-01"])["code"] == "no_exposure"
    assert "N, S" in failure(client, where={"smoker": ["Y"]})["detail"]
    for period in (PERIOD[::-1], [2015, 2024], [0, 86400]):
        response = client.post(PATH, json={"book_id": reference_book(client), "period": period})
        assert "period" in refusal(response)["detail"]
    for by, word in (("branch", "`keep`"), ("smoker:5", "number"), ("age,age", "twice")):
        assert word in refusal(client.get(f"{PATH}/{usual['id']}/table?by={by}"))["detail"]


def test_erasing_the_book_leaves_the_cells_and_closes_the_records(client):
    made = study(client, "A,M,1960-01-01,2016-01-01,,active,5\n")
    client.post(f"/v1/books/{made['request']['book_id']}/erase")
    assert rows(client, made, by="sex").days.tolist() == [3288]
    for part in ("records", "table?by=date_of_birth"):
        refusal(client.get(f"{PATH}/{made['id']}/{part}"), 410)
    refusal(client.post(PATH, json=made["request"]), 410)
