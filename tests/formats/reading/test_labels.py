from datetime import date

import pytest

from service.formats.reading.labels import CellError, read_age, read_date, read_sex, read_year


@pytest.mark.parametrize(
    ("age", "spellings"),
    [
        ("0", ["<1", "< 1", "Under 1 year", "น้อยกว่า 1", "ต่ำกว่า 1 ปี", "Y_LT1", 0.0, "0 years"]),
        ("40", [40, "40.0", " 40 ", "๔๐", "40 ปี", "Age 40", "Y40", "40*"]),
        ("0-4", ["<5", "00-04", "0 - 4"]),
        ("1-4", ["1\u20134", "1 to 4", "1-4 years", "๑-๔", "1 ถึง 4 ปี", "'1-4", '="1-4"']),
        ("85+", ["85 +", "85 and over", "85 years or older", ">=85", "≥ 85", "85 ปีขึ้นไป", "Y_GE85"]),
        ("101+", ["มากกว่า 100", "มากกว่า 100 ปี", ">100", "over 100"]),
        ("None", ["unknown", "UNK", "Not stated", "ไม่ทราบ", "ไม่ทราบอายุ", "ไม่ระบุ"]),
    ],
)
def test_ages(age, spellings):
    assert [str(read_age(text)) for text in spellings] == [age] * len(spellings)


@pytest.mark.parametrize(
    "text", ["4-Jan", "05-Sep", "Oct-14", "1/4/2024", "2024-01-04", "04-ม.ค.", "ต.ค.-14", 45295.0]
)
def test_a_group_that_excel_made_a_date_is_called_that(text):
    with pytest.raises(CellError, match="Excel") as refused:
        read_age(text)
    assert refused.value.code == "age_is_date"


@pytest.mark.parametrize("text", ["40.5", "-1", "9-5", "<0", "999", "forty", "1 month"])
def test_what_is_no_age_is_refused(text):
    with pytest.raises(CellError, match="not an age"):
        read_age(text)


@pytest.mark.parametrize(
    "text", [2009.0, "2552", "พ.ศ. 2552", "๒๕๕๒", "2,009", "X2009", "2009 (p)"]
)
def test_years_of_either_era(text):
    assert read_year(text) == 2009


@pytest.mark.parametrize("text", ["09", "2005-2009", "2009.5", "9999"])
def test_what_is_no_single_year_is_refused(text):
    with pytest.raises(CellError):
        read_year(text)


def test_sexes_are_words_and_never_numeric_codes():
    assert [read_sex(text) for text in ("M", " Women ", "ชาย", "หญิง")] == ["male", "female"] * 2
    with pytest.raises(CellError):
        read_sex(1)


def test_a_date_is_read_only_when_its_day_and_month_cannot_be_confused():
    texts = ("1980-03-25", "25/3/2523", "3/25/1980", "1980-03-25T00:00:00")
    assert {read_date(text) for text in texts} == {date(1980, 3, 25)}
    with pytest.raises(CellError, match="day or its month"):
        read_date("03/04/1980")
