import contextlib
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.actuarial.problems import InputError
from service.formats.tables.reading import read_table_file
from service.formats.upload import ReadingOptions, Upload

RATES = [0.0010462, 0.25, 1]


def read(text, **options):
    return read_table_file(Upload("", text.encode()), **options)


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
        read_table_file(upload)
    file = read_table_file(upload, options=ReadingOptions(sheet="Female"))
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
        ("age,q\n20,0.61\n21,0.64", "implausible_rates"),
    ],
)
def test_what_was_assumed_or_looks_wrong_is_told(text, code):
    assert code in [notice.code for notice in read(text).notices]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n60,0.5\n61,12.5", 'Row 3, column "q": 12.5 .* q per 1000'),
        ("age,q\n60,-0.1", "-0.1 is not a death probability"),
        ("age,q\n60,0.1\n62,0.2", "no ultimate rate at age 61"),
        ("age,q\n60,0.1\n61,\n62,0.2", "no ultimate rate at age 61"),
        ("age,q\n60,0.1\n60,0.2", "Row 3.* has a rate already"),
        ("age,q\n60-64,0.1", "not a single age"),
        ("age,m\n60,0.1", "no column for q"),
        ("age,lx\n60,1000", "no column for q"),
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


HEADERS = ["age", "issue age", "attained age", "q", "duration", "0", "1", "2+", "ultimate", "male"]
CELLS = ["", "0", "1", "2", "0.5", "60", "61", "x", "ult", "1e400", "999"]


@given(
    st.lists(st.sampled_from(HEADERS), min_size=3, max_size=3, unique=True),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), max_size=3),
)
def test_any_sheet_gives_a_table_or_a_refusal(header, rows):
    with contextlib.suppress(InputError):
        q = read("\n".join(",".join(row) for row in [header, *rows])).table.ultimate
        assert ((q >= 0) & (q <= 1)).all()
