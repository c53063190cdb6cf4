"""Ages, sexes, years and dates as people write them, in the languages of `words`."""

import re
from datetime import date

from service.actuarial.experience.ages import OLDEST_AGE, AgeGroup
from service.formats.reading.numbers import plain
from service.formats.reading.sheet import Cell, shown, text_of
from service.formats.reading.words import IN_AGES, UNKNOWN_WORDS, any_of
from service.formats.reading.words import SEX_WORDS as SEX_WORDS
from service.formats.reading.words import TOTAL_WORDS as TOTAL_WORDS


class CellError(Exception):
    """A cell cannot be read. Whoever catches this adds the row and column."""

    def __init__(self, detail: str, code: str = "invalid_cell") -> None:
        super().__init__(detail)
        self.detail = detail
        self.code = code


_UNKNOWN_AGE = re.compile(
    rf"(?:(?:age|âge|alter|edad|idade|età) )?{any_of(UNKNOWN_WORDS)}(?: age)?|ไม่(?:ทราบ|ระบุ).*"
)
_FOREIGN = re.compile(rf"-(?=j.hrig|jarig|year)|-(?=old)|d'|{any_of(IN_AGES)}")
_AGE_UNITS = re.compile(r"\b(?:aged?|of age|old)\b|(?<![a-z])(?:years?|yrs?|y)(?![a-z])|อายุ|ปี|[_*]")
_AGE_PREFIX = re.compile(r"^(?:x|age_?)(?=\d)")
_INTERVAL = re.compile(r"\[(\d{1,3}) ?[,;-] ?(\d{1,3})[)\[]")
_NUMBER = r"(\d{1,3})(?:[.,]0{1,2})?"
_SINGLE = re.compile(_NUMBER)
_RANGE = re.compile(rf"{_NUMBER} ?(?:-|--|to|ถึง) ?{_NUMBER}")
_RANGE_BELOW = re.compile(rf"{_NUMBER} ?(?:-|to) ?(?:under|less than|<) ?{_NUMBER}")
_BELOW = re.compile(plain(rf"(?:<|(?:to )?under|below|less than|lt|น้อยกว่า|ต่ำกว่า|ไม่ถึง) ?{_NUMBER}"))
_UP_TO = re.compile(rf"(?:<= ?|≤ ?|le ?|up to |- ){_NUMBER}|{_NUMBER} (?:and|or) (?:under|less)")
_ABOVE = re.compile(rf"(?:>|over|above|more than|older than|มากกว่า|เกิน|สูงกว่า) ?{_NUMBER}")
_FROM = re.compile(
    rf"(?:>=|≥|ge) ?{_NUMBER}|(?:ตั้งแต่ ?)?{_NUMBER} ?"
    r"(?:\+|plus|(?:and|or|&) ?(?:over|above|older|more|up)|ขึ้นไป|และมากกว่า|หรือมากกว่า)"
    r"|([6-9]\d|1\d\d) ?-"
)
_MONTH = r"jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|[ก-๎]{1,3}\.[ก-๎]\b"
_DATE_LIKE = re.compile(
    rf"\d+[-/. ]+(?:{_MONTH}).*|(?:{_MONTH})[a-z]*[-/. ]+\d+"
    r"|\d+/\d+|\d+[-/.]\d+[-/.]\d+.*|[3-5]\d{4}"
)
_YEAR = re.compile(
    r"(?:year|mid-?|ปี)? ?(?:พ\.? ?ศ\.?|ค\.? ?ศ\.?|b\.?e\.?|a\.?d\.?|x|y)? ?(\d)[,. ']?(\d{3})"
    r"(?:[.,]0+)? ?(?:b\.?e\.?|\*+|\(?[pr]\)?|jj00|年)?"
)
_BILINGUAL = re.compile(r"[ก-๎][ก-๎.\s]{0,60}[\s/(]{1,3}([a-z][a-z -]{2,40})\)?")
_ISO_DATE = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?:[t ][\d:.]+)?")
_LOCAL_DATE = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})")

BUDDHIST_ERA_OFFSET = 543
_FIRST_BUDDHIST_YEAR = 2300
_YEARS = range(1600, 2201)


def label(cell: Cell) -> str:
    """A cell reduced to what matters in comparing it with a word."""
    return in_one_language(" ".join(plain(text_of(cell)).split()).rstrip(".:"))


