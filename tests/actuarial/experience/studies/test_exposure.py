"""Against a plain count of every day, with the calendar of the standard library."""

from calendar import monthrange
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.actuarial.experience.book import Book
from service.actuarial.experience.studies import exposure
from service.actuarial.experience.studies.cells import Cells
from service.actuarial.experience.studies.lapses import as_assumption, count_lapses
from service.actuarial.experience.studies.records import Rules, observe, reasons_left_out
from service.examples import invent

STUDY = Rules((date(2019, 1, 1), date(2024, 12, 31)))


def observed(rules, **columns):
    book = Book.of({n: np.array(v, "M8[D]") if "date" in n else v for n, v in columns.items()})
    return observe(book, rules, reasons_left_out(book, rules, {}))


def counted(policies, *by):
    return Cells.joined(exposure.count_days(policies, np.zeros(len(policies), int))).by(*by)


def one(issue, exit=None, status="in_force", rules=STUDY, born="1960-02-29"):
    columns = {"date_of_birth": born, "issue_date": issue, "exit_date": exit, "status": status}
    return observed(rules, **{name: [value] for name, value in columns.items()})


def months_on(day, months, leap_day):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    length = monthrange(year, month + 1)[1]
    late = day.day > length and leap_day == "march_1"
    return date(year, month + 1, min(day.day, length)) + timedelta(late)


def completed(since, day, leap_day, early=0):
    years = day.year - since.year + 1
    while months_on(since, 12 * years - early, leap_day) > day:
        years -= 1
    return years


def days_of(first, last):
    awkward = st.sampled_from([(2, 29), (2, 28), (3, 1), (8, 29), (8, 31), (12, 31), (1, 1)])
    leap_years = st.sampled_from([year for year in range(first, last + 1) if year % 4 == 0])
    on_purpose = st.builds(lambda year, day: date(year, *day), leap_years, awkward)
    return on_purpose | st.dates(date(first, 1, 1), date(last, 12, 31))


@given(
    st.lists(
        st.tuples(days_of(1959, 1961), days_of(2019, 2020), st.integers(0, 900), st.booleans()),
        min_size=1,
        max_size=4,
    ),
    days_of(2019, 2020),
    st.sampled_from(["last_birthday", "nearest_birthday"]),
    st.sampled_from(["february_28", "march_1"]),
)
def test_cells_are_those_of_a_count_of_every_day(lives, first, age_rule, leap_day):
    last = date(2021, 8, 30)
    lives = [*lives, (date(1960, 2, 29), first, 1, False)]
    days, deaths = Counter(), Counter()
    for amount, (born, issue, length, died) in enumerate(lives, 1):
        for day in (issue + timedelta(n) for n in range(length + 1)):
            if first <= day <= last:
                age = completed(born, day, leap_day, 6 * (age_rule == "nearest_birthday"))
                cell = age, day.year, completed(issue, day, leap_day) + 1
                days[cell] += amount
                deaths[cell] += died and (day - issue).days == length
    policies = observed(
        Rules((first, last), age_rule, leap_day=leap_day),
        date_of_birth=[life[0] for life in lives],
        issue_date=[life[1] for life in lives],
        exit_date=[life[1] + timedelta(life[2]) for life in lives],
        status=["death" if life[3] else "lapse" for life in lives],
        amount=np.arange(len(lives)) + 1,
    )
    cells = counted(policies, "age", "year", "policy_year")
    keys = list(zip(*cells.keys.values(), strict=True))
    assert dict(zip(keys, cells["amount_days"], strict=True)) == days
    assert dict(zip(keys, cells["deaths"], strict=True)) == deaths


def test_a_policy_of_29_february_has_the_references_policy_years():
    assert counted(one("2020-02-29"), "policy_year")["days"].tolist() == [365, 365, 365, 366, 307]
    cells = counted(one("2020-02-29", "2024-02-28", "death"), "policy_year", "age")
    assert [cells[key][cells["deaths"] == 1].item() for key in cells.keys] == [4, 63]


@pytest.mark.parametrize(
    ("life", "rule", "exposures", "lapses"),
    [
        (("2020-05-10", "2021-05-10", "lapse"), "anniversary_back", [1], [1]),
        (("2020-05-10", "2021-05-10", "lapse"), "as_recorded", [1, 1], [0, 1]),
        (("2018-07-01", "2019-03-15", "lapse"), "as_recorded", [], []),
        (("2024-07-01", "2025-02-01", "death"), "as_recorded", [184 / 365], [0]),
        (("2024-07-01", "2024-08-01", "lapse"), "anniversary_back_whole_years", [], []),
        (("2019-03-01", "2020-02-29", "lapse"), "as_recorded", [1], [1]),
    ],
)
def test_awkward_lapses_are_the_references(life, rule, exposures, lapses):
    cells = count_lapses(one(*life), np.zeros(1, int), STUDY, rule)
    assert (cells["exposure"].tolist(), cells["lapses"].tolist()) == (exposures, lapses)


@pytest.fixture(scope="module")
def invented():
    columns = invent.term_policies(60_000)
    return observed(STUDY, **{n: v for n, v in columns.items() if n != "policy_id"})


def test_lapse_rates_recover_the_truth_even_in_years_when_some_policies_mature(invented):
    cells = count_lapses(
        invented, np.zeros(len(invented), int), STUDY, "anniversary_back_whole_years"
    )
    rates = np.array(as_assumption(cells))
    truth = np.pad(invent.LAPSES, (0, 20), "edge")[: len(rates)]
    assert len(rates) > 15
    assert (np.abs(rates - truth) < 3.5 * np.sqrt(truth / cells["exposure"][: len(rates)])).all()


def test_the_cells_do_not_depend_on_how_many_are_counted_at_once(invented, monkeypatch):
    whole = counted(invented, *exposure.KEYS)
    monkeypatch.setattr(exposure, "_COHORT_YEARS_AT_ONCE", 5000)
    for name, sums in counted(invented, *exposure.KEYS).sums.items():
        np.testing.assert_allclose(sums, whole[name], rtol=1e-9)


def test_a_count_weighs_a_record_as_so_many_policies():
    life = {"age": [40, 40], "issue_date": ["2020-01-01"] * 2, "amount": [10, 10]}
    cells = counted(observed(STUDY, **life, count=[0.1, 2.2]), "age")
    assert cells["age"].tolist() == [40, 41, 42, 43, 44]
    assert cells["amount_squared_days"][0] == pytest.approx(2.3 * 366 * 100)
