from datetime import date

import pytest

from service.formats.books.dates import read_dates


def read(*cells, **options):
    (column,) = read_dates([cells], **options)
    return [
        column.faults[at].code if at in column.faults else day
        for at, day in enumerate(column.values.tolist())
    ]


@pytest.mark.parametrize(
    "cell",
    [
        *("1970-02-15", "1970.2.15", "15/02/1970", "2/15/1970", "15.02.1970", "19700215"),
        *("15021970", "15FEB1970", "15-Feb-1970", "Sunday, February 15th, 1970", "15 Feb. 1970"),
        *("1970-02-15T23:30:00Z", "2/15/1970 12:00:00 AM", "15FEB1970:00:00:00", "19700215000000"),
        *("15 de febrero de 1970", "15 février 1970", "15. Februar 1970", "1970年2月15日"),
        *("25614", "25614.75", 25614.0, 19700215),
        *("15/02/2513", "2513-02-15", "25130215", "15 ก.พ. 2513", "๑๕ กุมภาพันธ์ พ.ศ. ๒๕๑๓"),
    ],
)
def test_every_usual_spelling_is_one_day(cell):
    assert read(cell) == [date(1970, 2, 15)]


def test_a_leap_day_of_the_buddhist_era_is_that_of_its_gregorian_year():
    assert read("29/02/2563", "29/02/2564") == [date(2020, 2, 29), "invalid_date"]


@pytest.mark.parametrize("cell", ["", "NULL", "00/00/0000", "9999-12-31", "1900-01-01", 0])
def test_a_placeholder_is_no_date(cell):
    assert read(cell) == [None]


@pytest.mark.parametrize(
    "cell", ["2021-02-29", "31/04/2020", "1970", "1970-02", "soon", "1066-10-14"]
)
def test_what_is_no_whole_day_is_a_fault(cell):
    assert read(cell) == ["invalid_date"]


def test_day_and_month_are_settled_by_the_column_another_column_or_the_option():
    assert read("01/02/2020") == ["ambiguous_date"]
    assert read("01/02/2020", "13/02/2020", "02/14/2020")[0] == "ambiguous_date"
    assert read("01/02/2020", "13/02/2020")[0] == date(2020, 2, 1)
    assert read("01/02/2020", "13/02/2020", order="mdy") == [date(2020, 1, 2), "invalid_date"]
    assert read_dates([["01/02/2020"], ["02/13/2020"]])[0].values.tolist() == [date(2020, 1, 2)]


def test_a_year_of_two_digits_needs_its_century():
    assert read("15-Feb-70") == ["ambiguous_date"]
    assert read("15-Feb-70", "15-Feb-30", latest_year=2030) == [
        date(y, 2, 15) for y in (1970, 2030)
    ]
    assert read("15 ก.พ. 13", latest_year=2573) == [date(1970, 2, 15)]


def test_six_digits_that_lost_a_zero_are_no_serial():
    found = read("10270", "251270", latest_year=2030, order="dmy")
    assert found == [date(1970, 2, 1), date(1970, 12, 25)]
