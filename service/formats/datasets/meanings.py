"""What a header, a title or a file's name says about the numbers under it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from service.formats.reading import headers, words
from service.formats.reading.headers import Vocabulary, header_key, is_relative
from service.formats.reading.labels import gregorian, written_year
from service.formats.reading.numbers import plain
from service.formats.upload import DEFAULT_OPTIONS

KEYS = {
    "year": headers.YEAR,
    "age": headers.AGE,
    "sex": headers.SEX,
    "measure": ("indicator", "variable", "series", "element", "statistic", "รายการ"),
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
    "value": ("obs value", "count", "number", "จำนวน", "values", *sorted(words.VALUE_HEADERS)),
}
FIELDS = KEYS | VALUES | {"male": (), "female": (), "total": ()}

_SEXES = {
    "female": rf"{words.any_of(words.WOMEN)}|(?:เพศ|ผู้)?หญิง",
    "male": rf"{words.any_of(words.MEN)}|(?:เพศ|ผู้)?ชาย",
    "total": rf"{words.any_of(words.BOTH | words.ALL - {'all'})}|both_sexes|รวมเพศ|รวม",
}
SEX_INITIALS = (
    *({"m": "male", initial: "female"} for initial in "fwvknž"),
    *({"h": "male", initial: "female"} for initial in "fm"),
)
"""Only a pair tells, since M is a woman in Spanish and a rate to an actuary."""
_ENGLISH = SEX_INITIALS[0] | SEX_INITIALS[1]
_INITIAL = re.compile(r"(?<![^\W\d_])[^\W\d_](?![^\W\d_])")
_NAME_WITH_INITIAL = re.compile(r"(?:deaths?|dx|exposures?|ex|pop|population)[ _-]([mf])")
_FOUR_DIGITS = re.compile(r"(?<![\d,.])\d{4}(?!\d)")
_MEASURE_WORDS = {
    "rate": r"(?:(?<![a-z])|death)rates?(?![a-z])|(?<![a-z])mx|อัตรา|"
    + words.any_of(words.RATE_WORDS),
    "deaths": rf"death|(?<![a-z])dx|ตาย|เสียชีวิต|magec|{words.any_of(words.DEATH_WORDS)}",
    "exposure": r"expos|population|person.years|(?<![a-z])(?:pop|ex)(?![a-z])|ประชากร|pjan|"
    + words.any_of(words.POPULATION_WORDS),
}
_PUBLISHERS = re.compile(r"population (?:division|prospects|regist\w+|statistics)")
_OTHER_THINGS = re.compile(
    r"densit|change|growth|increase|share|percent|proportion|ratio\b|expect|infant|natal|cause"
    r"|place|code|flag|note|standard|adjusted|probabilit|excess|lower|upper|error|interval|\bid\b"
    r"|life.table|te[oó]ric|\bn?[dq]\(?x|crude|amount|sum "
)
_MOMENTS = {
    "mid_year": r"mid.?(?:year|\d{4})"
    r"|\b(?:1(?:st)? jul\w*|july 1\b|30(?:th)? jun\w*|june 30)"
    r"|กลางปี|mean pop|average pop|medelfolk|durchschnitt|moyenne",
    "year_start": r"population size|pjan"
    r"|\b1(?:st|er|\.|º|°)? (?:de )?(?:jan|ene|genn)\w*"
    r"|\bjan\w* 1(?:st)?\b"
    r"|(?:start|beginning) of (?:the )?year|jahresanfang|ต้นปี",
    "year_end": r"year.end|end of (?:the )?year|31(?:st|\.)? (?:de )?d[eéi][cz]\w*|dec\w* 31"
    r"|31\.12\.|jahresende|สิ้นปี|ธันวาคม",
}
_DATED = re.compile(
    r"(?:\b(?:on|at|as of|au|am|al|a) )?(?:the )?"
    r"(?:\b(?:1|30|31)(?:st|th|er|\.)? (?:de )?(?:jan|ene|genn|ju[ln]|d[eéi][cz])\w*"
    r"|\b(?:jan|jul|jun|dec)\w* (?:1|30|31)(?:st|th)?\b|year.end|(?:start|end) of (?:the )?year)"
)


@dataclass(frozen=True)
class Meaning:
    """None where nothing is said."""

    measure: str | None = None
    sex: str | None = None
    year: int | None = None

    @property
    def says_anything(self) -> bool:
        return self != Meaning()

    def over(self, other: Self | None) -> "Meaning":
        """This, and what it leaves unsaid from the other."""
        if other is None:
            return self
        return Meaning(
            self.measure or other.measure, self.sex or other.sex, self.year or other.year
        )

    @staticmethod
    def strictly(text: str) -> "Meaning | None":
        """What a line says, if it is no more than a column's header could be."""
        return column_meaning(text, _USUAL, {}) if len(text) > 2 else None

    @staticmethod
    def loosely(text: str) -> "Meaning | None":
        """What a header mentions, unless it is plainly of something else, such as a density."""
        said = text_meaning(text)
        return said if said.says_anything and not _OTHER_THINGS.search(plain(text)) else None