def in_one_language(text: str) -> str:
    """The English half of a plain label that is in Thai and then English, as in Thai yearbooks."""
    found = _BILINGUAL.fullmatch(text)
    return found[1] if found else text


def read_age(cell: Cell) -> AgeGroup | None:
    """None for an unknown age. "Over 100" starts at 101; "100 and over" at 100."""
    # People shield a group from Excel by typing '1-4 or ="1-4".
    text = label(cell)[:100].strip("='\"")
    if _UNKNOWN_AGE.fullmatch(text):
        return None
    group = _age_group(text) or _age_group(
        _FOREIGN.sub(lambda found: f" {IN_AGES.get(found[0], '')} ", text)
    )
    if group is not None:
        if group.width < 1 or max(group.first, group.last or 0) > OLDEST_AGE:
            raise CellError(f'"{shown(cell)}" is not an age or a range from 0 to {OLDEST_AGE}.')
        return group
    if _DATE_LIKE.fullmatch(text):
        raise CellError(
            f'"{shown(cell)}" is a date. Excel turns age groups such as 1-4 and 10-14 into dates: '
            "format the column as text and type them again.",
            "age_is_date",
        )
    raise CellError(f'"{shown(cell)}" is not an age. Write 40, 40-44, <1, 85+ or unknown.')


def _age_group(text: str) -> AgeGroup | None:
    text = " ".join(_AGE_UNITS.sub(" ", _AGE_PREFIX.sub("", text)).split())
    if found := _INTERVAL.fullmatch(text):
        return AgeGroup(int(found[1]), int(found[2]) - 1)
    if found := _SINGLE.fullmatch(text):
        return AgeGroup(int(found[1]), int(found[1]))
    if found := _RANGE.fullmatch(text):
        return AgeGroup(int(found[1]), int(found[2]))
    if found := _RANGE_BELOW.fullmatch(text):
        return AgeGroup(int(found[1]), int(found[2]) - 1)
    if found := _BELOW.fullmatch(text):
        return AgeGroup(0, int(found[1]) - 1)
    if found := _UP_TO.fullmatch(text):
        return AgeGroup(0, int(found[1] or found[2]))
    if found := _ABOVE.fullmatch(text):
        return AgeGroup(int(found[1]) + 1, None)
    if found := _FROM.fullmatch(text):
        return AgeGroup(int(found[1] or found[2] or found[3]), None)
    return None


def read_sex(cell: Cell) -> str:
    """`male`, `female` or `total`. Numeric codes differ between offices, so they are refused."""
    text = label(cell)
    for sex, words in SEX_WORDS.items():
        if text in words:
            return sex
    raise CellError(f'"{shown(cell)}" is not a sex. Write male, female or total (M, F, ชาย, หญิง).')


def written_year(cell: Cell) -> int | None:
    """The year as written, in either era, or None if the cell is not a year."""
    found = _YEAR.fullmatch(label(cell))
    year = int(found[1] + found[2]) if found else 0
    return year if gregorian(year) in _YEARS else None


def gregorian(year: int) -> int:
    return year - BUDDHIST_ERA_OFFSET if year >= _FIRST_BUDDHIST_YEAR else year


def read_year(cell: Cell) -> int:
    """A Gregorian year, from a Gregorian or Buddhist-era one."""
    year = written_year(cell)
    if year is None:
        raise CellError(
            f'"{shown(cell)}" is not a year. Write one calendar year in four digits, such as 2009 '
            "or, in the Buddhist era, 2552."
        )
    return gregorian(year)


def read_date(cell: Cell) -> date:
    """A workbook's date, a year-first date, or a date whose day and month cannot be confused."""
    text = label(cell)
    year = month = day = 0
    if found := _ISO_DATE.fullmatch(text):
        year, month, day = map(int, found.groups())
    elif found := _LOCAL_DATE.fullmatch(text):
        month, day = sorted((int(found[1]), int(found[2])))
        year = int(found[3])
        if month != day <= 12:
            raise CellError(
                f'"{shown(cell)}" could have its day or its month first. Write it as YYYY-MM-DD.'
            )
    try:
        return date(gregorian(year), month, day)
    except ValueError:
        raise CellError(f'"{shown(cell)}" is not a date. Write it as YYYY-MM-DD.') from None
