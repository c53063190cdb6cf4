"""What a header, a title or a file's name says about the numbers under it."""

import re
from dataclasses import dataclass

from service.formats.reading import headers
from service.formats.reading.headers import Vocabulary, header_key, is_relative
from service.formats.reading.labels import gregorian, written_year
from service.formats.reading.numbers import plain

KEYS = {
    "year": headers.YEAR,
    "age": headers.AGE,
    "sex": headers.SEX,
    "measure": ("indicator", "variable", "series", "รายการ"),
}
VALUES = {
    "deaths": headers.DEATHS,
    "exposure": headers.EXPOSURE,
    "rate": (
        *("rates", "m", "mx", "death rate", "death rates", "mortality rate", "central death rate"),
        *("central rate", "อัตราตาย", "อัตราการตาย", "อัตรามรณะ"),
    ),
    "population": (),
    "patients": ("cases", "ill", "prevalent cases", "ผู้ป่วย", "จำนวนผู้ป่วย"),
    "illness_deaths": (
        *("ill deaths", "deaths from illness", "ci deaths", "cause deaths", "ตายด้วยโรค"),
        *("ผู้ป่วยเสียชีวิต", "จำนวนผู้ป่วยเสียชีวิต", "ตายด้วยโรคร้ายแรง"),
    ),
    "all_deaths": ("all cause deaths", "deaths from all causes", "ตายทุกสาเหตุ"),
    "value": ("obs value", "count", "number", "จำนวน"),
}
FIELDS = KEYS | VALUES | {"male": (), "female": (), "total": ()}

_SEXES = {
    "female": r"(?<![a-z])(?:females?|women)(?![a-z])|(?:เพศ|ผู้)?หญิง",
    "male": r"(?<![a-z])(?:males?|men)(?![a-z])|(?:เพศ|ผู้)?ชาย",
    "total": r"(?<![a-z])(?:total|both[ _]sexes|both)(?![a-z])|รวมเพศ|รวม",
}
_INITIALS = {"female": r"(?<![a-z])[fw](?![a-z])", "male": r"(?<![a-z])m(?![a-z])"}
_NAME_WITH_INITIAL = re.compile(r"(?:deaths?|dx|exposures?|ex|pop|population)[ _-]([mf])")
_FOUR_DIGITS = re.compile(r"(?<![\d,.])\d{4}(?!\d)")
_MEASURE_WORDS = {
    "rate": r"(?:(?<![a-z])|death)rates?(?![a-z])|(?<![a-z])mx|อัตรา",
    "deaths": r"death|(?<![a-z])dx|ตาย|เสียชีวิต",
    "exposure": r"expos|population|person.years|(?<![a-z])(?:pop|ex)(?![a-z])|ประชากร",
}


@dataclass(frozen=True)
class Meaning:
    """None where nothing is said."""

    measure: str | None = None
    sex: str | None = None
    year: int | None = None


def column_meaning(header: str, vocabulary: Vocabulary, initials: bool) -> Meaning | None:
    """Read a header such as "Deaths", "Female", "2552" or "Male deaths 2009". None if it is other.

    With `initials`, M is male and not the central rate.
    """
    name = vocabulary.field(header)
    if name in _SEXES:
        return Meaning(sex=name)
    if name in vocabulary.mapping and name in VALUES:
        return Meaning(measure=name)
    if year := written_year(header):
        return Meaning(year=gregorian(year))
    rest = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]))
    sex = year = None
    for word, pattern in [*_SEXES.items(), *(_INITIALS.items() if initials else ())]:
        if sex is None and re.search(pattern, rest):
            sex, rest = word, re.sub(pattern, " ", rest)
    if (found := _FOUR_DIGITS.search(rest)) and (year := written_year(found[0])):
        year, rest = gregorian(year), rest.replace(found[0], " ", 1)
    name = vocabulary.field(rest)
    if name != "rate" and is_relative(header):
        return Meaning("rate", sex, year) if name == "deaths" and "%" not in header else None
    if name in VALUES:
        return Meaning(None if name == "value" else name, sex, year)
    says_nothing = name in ("year", "sex") or not header_key(re.sub(r"\(.*\)", "", rest))
    return Meaning(None, sex, year) if says_nothing and (sex or year) else None


def has_initials(row: list[str]) -> bool:
    return any(re.search(_INITIALS["female"], plain(header)) for header in row)


def text_meaning(text: str) -> Meaning:
    """What a title or a name mentions. Two sexes, two measures or two years settle nothing."""
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])).split("last modified")[0]
    measures = [name for name, words in _MEASURE_WORDS.items() if re.search(words, text)]
    if "deaths" in measures and is_relative(text.replace("%", "")):
        measures = ["rate"]
    sexes = [sex for sex in ("female", "male") if re.search(_SEXES[sex], text)]
    if not sexes and (initial := _NAME_WITH_INITIAL.fullmatch(text)):
        sexes = ["male" if initial[1] == "m" else "female"]
    years = {gregorian(year) for at in _FOUR_DIGITS.findall(text) if (year := written_year(at))}
    return Meaning(
        measure=measures[0] if len(measures) == 1 or "rate" in measures else None,
        sex=sexes[0] if len(sexes) == 1 else None,
        year=years.pop() if len(years) == 1 else None,
    )
