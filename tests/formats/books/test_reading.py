import gzip
import io
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from service.actuarial.experience.book import Book
from service.actuarial.problems import InputError
from service.examples import invent
from service.formats.books import columns
from service.formats.books.options import BookOptions
from service.formats.books.reading import read_book
from service.formats.upload import DEFAULT_LIMITS, Upload
from tests.data import ROOT

DATES = ["date_of_birth", "issue_date", "exit_date"]
POLICIES = pd.read_csv(ROOT / "service/examples/invented_term_policies.csv", parse_dates=DATES)[
    :500
]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_book(Upload("book", content), BookOptions(**options), DEFAULT_LIMITS)


def values(book, name):
    column = book.grouping(name)
    return [column.values[code] for code in column.codes]


def faults(book):
    return {int(row): fault.code for at, row in enumerate(book.rows) if (fault := book.fault(at))}


def stored(uploaded):
    arrays = b"".join(each.tobytes() for each in uploaded.book.to_arrays().values())
    return f"{arrays.lower()} {uploaded.reading} {uploaded.notices}".lower()


def written(method, frame=POLICIES, **options):
    file = io.BytesIO()
    getattr(frame, method)(file, index=False, **options)
    return file.getvalue()


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/policies", content)
    return file.getvalue()


def with_dates(spell):
    return POLICIES.assign(**{name: spell(POLICIES[name]) for name in DATES})


@pytest.fixture(params=["small", "large"])
def either_reader(request, monkeypatch):
    """Large files of text have a reader of their own."""
    if request.param == "large":
        monkeypatch.setattr(columns, "LARGE_BYTES", 1000)


