"""Known counts in other publishers' shapes are read whole, or refused with advice that works."""

import io
import json
import zipfile

import pytest
from numpy.testing import assert_allclose

from service.actuarial.problems import InputError
from service.formats.datasets.options import as_field
from tests.datasets import codes
from tests.formats.datasets.shapes import (
    AGES,
    DEATHS,
    OF_DEATHS,
    OF_PEOPLE,
    PEOPLE,
    PLAIN_DEATHS,
    PLAIN_PEOPLE,
    table,
)
from tests.formats.datasets.test_reading import read


def assert_the_counts(uploaded, deaths=DEATHS, people=PEOPLE):
    dataset = uploaded.dataset
    assert (dataset.sexes, dataset.years.tolist()) == (("male", "female"), [2020, 2021])
    assert "|".join(map(str, dataset.groups)) == AGES
    assert_allclose(dataset.counts["deaths"], deaths)
    assert_allclose(dataset.counts["exposure"], people)


def titled(title, name="d"):
    row = f"{{s}};{{a}};{{{name}y[0]}};{{{name}y[1]}}"
    return table(f'"{title}"\nsex;age;2020;2021', row)


def refusal(*files):
    with pytest.raises(InputError) as refused:
        read(*files)
    return refused.value


@pytest.mark.parametrize("shape", OF_DEATHS)
def test_deaths(shape):
    assert_the_counts(read(OF_DEATHS[shape], PLAIN_PEOPLE))


@pytest.mark.parametrize("shape", OF_PEOPLE)
def test_populations(shape):
    assert_the_counts(read(OF_PEOPLE[shape], PLAIN_DEATHS))


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Population (Unit: 1,000 persons)", 1e3),
        ("Bevolking (x 1 000)", 1e3),
        ("Ludność w tys.", 1e3),
        ("Befolkning (1.000 personer)", 1e3),
        ("Population ('000)", 1e3),
        ('Population"\n"Thousands', 1e3),
        ("Population in hundreds", 1e2),
        ("Population (10 thousand persons)", 1e4),
        ("Population (ten thousands)", 1e4),
        ("Population (in 10,000s)", 1e4),
        ("Bevölkerung (Mio.)", 1e6),
        ("Folkmängd efter ålder, kön och år", 1),
    ],
)
def test_the_unit_of_a_population(title, unit):
    assert_the_counts(read(titled(title, "p"), PLAIN_DEATHS), people=PEOPLE * unit)


@pytest.mark.parametrize(
    ("title", "per"),
    [
        ("Zgony na 100 tys. ludności", 1e5),
        ("Gestorbene auf 1000 Einwohner", 1e3),
        ("Døde pr. 1.000 indbyggere", 1e3),
        ("Tasas de mortalidad por mil", 1e3),
        ("Deaths per 100k", 1e5),
        ("Deaths per hundred thousand", 1e5),
        ("Death rate (per 100 thousand)", 1e5),
    ],
)
def test_deaths_per_so_many_are_rates(title, per):
    assert_the_counts(read(titled(title), PLAIN_PEOPLE), deaths=DEATHS / per * PEOPLE)


@pytest.mark.parametrize(
    "title",
    [
        "Risk of death (per mille)",
        "Dødssannsynlighet",
        "Life expectancy",
        "Live births by age of mother",
        "Excess deaths",
        "Deaths, January to June",
    ],
)
def test_other_figures_are_refused_until_their_layout_is_sent_back(title):
    error = refusal(titled(title), PLAIN_PEOPLE)
    assert error.code == "not_counts"
    uploaded = read(titled(title), PLAIN_PEOPLE, layout=as_field(error.members["layout"]))
    assert uploaded.dataset.years.tolist() == [2020, 2021]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (titled("Décès par âge atteint dans l'année"), "age_not_last_birthday"),
        (table("year,week,sex,age,deaths", "{y},1,{s},{a},{d}"), "not_counts"),
        (table("agedef,year,sex,age,deaths", "REACH,{y},{s},{a},{d}"), "age_not_last_birthday"),
        (table("year,sex,age,deaths", "{y},{s},{a},0.00{d}"), "not_counts"),
        (table("year,age,deaths", "{y},{a},{d}"), "sex_borrowed"),
    ],
)
def test_deaths_that_may_not_match_their_population_are_a_caution(text, code):
    assert code in codes(read(text, PLAIN_PEOPLE).notices)


def test_a_sex_named_in_every_row_is_the_table_s():
    text = table("year,age,Category,deaths", "{y},{a},Among women,{ds[1]}")
    dataset = read(text, PLAIN_PEOPLE).dataset
    assert dataset.sexes == ("female",)
    assert_allclose(dataset.counts["exposure"], PEOPLE[1:])


