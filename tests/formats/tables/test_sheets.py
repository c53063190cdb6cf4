import contextlib
import io
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from service.actuarial.problems import InputError
from service.formats.tables.options import TableOptions
from service.formats.tables.reading import read_table_file
from service.formats.upload import Upload
from tests.data import outside_data

RATES = [0.0010462, 0.25, 1]


def read(text, **options):
    return read_table_file(Upload("", text.encode()), TableOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        "age,q\n98,0.0010462\n99,0.25\n100,1",
        "x;lx;Qx\n100+;1;1\n99;2;0,25\n98;3;0,0010462",
        "Attained age,q(x)\n97,\n98,1.0462e-3\n99,0.25\n100,1\n101,",
        "age,q per 1000\n98,1.0462\n99,250\n100,1000",
        "Age,1000 qx\n98,1.0462\n99,250\n100,1000",
        "Age,1000*q(x)\n98,1.0462\n99,250\n100,1000",
        "age,qx (‰)\n98,1.0462\n99,250\n100,1000",
        '"Deaths per 1,000 lives"\n\nage,q\n98,1.0462\n99,250\n100,1000',
        "age,q\n98,1.0462\n99,250\n100,1000\nNote: rates are per thousand",
        "100% of the table at 3%\nage,q\n98,0.0010462\n99,0.25\n100,1",
        "age,q (%)\n98,0.10462\n99,25\n100,100",
        "age,q (%)\n98,0.10462%\n99,25%\n100,100%",
        "อายุ,อัตรามรณะ (ต่อพัน)\n๙๘,1.0462\n๙๙,250\n100,1000",
        '{"rows": [{"age": 98, "q": 0.0010462}, {"age": 99, "q": 0.25}, {"age": 100, "q": 1}]}',
    ],
)
def test_an_ultimate_table_is_the_same_however_it_is_written(text):
    table = read(text).table
    assert (table.first_age, table.ultimate.tolist()) == (98, RATES)


def test_a_workbook_sheet_is_chosen_by_name():
    book = openpyxl.Workbook()
    for name, scale in (("Male", 1), ("Female", 0.5)):
        sheet = book.create_sheet(name)
        for row in [("Age", "q"), *((98 + k, q * scale) for k, q in enumerate(RATES))]:
            sheet.append(row)
    book.save(content := io.BytesIO())
    upload = Upload("rates.xlsx", content.getvalue())
    with pytest.raises(InputError, match="Name one as `sheet`"):
        read_table_file(upload, TableOptions())
    file = read_table_file(upload, TableOptions(sex="female", closure="none"))
    assert file.table.ultimate.tolist() == [0.0005231, 0.125, 0.5]
    assert [notice.code for notice in file.notices] == ["table_not_closed"]


