"""What columns are called, and the units that their headers state."""

import math
import re
from collections.abc import Mapping, Sequence, Set
from functools import lru_cache

from service.actuarial.problems import InputError
from service.formats.reading import words
from service.formats.reading.labels import in_one_language
from service.formats.reading.numbers import plain
from service.formats.reading.sheet import Cell, text_of
from service.formats.upload import ReadingOptions

Fields = Mapping[str, Sequence[str]]
"""Each column's name, to its other usual headers. Case, spaces and units are ignored."""

AGE = (
    *("x", "ages", "age x", "age group", "age groups", "age band", "age last birthday"),
    *("attained age", "age/year", "age\\year", "age in years", "age years", "age at death"),
    *("single age", "single year of age", "single year ages", "age class", "age grp"),
    *("อายุ", "กลุ่มอายุ", "ช่วงอายุ", "หมวดอายุ", "age label", "age at time of death"),
    *sorted(words.AGE_HEADERS),
)
YEAR = (
    *("years", "yr", "calendar year", "period", "time", "time period", "ref date", "year of death"),
    *("reference year", "observation year", "ปี", "พ.ศ.", "ค.ศ.", "ปี พ.ศ.", "ปี ค.ศ."),
    *("time label", "reference date", *sorted(words.YEAR_HEADERS)),
)
SEX = ("gender", "เพศ", *sorted(words.SEX_HEADERS))
DEATHS = (
    *("death", "dx", "d", "dxt", "number of deaths", "no of deaths", "death count", "death counts"),
    *("observed deaths", "registered deaths", "n deaths", "num deaths", "deaths count", "ndx"),
    *("dth", "actual deaths", "ตาย", "การตาย", "จำนวนตาย", "จำนวนการตาย", "จำนวนคนตาย"),
    *("จำนวนผู้ตาย", "เสียชีวิต", "ผู้เสียชีวิต", "จำนวนผู้เสียชีวิต", *sorted(words.DEATH_WORDS)),
)
EXPOSURE = (
    *("exposures", "ex", "e", "ext", "exp", "expo", "etr", "central exposure", "exposure to risk"),
    *("exposed to risk", "person years", "population", "pop", "mid year population"),
    *("mid year pop", "mid year population estimate", "population estimate", "mean population"),
    *("average population", "population at risk", "central exposed to risk", "exposure years"),
    *("life years", "pop estimate", "pyrs", "nx", "nnx"),
    *("ประชากร", "จำนวนประชากร", "ประชากรกลางปี", "จำนวนประชากรกลางปี"),
    *sorted(words.POPULATION_WORDS),
)

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_CODE_AND_NAME = re.compile(r"[A-Z_]{3,40}: ?(.{3,60})")
_PUNCTUATION = re.compile(r"[\s_\-./:*#,'\"()\[\]]")
_NAMED_POWERS = {
    word: power
    for power, names in {
        10: "ten",
        1e2: "cent,centage,hundred,hundreds,ร้อย",
        1e3: "thousand,thousands,mille,mil,k,ths,tausend,tsd,milliers,miles,migliaia,milhares,"
        "tusental,tys,тыс,พัน",
        1e4: "หมื่น",
        1e5: "แสน",
        1e6: "million,millions,millionen,millones,mio,mln,ล้าน",
    }.items()
    for word in names.split(",")
}
_NAMED = "|".join(sorted(_NAMED_POWERS, key=len, reverse=True))
_IN_WORDS = rf"(?:(?:ten|hundred|100?)[ -]?)?(?:(?<=0)|(?!k))(?:{_NAMED})(?![a-z\u00df-\u017f])"
_POWER = rf"({_IN_WORDS}|1[, .]?000[, .]?000|10{{0,2}}[, .]?000|100)(?!\d)"
_SO_MANY_PER = r"per|pour|por|je|\b(?:auf|na|на|pr\.?|cada|ogni)|ต่อ(?:ประชากร)?|/"
_PER = re.compile(rf"(?:{_SO_MANY_PER}|(?<![a-z])x|\u00d7)[ _]?{_POWER}")
_RELATIVE = re.compile(rf"(?:{_SO_MANY_PER})[ _]?{_POWER}|[%‰]")
_COUNT_UNIT = re.compile(
    r"(?<!\d)(?:\b(?:in|en|em|i|w) |[(\[:,=] ?|(?<![a-z])x ?|\u00d7 ?)"
    rf"(?:(?!(?:ten|cent\w*|mil)\b(?! thousand))({_IN_WORDS})(?:คน)?(?![ก-๎])"
    r"|('?000|10?[, .]?000)'?s?(?: person\w+| people| คน)?(?:[)\]]|\.?$))"
)


def _size(power: str) -> float:
    """What "1,000", "'000", "100k" or "ten thousand" comes to."""
    digits = re.sub(r"\D", "", power)
    named = (_NAMED_POWERS[word] for word in re.findall(_NAMED, power))
    return math.prod(named, start=float(digits or 1) or 1e3)


@lru_cache(maxsize=4096)
def header_key(cell: Cell) -> str:
    """What is left of a header without its case, punctuation and unit."""
    text = plain(text_of(cell)[:200])
    bare = _PER.sub("", _BRACKETED.sub("", text)).replace("%", "").replace("‰", "")
    return _PUNCTUATION.sub("", bare) or _PUNCTUATION.sub("", text)


def rate_unit(text: str) -> float:
    """What a rate under this header or title is per: 1000 for "q (per 1,000)", and else 1."""
    text = plain(text)
    if found := _PER.search(text):
        return _size(found[1])
    return 1e3 if "‰" in text else 1e2 if "%" in text or "ร้อยละ" in text else 1.0


def is_relative(text: str) -> bool:
    """Whether a header or title speaks of so many per so many, which is never a count."""
    return bool(_RELATIVE.search(plain(text)))


def count_unit(text: str) -> float:
    """What a count under this header or title is in: 1000 for "Population (thousands)"."""
    found = _COUNT_UNIT.search(plain(text))
    return _size(found[1] or found[2]) if found else 1.0


class Vocabulary:
    """Tells which field a header names. The caller's `columns` replace a field's usual names."""

    def __init__(
        self, fields: Fields, options: ReadingOptions, unmapped: Set[str] = frozenset()
    ) -> None:
        mapping = options.column_mapping()
        self.mapping = {name: header for name, header in mapping.items() if name not in unmapped}
        if unknown := [name for name in self.mapping if name not in fields]:
            raise InputError(
                "invalid_columns",
                f'`columns`: there is no "{unknown[0]}" to map. Put one of {", ".join(fields)} '
                "first, and the file's header second.",
            )
        self._mapped = {plain(header): name for name, header in self.mapping.items()}
        self._usual = {
            header_key(alias): name
            for name, aliases in fields.items()
            if name not in self.mapping
            for alias in aliases
        } | {header_key(name): name for name in fields if name not in self.mapping}
        self.field = lru_cache(maxsize=4096)(self._field)

    def _field(self, header: Cell) -> str | None:
        text = plain(text_of(header))
        usual = None if text.isdigit() else self._usual.get(header_key(text))
        if usual is None and not text.isascii():
            usual = self._usual.get(header_key(in_one_language(text)))
        if usual is None and (coded := _CODE_AND_NAME.fullmatch(text_of(header))):
            usual = self._usual.get(header_key(coded[1]))
        return self._mapped.get(text, usual)