@pytest.mark.parametrize(("header", "parts"), [("quarter", "1234"), ("Cohort", ["1990", "1991"])])
def test_the_remedy_for_parts_of_a_year_s_deaths_adds_them_all(header, parts):
    rows = "\n".join(f"{{y}},{part},{{s}},{{a}},{{d}}" for part in parts)
    files = table(f"year,{header},sex,age,deaths", rows), PLAIN_PEOPLE
    uploaded = read(*files, **refusal(*files).members["remedy"].fields)
    assert_the_counts(uploaded, deaths=DEATHS * len(parts))
    assert "not_counts" not in codes(uploaded.notices)


def test_unnamed_deaths_of_one_quarter_are_refused():
    text = table("time,sex,age,value", "{y}Q2,{s},{a},{d}")
    assert refusal(text, PLAIN_PEOPLE).code == "part_of_year"


def test_ages_in_an_unknown_language_are_not_offered_as_populations():
    text = table("year,yaş,sex,deaths", "{y},{a},{s},{d}", "0 yaş|1 yaş|2 yaş|3+ yaş")
    error = refusal(text, PLAIN_PEOPLE)
    assert (error.code, "no column for age" in error.detail) == ("missing_column", True)


def test_a_layout_reads_a_sex_and_an_age_from_one_header():
    headers = {f"{s}{a}": (s, a) for s in "MF" for a in AGES.split("|")}
    rows = (f"{2020 + y},{','.join(map(str, PEOPLE[..., y].ravel()))}" for y in (0, 1))
    files = "\n".join([f"Year,{','.join(headers)}", *rows]), PLAIN_DEATHS
    _, of_deaths = json.loads(as_field(refusal(*files).members["layout"]))
    labels = [
        {"holds": role, "row": 1, "means": {text: pair[at] for text, pair in headers.items()}}
        for at, role in enumerate(["sex", "age"])
    ]
    of_people = {
        "first_row": 2,
        "labels": [{"holds": "year", "column": 1}, *labels],
        "counts": [{"columns": [2, None], "measure": "exposure"}],
    }
    assert_the_counts(read(*files, layout=json.dumps([of_people, of_deaths])))


def test_the_selected_metric_says_whether_deaths_are_numbers_rates_or_shares():
    metrics = ("Number", "Rate per 100000", "Percent")
    rows = "\n".join(f"Deaths,{{s}},{{a}},{metric},{{y}},{{d}},999,1" for metric in metrics)
    files = table("measure_name,sex,age,metric_name,year,val,upper,lower", rows), PLAIN_PEOPLE
    assert_the_counts(read(*files, select="Number"))
    rates = read(*files, select="Rate per 100000")
    assert_the_counts(rates, deaths=DEATHS / 1e5 * PEOPLE)
    assert_the_counts(read(*files, layout=as_field(rates.layouts)), deaths=DEATHS / 1e5 * PEOPLE)
    with pytest.raises(InputError, match='says "percent"'):
        read(*files, select="Percent")


@pytest.mark.parametrize(
    "files",
    [
        (table("indic_de,sex,age,time,value", "PROBDEATH,{s},{a},{y},0.00{d}"), PLAIN_PEOPLE),
        (titled("Population by age (per cent)", "p"), PLAIN_DEATHS),
        (titled("Life table: stationary population", "p"), PLAIN_DEATHS),
    ],
)
def test_a_probability_or_a_share_is_not_a_count(files):
    assert refusal(*files).code == "not_counts"


def test_an_archive_s_list_of_its_own_ages_is_not_a_table():
    members = 'Deaths by age\n\nID,Name\n2,Age\n\nID,Member,Code\n2,"1 year",3\n2,"2 years",4'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("13100709.csv", PLAIN_DEATHS)
        archive.writestr("13100709_MetaData.csv", members)
    assert_the_counts(read(content.getvalue(), PLAIN_PEOPLE))


@pytest.mark.parametrize("youngest", ["- 4", "fino a 4 anni", "Y_LE4", "4 and under"])
def test_ages_up_to_a_last_one(youngest):
    dataset = read(f"year;age;deaths;pop\n2020;{youngest};1;100\n2020;5+;2;100").dataset
    assert list(map(str, dataset.groups)) == ["0-4", "5+"]


def test_headers_named_for_one_file_leave_its_partner_readable():
    text = table(
        "시점,연령별,성별,사망자수", "{y},{a},{s},{d}", "0세|1세|2세|3세 이상", "남자|여자"
    )
    columns = "year=시점,age=연령별,sex=성별,deaths=사망자수,male=남자,female=여자"
    assert_the_counts(read(text.encode("cp949"), PLAIN_PEOPLE, encoding="cp949", columns=columns))