@pytest.mark.parametrize(
    "text",
    [
        "age,male,female\n60,0.02,0.01\n61,1,1",
        "age,qx_male,qx_female\n60,0.02,0.01\n61,1,1",
        "age,sex,q\n60,M,0.02\n61,M,1\n60,F,0.01\n61,F,1",
    ],
)
def test_a_file_of_both_sexes_needs_one_named(text):
    assert read(text, sex="female").table.ultimate.tolist() == [0.01, 1]
    with pytest.raises(InputError, match="female and male"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "issue age,1,2,ultimate\n60,.01,.02,.05\n61,.03,.04,.06\n62,,,1",
        "issue age,1.0,2.0,ultimate\n60,.01,.02,.05\n61,.03,.04,.06\n62,,,1",
        "x,q[x],q[x]+1,qx+2,x+2\n60,.01,.02,.05,62\n61,.03,.04,.06,63\n62,,,1,64",
        "age,1,2,Ult.,Att. age\n60,.01,.02,.05,62\n61,.03,.04,.06,63\n,,,1,64",
        "attained age,Duration 0,Duration 1,Durations 2+\n"
        "60,.01,,\n61,.03,.02,\n62,,.04,.05\n63,,,.06\n64,,,1",
        "age,duration,q\n60,1,.01\n60,2,.02\n61,1,.03\n61,2,.04\n62,,.05\n63,ultimate,.06\n64,,1",
    ],
)
def test_a_select_table_is_the_same_in_every_layout(text):
    table = read(text).table
    assert table.death_probabilities(60).tolist() == [0.01, 0.02, 0.05, 0.06, 1]
    assert table.death_probabilities(61).tolist() == [0.03, 0.04, 0.06, 1]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("age,1,ultimate\n60,.01,.05\n61,.02,1", "issue_age_assumed"),
        ("issue age,1,2,ultimate\n60,.01,.02,.05\n61,.03,,1", "select_cells_filled"),
        ("issue age,1,ultimate\n60,.01,.05\n61,.02,1", "jump_after_select_period"),
        ("age,q\n20,n/a\n21,1", "empty_rates"),
        ("age,2020,2021,2022\n60,.01,.01,\n61,.02,.02,", "empty_rates"),
        ("age,q\n20,0.61\n21,0.64", "implausible_rates"),
    ],
)
def test_what_was_assumed_or_looks_wrong_is_told(text, code):
    assert code in [notice.code for notice in read(text).notices]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n60,0.5\n61,12.5", 'Row 3, column "q": 12.5 .* q per 1000'),
        ("age,q\n60,\n61,", "all their cells are empty"),
        ("age,q\n60,-0.1", "-0.1 is not a death probability"),
        ("age,q\n60,0.1\n62,0.2", "no ultimate rate at age 61"),
        ("age,q\n60,0.1\n61,\n62,0.2", "no ultimate rate at age 61"),
        ("age,q\n60,0.1\n60,0.2", "Row 3.* has a rate already"),
        ("age,q\n60-64,0.1", "not a single age"),
        ("age,m\n60,0.1", "no column for q"),
        ("age,lx\n60,1000", "at two ages or more"),
        ("age,lx\n60,1000\n61,1200", "Row 3.*Survivors cannot rise"),
        ("age,q\n60,0.1\n65,0.2\n70,0.3", "group_rates=whole_group"),
        ("year,age,q\n2000,60,0.1\n2005,60,0.1", "Choose one as `year`"),
        ("year,age,q\n2000,60,0.1\n2000,61,0.1\n2001,61,0.1", "ages 61 to 61 in 2001"),
        ("cohort,age,q\n1950,60,0.1\n1950,61,0.1\n1951,61,0.1", "ages 61 to 61 in 1951"),
        ("year,q\n2000,0.1", "no column for age"),
        ("Premiums per 1000\nage,q\n80,0.1\n81,1", "says that its rates are per 1,000"),
        ("Age x,Duration 0,Durations 1+\n60,.01,.02", "issue age or the attained age"),
        ("issue age,first,ultimate\n60,.01,.05", '"first": this is no column of a select table'),
        ("x,q[x],q[x-1]+1,qx+2\n60,.01,.02,.05", "no column of a select table"),
        ("issue age,1,ultimate\n60,.01,.05\n,.02,1", "Row 3.* has no age"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def codes(file):
    return [notice.code for notice in file.notices]


@pytest.mark.parametrize(
    "text",
    [
        "age,lx\n70,800\n71,600\n72,200",
        "x,l(x),L(x),T(x)\n70,800,700,1200\n71,600,400,500\n72,200,100,100",
        "Age;Lx\n70;80 000\n71;60 000\n72;20 000\n73;0\n74;0",
        "Survivors per 1,000 born\nage,survivors\n70,800\n71,600\n72,200",
        "age,male,female\n70,900,800\n71,500,600\n72,100,200",
    ],
)
def test_survivors_give_death_probabilities(text):
    file = read(text, sex="female")
    assert (file.ages, file.table.ultimate.tolist()) == ((70, 72), [1 / 4, 2 / 3, 1])


def test_an_extract_of_survivors_does_not_kill_those_left():
    file = read("age,lx\n40,1000\n41,998\n42,995")
    assert file.table.ultimate.tolist() == [2 / 1000, 3 / 998]
    assert "table_not_closed" in codes(file)


def gompertz_survival(ages):
    return np.exp(-5e-5 / np.log(1.1) * (1.1 ** np.asarray(ages, float) - 1))


STARTS = [0, 1, *range(5, 90, 5)]
ALIVE = gompertz_survival(STARTS)
DYING = [*(1 - ALIVE[1:] / ALIVE[:-1]), 1]
GROUPS = ["0", *(f"{age}-{later - 1}" for age, later in pairwise(STARTS[1:])), "85+"]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("age,nqx", (STARTS, DYING)),
        ("age,qx", (GROUPS, DYING)),
        ("age,lx", (STARTS, ALIVE * 1e5)),
        ("age,qx,lx", (STARTS, DYING, ALIVE * 1e5)),
    ],
)
def test_an_abridged_table_keeps_its_survivors_and_recovers_adult_rates(header, columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    file = read("\n".join([header, *rows]))
    q, truth = file.table.ultimate, gompertz_survival(range(102))
    assert_allclose(np.r_[1, np.cumprod(1 - q)][STARTS], ALIVE, rtol=1e-12)
    assert_allclose(q[30:85], (1 - truth[1:] / truth[:-1])[30:85], rtol=1e-9)
    assert (q[85] < 0.2, q[120], "single_ages_made" in codes(file)) == (True, 1, True)


def test_the_sender_says_what_the_rate_of_a_group_means():
    text = "age,q\n20-21,0.0199\n22-23,0.0396"
    assert read(text, group_rates="one_year").table.ultimate.tolist() == [0.0199] * 2 + [0.0396] * 2
    assert_allclose(read(text, group_rates="whole_group").table.ultimate, [0.01, 0.01, 0.02, 0.02])
    pivots = read("age,q\n20,0.001\n22,0.004", group_rates="one_year")
    assert_allclose(pivots.table.ultimate, [0.001, 0.002, 0.004])


def test_an_open_group_does_not_die_within_a_year():
    file = read("age,q\n83,0.08\n84,0.09\n85+,1")
    assert 0.09 < file.table.ultimate[2] < 0.11


@pytest.mark.parametrize(
    "text",
    [
        "year,age,q\n2020,60,.1\n2020,61,.2\n2021,60,.3\n2021,61,.4",
        "age,2020,2021\n60,.1,.3\n61,.2,.4",
        "year,60,61\n2020,.1,.2\n2021,.3,.4",
        "period,age,q\n2019-2021,60,.1\n2019-2021,61,.2\n2020-2022,60,.3\n2020-2022,61,.4",
        "cohort,age,q\n1960,60,.1\n1960,61,.4\n1961,60,.3\n1961,61,.5",
    ],
)
def test_a_life_meets_the_rates_of_its_own_years(text):
    assert read(text).table.follow(60, 2020, paths=False).q[0, :2].tolist() == [0.1, 0.4]


def test_one_year_is_taken_from_a_file_of_life_tables():
    path = outside_data("offices", "hmd_lt", "fltper_1x1.txt")
    rows = pd.read_csv(path, sep=r"\s+", skiprows=2)
    year = int(rows.Year.max())
    file = read(path.read_text(), year=year)
    assert file.table.ultimate.tolist() == rows.qx[rows.Year == year].tolist()
    assert (file.sex, file.year, codes(file)) == ("female", year, [])
    assert read(path.read_text()).table.years == (rows.Year.min(), year)


def test_the_sexes_may_stand_side_by_side():
    text = "Life tables\nMales,,,,Females,,\nage,qx,lx,,age,qx,lx\n"
    text += "60,.2,100,,60,.1,100\n61,1,80,,61,1,90"
    assert [read(text, sex=sex).table.ultimate[0] for sex in ("male", "female")] == [0.2, 0.1]
    with pytest.raises(InputError, match="female and male"):
        read(text)


HEADERS = ["age", "issue age", "attained age", "q", "duration", "0", "1", "2+", "ultimate", "male"]
HEADERS += ["lx", "nqx", "year", "2020"]
CELLS = ["", "0", "1", "2", "0.5", "60", "61", "x", "ult", "1e400", "999", "2020", "2021"]
CELLS += ["60-64", "65+", "0.01"]


@given(
    st.lists(st.sampled_from(HEADERS), min_size=3, max_size=3, unique=True),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), max_size=3),
)
def test_any_sheet_gives_a_table_or_a_refusal(header, rows):
    with contextlib.suppress(InputError):
        table = read("\n".join(",".join(row) for row in [header, *rows])).table
        q = table.follow(table.last_age, 2021, paths=False).q
        assert ((q >= 0) & (q <= 1)).all()
