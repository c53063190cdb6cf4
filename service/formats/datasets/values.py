"""What a label stands for: an age group, a period, a sex or a measure."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from service.actuarial.experience.ages import AgeGroup
from service.formats.datasets.layout import Role
from service.formats.datasets.meanings import measure_of
from service.formats.reading.labels import (
    CellError,
    gregorian,
    label,
    read_age,
    read_sex,
    read_year,
    written_year,
)
from service.formats.reading.numbers import plain
from service.formats.reading.words import (
    ALL,
    MONTHS,
    OPEN_WORDS,
    TOTAL_WORDS,
    UNKNOWN_WORDS,
    any_of,
)

UNKNOWN_AGE = AgeGroup(-1, None)
OPEN_AGE = AgeGroup(-2, None)
"""An open group with no number, which starts where the other ages end."""

_ALL = any_of(ALL - {"all"})
_TOTAL = re.compile(
    rf"(?!.*\b(?:other|autres|otr[ao]s)\b)(?:.*[ -]{_ALL}|(?:sub)?{_ALL}.*"
    r"|(?:all|alle|tod[ao]s|tou(?:te)?s|tutt[ei]) .*)"
)
_SUMMARY = re.compile(
    r"(?:median|mean|average|durchschnitt)\w*(?: age.*)?|(?:âge|edad) m[eéo].*"
    r"|(?:of which|darunter|dont|di cui|waarvan|w tym)\b.*"
)
_CODED = re.compile(r"^\d{1,2}[ .:-]+(?=[^\W\d])")
_WRAPPED = re.compile(
    r"(?i)\[(.+)\]|age at [a-z ]+[,:] (.+)|[\w+-]+: (.+)|(?:[\w+-]+:|\d{3}\+? )(.*[^\W\d].*)"
    r"|(.+?) ?[(\[](?:[a-z1-9]|note \d+)[)\]]"
)
"""A label in brackets, after its code, or before a footnote's mark."""
_SPAN = re.compile(r"(\d{4}) ?(?:-|/|to|bis|à|a) ?(\d{4}|(?<=[/-])\d\d)")
_PART = re.compile(r"(\d{4})[ -]?(?:[qkt]([1-4])|m(\d\d))")
_MONTH = re.compile(r"([^\W\d]+)[ -](\d{4})")
_DAY_FIRST = re.compile(r"(\d{1,2})(?:st|er)?(?: de|\.)?[ ./-]*(\w+?)\.?(?: de)?[ ./-]+(\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[t ][\d:.]+)?")
_MONTH_FIRST = re.compile(r"([^\W\d]+)\.? (\d{1,2}),? (\d{4})")
_FOOTNOTED = re.compile(r"(\d{4})(?:\+| ?[(\[][^()\[\]]{1,15}[)\]]| \d\)| [a-z])")
_MOMENTS = {
    **dict.fromkeys([(6, 30), (7, 1), (1, 7)], "mid_year"),
    (1, 1): "year_start",
    (12, 31): "year_end",
}
_LONGEST_PERIOD = 25


class Aside(Enum):
    """Why a label's counts are not read."""

    BLANK = "blank"
    TOTAL = "total"
    LEFT_OUT = "left out"
    UNKNOWN_SEX = "unknown sex"
    OLD_TERRITORY = "old territory"


@dataclass(frozen=True)
class Period:
    """`moment` is when in the year a date falls. A `partial` period is a quarter or a month."""

    first: int
    last: int
    moment: str | None = None
    partial: bool = False

    @property
    def middle(self) -> int:
        return (self.first + self.last) // 2


@dataclass(frozen=True)
class Unreadable:
    detail: str
    code: str


Value = AgeGroup | Period | str | Aside | Unreadable


def folded(text: str) -> str:
    """A label as it is compared with the caller's."""
    return " ".join(plain(text).split())


def is_total(text: str) -> bool:
    text = label(text[:100])
    return text in TOTAL_WORDS or bool(_TOTAL.fullmatch(text))


def value_of(role: Role, text: str) -> Value:
    if not text:
        return "" if role == "group" else Aside.BLANK
    return folded(text) if role == "group" else _value_of(role, text[:300])


def holds(role: Role, text: str) -> bool:
    """Whether the text names one age, year, sex or measure."""
    return not isinstance(value_of(role, text), Aside | Unreadable)


def year_of(text: str) -> Period | None:
    value = value_of("year", text)
    return value if isinstance(value, Period) else None


@lru_cache(maxsize=8192)
def _value_of(role: Role, text: str) -> Value:
    try:
        return _READERS[role](text)
    except CellError as fault:
        if role != "measure":
            inner = {_value_of(role, part) for part in _parts(text)}
            if len(known := [each for each in inner if not isinstance(each, Unreadable)]) == 1:
                return known[0]
            if is_total(text) or _SUMMARY.fullmatch(label(text)):
                return "total" if role == "sex" else Aside.TOTAL
        return Unreadable(fault.detail, fault.code)


def _parts(text: str) -> list[str]:
    """The labels within one, as in "M:Males" or a header such as "Deaths;Males;40;2020"."""
    if text.count(";") > 1:
        return list(filter(None, map(str.strip, text.split(";"))))
    found = _WRAPPED.fullmatch(text)
    return list(filter(None, found.groups())) if found else []


def _age(text: str) -> Value:
    return OPEN_AGE if label(text) in OPEN_WORDS else read_age(text) or UNKNOWN_AGE


def _sex(text: str) -> Value:
    return Aside.UNKNOWN_SEX if label(text) in UNKNOWN_WORDS else read_sex(_CODED.sub("", text))


def _measure(text: str) -> Value:
    if measure := measure_of(text):
        return measure
    raise CellError(f'"{text[:60]}" is neither deaths nor exposure.')


def _period(cell: str) -> Value:
    text = label(cell)
    if found := _FOOTNOTED.fullmatch(text):
        cell = found[1]
    if year := written_year(cell):
        return Period(gregorian(year), gregorian(year))
    if text.endswith("-") and written_year(text[:-1]):
        return Aside.OLD_TERRITORY
    if found := _SPAN.fullmatch(text):
        first, last = read_year(found[1]), read_year(found[1][: 4 - len(found[2])] + found[2])
        if first <= last < first + _LONGEST_PERIOD:
            return Period(first, last)
    if found := _PART.fullmatch(text):
        month = 3 * int(found[2]) if found[2] else int(found[3])
        year = read_year(found[1])
        return Period(year, year, {6: "mid_year", 12: "year_end"}.get(month, "other"), True)
    if (found := _MONTH.fullmatch(text)) and found[1] in MONTHS:
        return _period(f"{found[2]}m{MONTHS[found[1]]:02}")
    for pattern, order in (
        (_YEAR_FIRST, (1, 2, 3)),
        (_DAY_FIRST, (3, 2, 1)),
        (_MONTH_FIRST, (3, 1, 2)),
    ):
        if (found := pattern.fullmatch(text)) and (date := _dated(*found.group(*order))):
            return date
    return Period(read_year(cell), read_year(cell))


def _dated(year: str, month: str, day: str) -> Period | None:
    """The moments that matter are the same whichever of day and month comes first."""
    number = int(month) if month.isdecimal() and len(month) < 3 else MONTHS.get(month)
    if number is None:
        return None
    moment = _MOMENTS.get((number, int(day))) or _MOMENTS.get((int(day), number), "other")
    return Period(read_year(year), read_year(year), moment)


_READERS: dict[Role, Callable[[str], Value]] = {
    "age": _age,
    "year": _period,
    "sex": _sex,
    "measure": _measure,
}