_USUAL = Vocabulary(FIELDS, DEFAULT_OPTIONS)


def key_of(header: str, vocabulary: Vocabulary) -> str | None:
    """Which label a header names. A corner such as "Age/Time" names the rows' label first."""
    name = vocabulary.field(header) or vocabulary.field(re.split(r"[/\\]", header[:200])[0])
    return name if name in KEYS else None


def measure_of(text: str) -> str | None:
    """The measure that a label names, as "Deaths" or "Estimated resident population" does."""
    name = _USUAL.field(text)
    if name in VALUES and name != "value":
        return "rate" if name == "deaths" and is_relative(text) else name
    return (Meaning.loosely(re.sub(r"(?i)all.causes?", "", text)) or Meaning()).measure


def best_moment(moments: Iterable[str | None]) -> str | None:
    """Of a population's several dates, the one that stands best for exposure."""
    return next(filter(set(moments).__contains__, ("mid_year", "year_end", "year_start")), None)


def moment_of(text: str) -> str | None:
    """When in the year a header or a title says that a population was counted."""
    text = plain(text[:2000]).split("last modified")[0]
    return next((moment for moment, said in _MOMENTS.items() if re.search(said, text)), None)


def column_meaning(
    header: str, vocabulary: Vocabulary, initials: Mapping[str, str] = _ENGLISH
) -> Meaning | None:
    """Read a header such as "Deaths", "Female", "2552" or "Male deaths 2009". None if it is other.

    `initials` are the letters that stand for sexes.
    """
    name = vocabulary.field(header)
    if name in _SEXES:
        return Meaning(sex=name)
    if name in vocabulary.mapping and name in VALUES:
        return Meaning(None if name == "value" else name)
    if year := written_year(header):
        return Meaning(year=gregorian(year))
    rest = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]))
    rest = _DATED.sub(" ", rest)
    sex = year = None
    letters = ((word, rf"(?<![^\W\d_]){letter}(?![^\W\d_])") for letter, word in initials.items())
    for word, pattern in [*_SEXES.items(), *letters]:
        if sex is None and re.search(pattern, rest):
            sex, rest = word, re.sub(f"{pattern}|{_SEXES['total']}", " ", rest)
    if (found := _FOUR_DIGITS.search(rest)) and (year := written_year(found[0])):
        year, rest = gregorian(year), rest.replace(found[0], " ", 1)
    name = vocabulary.field(rest)
    if name != "rate" and is_relative(header):
        return Meaning("rate", sex, year) if name == "deaths" and "%" not in header else None
    if name in VALUES:
        return Meaning(None if name == "value" else name, sex, year)
    says_nothing = name in ("year", "sex") or not header_key(re.sub(r"\(.*\)", "", rest))
    return Meaning(None, sex, year) if says_nothing and (sex or year) else None


def initials_in(row: list[str]) -> Mapping[str, str]:
    """The letters that stand for sexes in a row of headers. F and W need no partner."""
    bare = {plain(header) for header in row}
    letters = {letter for header in bare for letter in _INITIAL.findall(header)}
    if "h" in letters and letters & {"f", "m"}:
        return SEX_INITIALS[-2 if "f" in letters else -1]
    paired = (pair for pair in SEX_INITIALS if pair.keys() <= bare and "n" not in pair)
    return _ENGLISH if letters & {"f", "w"} else next(paired, {})


@lru_cache(maxsize=1024)
def text_meaning(text: str) -> Meaning:
    """What a title or a name mentions. Two sexes, two measures or two years settle nothing."""
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])).split("last modified")[0]
    text = _PUBLISHERS.sub("", text)
    measures = [name for name, said in _MEASURE_WORDS.items() if re.search(said, text)]
    if "deaths" in measures and is_relative(re.sub("%|per ?cent", "", text)):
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
