"""What a table's title and description say of the lives that it is for."""

import re
import unicodedata
from typing import cast

from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.rates import AgeRule
from service.formats.datasets.meanings import text_meaning
from service.formats.tables.options import GroupRates
from service.notices import Notice
from service.notices.tables import AGE_BASIS_IN_DOUBT, SEX_MISMATCH


def _words(words: str, unspaced: str) -> re.Pattern[str]:
    """`unspaced` is for scripts that put no space between words."""
    return re.compile(rf"(?<![^\W\d_])(?:{'|'.join(words.split())})(?![^\W\d_])|{unspaced}")


_SEXES: dict[Sex, re.Pattern[str]] = {
    "male": _words(
        "males? men widowers? hommes? masculin[oae]?s? hombres? varones homens? maschi(?:le)? "
        "uomini m(?:ä|ae)nner m(?:ä|ae)nnlich(?:e[sr]?)? mannen män menn mænd miehet mężczyźni "
        "muži férfi(?:ak)? pria laki мужчины άνδρες",
        "ชาย|男|남자",
    ),
    "female": _words(
        "females? women widows? femmes? f[eé]m[ie]nin[oae]?s? mujer(?:es)? mulher(?:es)? "
        "femmin(?:e|ile) donne frauen weiblich(?:e[sr]?)? vrouwen kvinnor kvinner kvinder naiset "
        "kobiety ženy nők wanita perempuan женщины γυναίκες",
        "หญิง|女|여자",
    ),
}
_BLEND = re.compile(r"\d ?% ?(?:fe)?male|(?:fe)?males? ?\(?\d+ ?%|unisex|blend|both sexes")
_AGE_BASES: dict[AgeRule, re.Pattern[str]] = {
    "nearest_birthday": _words("anb age.nearest nearest.birthday nearest.age", "อายุใกล้"),
    "last_birthday": _words("alb age.last last.birthday", "อายุเต็ม"),
}
_NEXT_BIRTHDAY = re.compile(r"age.next|next.birthday|\banxb\b")
_OTHER_RATES = {
    "accidental deaths": _words("accidents? accidental adb ad&d double.indemnity", "อุบัติเหตุ"),
    "factors": _words("factors", "ตัวคูณ"),
    "rates of another event": _words("remarriage lapses? withdrawals? incidence", "ขาดอายุ"),
}
_AMONG_OTHERS = re.compile(r"all.causes?|\b(?:incl|excl|with|non.?acc)")


def stated_sex(*texts: str) -> Sex | None:
    """From the first text that speaks of sex. Both sexes, or a blend, are neither."""
    for text in map(_plain, texts):
        found = [sex for sex, words in _SEXES.items() if words.search(text)]
        if found or _BLEND.search(text):
            return found[0] if len(found) == 1 and not _BLEND.search(text) else None
    return None


def settle_sex(given: str | None, stated: str | None) -> tuple[Sex | None, list[Notice]]:
    """The sender's word goes before the file's."""
    if {given, stated} != {"male", "female"}:
        return cast(Sex | None, given or stated), []
    message = f"`sex` is {given}, but the file says that it is for {stated}s."
    return cast(Sex, given), [SEX_MISMATCH(message)]


def sex_of_table(
    given: str | None, of_column: str | None, names: list[str]
) -> tuple[Sex | None, list[Notice]]:
    """A column's label goes before any name, and an initial in a name, as in `2008_f.csv`, last."""
    stated = of_column or stated_sex(*names)
    if not stated and not any("%" in name or _BLEND.search(_plain(name)) for name in names):
        stated = text_meaning(names[0]).sex or text_meaning(names[-1]).sex
    sex, notices = settle_sex(given, stated)
    if stated and not (given or of_column) and {"male", "female"} <= set(map(stated_sex, names)):
        message = f"The file names both sexes, and {stated} was taken. Say which with `sex`."
        notices.append(SEX_MISMATCH(message))
    return sex, notices


def settle_age_basis(
    given: AgeRule | None, names: list[str]
) -> tuple[AgeRule | None, list[Notice]]:
    """The sender's word goes before the file's, and that of its first name before a later one's."""
    texts = [_plain(name) for name in names]
    each = [[basis for basis, words in _AGE_BASES.items() if words.search(text)] for text in texts]
    named = list(dict.fromkeys(basis for found in each for basis in found))
    stated = next((found[0] for found in each if len(found) == 1), None)
    basis, doubt = given or stated, None
    if any(_NEXT_BIRTHDAY.search(text) for text in texts):
        basis = given
        doubt = (
            "The table is by age next birthday, a year above the age last birthday. For dates of "
            "birth, price on an adjustment of it with `age_shift` 1."
        )
    elif given and stated not in (None, given):
        doubt = f"`age_basis` is {given}, but the file says {stated}."
    elif not given and len(named) > 1:
        doubt = f"The file names both age bases, and {stated or 'neither'} was taken."
        doubt += " Say which with `age_basis`."
    return basis, [AGE_BASIS_IN_DOUBT(doubt)] if doubt else []


def stated_other_rates(*names: str) -> str | None:
    """What the table holds, if its name says that it is not deaths from all causes."""
    texts = [text for text in map(_plain, names) if not _AMONG_OTHERS.search(text)]
    return next(
        (kind for kind, words in _OTHER_RATES.items() if any(map(words.search, texts))), None
    )


def stated_grouping(*texts: str) -> GroupRates | None:
    text = " ".join(map(_plain, texts))
    return "whole_group" if "abridged" in text else "one_year" if "central age" in text else None


def is_by_birth(*texts: str) -> bool:
    return any(re.search(r"years? of birth|birth.?years?", _plain(text)) for text in texts)


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])
    return unicodedata.normalize("NFKC", spaced).lower()