EXPORTS = {
    "csv": lambda: written("to_csv"),
    "gzip": lambda: gzip.compress(written("to_csv")),
    "workbook": lambda: written("to_excel"),
    "zipped workbook": lambda: zipped(written("to_excel")),
    "parquet": lambda: written("to_parquet"),
    "zipped parquet": lambda: zipped(written("to_parquet")),
    "parquet of days": lambda: written("to_parquet", with_dates(lambda days: days.dt.date)),
    "parquet with zones": lambda: written(
        "to_parquet", with_dates(lambda days: days.dt.tz_localize("Asia/Bangkok"))
    ),
    "european": lambda: written(
        "to_csv", POLICIES.astype({"amount": float}), sep=";", decimal=",", date_format="%d.%m.%Y"
    ),
    "american": lambda: written("to_csv", date_format="%m/%d/%Y", quoting=1, encoding="utf-8-sig"),
    "utf-16": lambda: written("to_csv", sep="\t", encoding="utf-16", lineterminator="\r\n"),
    "serials": lambda: written(
        "to_csv", with_dates(lambda days: (days - pd.Timestamp("1899-12-30")).dt.days)
    ),
    "buddhist era": lambda: written(
        "to_csv",
        with_dates(
            lambda days: (
                days.dt.strftime("%d/%m/") + (days.dt.year + 543).astype("Int64").astype(str)
            )
        ),
    ),
    "a comma after each row": lambda: written("to_csv", lineterminator=",\n"),
    "title and total": lambda: b"Policy extract\n\n" + written("to_csv") + b"Total,,,,,,,,,1,1\n\n",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_of_one_book_gives_that_book(export, either_reader):
    book = Book.from_arrays(read(EXPORTS[export](), keep="smoker").book.to_arrays())
    assert book.sound.all()
    assert book.policy_ids() == POLICIES.policy_id.tolist()
    for name in DATES:
        np.testing.assert_array_equal(book.date(name), POLICIES[name].to_numpy("M8[D]"))
    for name in ("amount", "premium", "term", "status", "smoker"):
        assert values(book, name) == POLICIES[name].tolist()


def test_faults_have_the_rows_that_a_spreadsheet_shows(either_reader):
    rows = POLICIES.astype(dict.fromkeys(DATES, str))
    rows.loc[200, "policy_id"] = " INVENTED-7"
    rows.loc[201, "policy_id"] = "x" * 65
    rows.loc[[202, 203], "policy_id"] = ""
    rows.loc[210, "issue_date"] = "2020-02-30"
    rows.loc[220, "issue_date"] = "1901-01-01"
    rows.loc[230, ["status", "exit_date"]] = "death", ""
    rows.loc[240, ["status", "exit_date"]] = "", "2024-12-31"
    rows.loc[250, "amount"] = -1
    rows.loc[260, "date_of_birth"] = "1860-01-01"
    book = read(b"A title\n" + written("to_csv", rows)).book
    assert faults(book) == {
        203: "repeated_id",
        204: "invalid_cell",
        213: "invalid_date",
        223: "issue_before_birth",
        233: "death_without_date",
        243: "exit_without_status",
        253: "invalid_cell",
        263: "impossible_age",
    }
    assert '"INVENTED-7" is also in row 9' in book.error(200)
    assert 203 not in faults(read(b"A title\n" + written("to_csv", rows), repeated_ids="keep").book)


@pytest.mark.parametrize(
    ("cell", "amount"), [("12.5", 12.5), ("", 7), ("nan", 7), ("inf", None), ("-1", None)]
)
def test_one_odd_sum_among_plain_ones(either_reader, cell, amount):
    rows = POLICIES.astype({"amount": str})
    rows.loc[250, "amount"] = cell
    book = read(written("to_csv", rows), defaults="amount=7").book
    assert values(book, "amount")[249:251] == [POLICIES.amount[249], amount]
    assert list(faults(book)) == [252] * (amount is None)


def test_a_stray_comma_or_a_blank_line_moves_no_other_row(either_reader):
    content = written("to_csv").replace(b"-200,", b"-200,Secret,").replace(b"-202,", b"-202,a,b,")
    uploaded = read(content.replace(b"INVENTED-250,", b"\nINVENTED-250,"))
    book = uploaded.book
    assert faults(book) == {201: "uneven_row", 203: "uneven_row"}
    assert book.number("amount")[book.sound].tolist() == POLICIES.amount.drop([199, 201]).tolist()
    assert (book.rows[-1], "secret" in stored(uploaded)) == (502, False)


@pytest.mark.parametrize("ending", ["", ","])
@pytest.mark.parametrize("row", [3, 250])
def test_a_stray_comma_is_seen_when_it_pushes_out_a_blank(either_reader, row, ending):
    lines = [f"P{number},40,1000,50,{ending}" for number in range(2, 500)]
    lines[row - 2] = f"P{row},40,1,000,50,{ending}"
    book = read("\n".join(["policy_id,age,amount,premium,branch", *lines])).book
    assert faults(book) == {row: "uneven_row"}


def test_a_date_that_can_be_read_two_ways_is_refused_with_the_option_that_settles_it():
    with pytest.raises(InputError, match=r'row 2, column "DOB".*`date_order` to dmy or mdy'):
        read("DOB,Gender\n01/02/1970,M\n")
    uploaded = read("DOB,Gender\n01/02/1970,M\n", date_order="mdy")
    assert uploaded.book.date("date_of_birth").tolist() == [date(1970, 1, 2)]
    assert uploaded.reading.date_orders == {"date_of_birth": "mdy"}


def test_codes_are_mapped_and_defaults_fill_what_is_missing():
    uploaded = read(
        "dob,sex,status,plan,amount\n1970-01-01,1,01,T10,n/a\n1970-01-01,2.0,A,wl,7\n",
        sexes="1=male,2=female",
        statuses="1=in_force,A=in_force",
        products="T10=term,WL=whole life",
        defaults="amount=5,issue_date=2020-01-01",
    )
    found = [values(uploaded.book, name) for name in ("sex", "product", "amount", "issue_date")]
    assert found == [["male", "female"], ["term", "whole_life"], [5, 7], ["2020-01-01"] * 2]
    assert uploaded.reading.defaults_used == {"amount": 1, "issue_date": 2}
    assert not faults(uploaded.book)


def test_dates_of_death_and_lapse_are_exits_and_the_first_counts():
    book = read(
        "dob,status,date of death,lapse date\n1970-01-01,,,\n1970-01-01,,2010-01-01,\n"
        "1970-01-01,,2012-01-01,2011-01-01\n1970-01-01,active,2010-01-01,\n"
    ).book
    assert values(book, "status")[:3] == ["in_force", "death", "lapse"]
    assert values(book, "exit_date")[:3] == [None, "2010-01-01", "2011-01-01"]
    assert faults(book) == {5: "status_conflict"}


def test_a_status_date_ends_only_the_policies_that_have_left():
    book = read(
        "dob,status,status date\n1970-01-01,active,2001-01-01\n1970-01-01,dead,2002-01-01\n"
    ).book
    assert values(book, "exit_date") == [None, "2002-01-01"]


@pytest.mark.parametrize(
    ("content", "secret"),
    [
        ("Policy No,Name,dob\nA,Secret,1970-01-01\n", "secret"),
        ("Policy No,ID,dob\nA,Secret,1970-01-01\n", "secret"),
        ("For Secret\nPolicy No,dob\nA,1970-01-01\nB,1970-01-01\nPrepared by Secret\n", "secret"),
        ("id,name,plan,dob\nA,A, Secret,term,1970-01-01\n" + ",B,term,1970-01-01\n" * 2, "secret"),
        ("ID,dob\n" + "1234567890121,1970-01-01\n" * 2, "1234567890121"),
        ("Member No,dob\n000-12-3456,1970-01-01\n", "3456"),
        ("Member No,dob\nQQ123456C,1970-01-01\n", "123456"),
    ],
)
def test_names_and_national_ids_are_never_stored_by_accident(content, secret):
    assert secret not in stored(read(content))


def test_an_id_that_only_looks_national_is_stored_when_named():
    content = "ID,dob\n1234567890121,1970-01-01\n"
    assert read(content, columns="policy_id=ID").book.policy_ids() == ["1234567890121"]
    assert read(content.replace("121", "122")).book.policy_ids() == ["1234567890122"]


def test_a_dropped_column_that_may_matter_is_a_caution_until_it_is_named():
    content = "dob,Monthly Premium\n1970-01-01,5\n"
    assert "column_may_matter" in [each.code for each in read(content).notices]
    assert [each.code for each in read(content, drop="monthly premium").notices] == [
        "columns_dropped"
    ]
    with pytest.raises(InputError, match="without a unit"):
        read(content, columns="premium=Monthly Premium")


@pytest.mark.parametrize("name", invent.BOOKS)
def test_the_example_books_are_what_their_generator_draws(name):
    book, drawn = read((ROOT / "service/examples" / name).read_bytes()).book, invent.BOOKS[name]()
    assert book.sound.all()
    assert book.date("date_of_birth").astype(str).tolist() == drawn["date_of_birth"].tolist()
    assert values(book, "status") == drawn["status"].tolist()


def test_a_row_of_totals_with_an_age_is_no_policy(either_reader):
    rows = "".join(f"P{number},40,1000\n" for number in range(500))
    uploaded = read(f"policy,age,amount\n{rows}Total,40,500000\n")
    assert uploaded.book.numbers["amount"].sum() == 500_000
    assert uploaded.reading.skipped_rows == [502]
