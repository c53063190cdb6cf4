import io
import zipfile
from datetime import date

import pytest
from numpy.testing import assert_array_equal

from service.actuarial.problems import InputError, TooLargeError
from service.formats.reading.finding import read_table
from service.formats.reading.labels import read_date, read_sex
from service.formats.reading.sheet import MANY_ROWS
from service.formats.upload import ReadingLimits, ReadingOptions, Upload
from tests.files import as_text, as_workbook

FIELDS = {"name": (), "age": ("อายุ",), "amount": ("sum assured",), "sex": (), "born": ()}
ROWS = [["name", "age", "amount"], ["a", 40, 1000], ["b", 41, 2000]]


def read(content, limits=None, errors=None, **options):
    limits = limits or ReadingLimits()
    return read_table(
        Upload("", content), FIELDS, ["age"], ReadingOptions(**options), limits, errors
    )


def edited(workbook, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(buffer, "w", 8) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zoë Müller", "cp1252"),
        ("Ærø £5", "cp1252"),
        ("สมชาย", "cp874"),
        ("สมชาย Zoë", "utf-8"),
        ("สมชาย", "utf-8-sig"),
        ("สมชาย", "utf-16"),
        ("Zoë", "utf-16-be"),
    ],
)
def test_text_keeps_its_letters_in_every_usual_encoding(name, encoding):
    assert read(as_text([ROWS[0], [name, 40, 1]], encoding=encoding)).texts("name") == [name]


def test_another_encoding_can_be_named():
    content = as_text([ROWS[0], ["Иван", 40, 1]], encoding="cp1251")
    assert read(content, encoding="windows-1251").texts("name") == ["Иван"]


def test_rows_keep_their_numbers_past_titles_blanks_totals_and_notes():
    table = read(
        b"Policies, by age\n\nName,AGE,Sum assured (THB)\na,40,1\n,,\nb,41,2\nTotal,,3\n\n"
        b"Source: our files, 2009\nAll figures are provisional"
    )
    assert (table.rows.tolist(), table.numbers("amount").tolist()) == ([4, 6], [1, 2])
    assert table.reading().skipped_rows == [7, 9, 10]


@pytest.mark.parametrize(
    "last", ["#7,41,2", "Total Oil,41,2", "Mary Jane,41,,whole life", "Note,41,2,term", "c"]
)
def test_a_last_row_that_only_resembles_a_note_is_kept(last):
    assert len(read(f"name,age,amount,product\na,40,1,term\n{last}".encode())) == 2


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("policy,age,amount\nA,30,1\nB,35,2\nTotal,65,3", [30, 35]),
        ("policy,age,amount\nA,30,1\nB,36,3\nTotal (2 lives),,4\nAverage,33,2", [30, 36]),
        ("policy,age,amount\nA,30,1\nSubtotal,30,1\nB,35,2\nSubtotal,35,2", [30, 35]),
        ("sex,age,amount\nmale,30,1\ntotal,35,2", [30, 35]),
        ("region,age,amount\nNorth,30,1\nTotal,30,2\nNorth,31,1\nTotal,31,2", [30, 30, 31, 31]),
    ],
)
def test_a_total_beside_an_age_is_left_out_unless_it_names_a_sex_or_a_population(text, ages):
    assert read(text.encode()).numbers("age").tolist() == ages


def test_a_column_with_the_fields_own_name_outranks_an_alias():
    assert read(b"sum assured,age,amount\n1,40,2").numbers("amount").tolist() == [2]


def test_faults_are_collected_by_row_and_the_other_rows_are_read():
    errors = {}
    table = read(b"age,amount,sex\n40,x,m\n41,5,q\n42,1,000,f\n43,7,f", errors=errors)
    amounts, (sexes, codes) = (
        table.numbers("amount", errors),
        table.categories("sex", read_sex, errors),
    )
    assert (amounts[3], sexes[codes[3]]) == (7, "female")
    assert errors[0].detail.startswith('Row 2, column "amount"')
    assert errors[1].detail.startswith('Row 3, column "sex"')
    assert (errors[2].code, len(errors)) == ("uneven_row", 3)


def test_a_decimal_mark_in_another_column_settles_an_ambiguous_one():
    assert read(b"age;amount;rate\n40;1.250;0,5").numbers("amount").tolist() == [1250]


def test_a_workbook_gives_dates_and_shows_its_error_cells():
    table = read(as_workbook({"a": [["age", "born", "amount"], [40, date(1980, 3, 4), "#REF!"]]}))
    assert table.values("born", read_date) == [date(1980, 3, 4)]
    with pytest.raises(InputError, match='Sheet "a", row 2, column "amount": "#REF!"'):
        table.numbers("amount")


def test_the_sheet_with_the_table_is_found_and_two_need_the_option():
    assert read(as_workbook({"notes": [["Read me"]], "data": ROWS})).source.sheet == "data"
    both = as_workbook({"old": ROWS, "new": ROWS})
    with pytest.raises(InputError, match="`sheet`"):
        read(both)
    assert read(both, sheet="New").source.sheet == "new"


@pytest.mark.parametrize(
    ("content", "options", "code"),
    [
        (b" \n", {}, "empty_file"),
        (b"age,amount\n", {}, "empty_file"),
        (b'age,name\n40,"a\n41,b', {}, "unclosed_quote"),
        (b"age,\xe0\xb8\xad\xe0\xb8\xb2\n40,\xff", {}, "unreadable_encoding"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), {}, "unreadable_"),
        (b"PK\x03\x04 not really", {}, "unreadable_file"),
        (b"age\n40", {"encoding": "rot13"}, "unknown_encoding"),
        (b"age\n40", {"columns": "age"}, "invalid_columns"),
        (b"age\n40", {"columns": "Edad=age"}, "invalid_columns"),
        (b"age\n40", {"columns": "amount=Capital"}, "missing_column"),
        (b"age,amount,Amount\n40,1,2", {}, "ambiguous_column"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_by_name(content, options, code):
    with pytest.raises(InputError) as refused:
        read(content, **options)
    assert refused.value.code.startswith(code)


@pytest.mark.parametrize(
    ("content", "limits"),
    [
        (b"age\n" + b"40\n" * 200, ReadingLimits(rows=100)),
        (b"," * 10**6, ReadingLimits()),
        (b"age,a\n" + b"40,1\n" * 50 + b"," * 500, ReadingLimits(rows=100)),
        (
            edited(as_workbook({"a": ROWS}), b"</sheetData>", b" " * 10**7),
            ReadingLimits(100, 10**6),
        ),
        (edited(as_workbook({"a": ROWS}), b'r="C3"', b'r="XFD1048576"'), ReadingLimits()),
    ],
    ids=["rows", "columns", "one long row", "zip bomb", "one distant cell"],
)
def test_a_file_past_a_limit_is_refused(content, limits):
    with pytest.raises(TooLargeError):
        read(content, limits)


def test_every_json_row_is_data():
    table = read(b'[{"age": 40}, {}, {"name": "Total"}, {"name": "Source: a long sentence"}]')
    assert table.rows.tolist() == [1, 2, 3, 4]


def test_a_large_file_reads_as_a_small_one_does():
    rows = "NA, 40,1e3\n,,\nสมชาย,41,\n007,๔๒, 2.5\nTotal,,9\n"
    small, large = (
        read(f"name,age,amount\n{rows * count}".encode()) for count in (1, MANY_ROWS // 2)
    )
    assert small.texts("name") == ["NA", "สมชาย", "007"]
    assert large.texts("name") == small.texts("name") * (MANY_ROWS // 2)
    assert_array_equal(large.block([1, 2])[-3:], small.block([1, 2]))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Иванов", "windows-1251"), ("Wałęsa", "windows-1250"), ("王", "gbk")]
)
def test_text_in_a_guessed_code_page_is_warned_of_until_it_is_named(name, encoding):
    content = as_text([*ROWS, [name, 42, 3000]], encoding=encoding).replace(b"name", b"holder")
    (warning,) = read(content).warnings()
    assert warning.code == "encoding_assumed"
    assert warning.message.startswith('Row 4, column "holder"')
    named = read(content, encoding=encoding)
    assert (named.cells[2, 0], named.warnings()) == (name, [])


def test_a_code_page_is_proved_by_words_that_are_understood():
    assert read(as_text([["อายุ", "sex"], ["๔๐", "ชาย"]], encoding="cp874")).warnings() == []


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b'// Exported today\n[\n{"name": "a",\n"age": 40}\n]', "not valid JSON.*line 1"),
        (b'```json\n[\n{"name": "a",\n"age": 40}\n]\n```', "not valid JSON.*line 1"),
        (b"{'rows': [{'age': 40}]}", "not valid JSON: Expecting '\"'"),
        (b"name,age\na,40\nb\0,41", "line 3 has the control character 0x00"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place_of_the_damage(content, said):
    with pytest.raises(InputError, match=said):
        read(content)
