"""What a table's title and description say of the lives that it is for."""

import re
import unicodedata
from typing import cast

from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.rates import AgeRule
from service.notices import Notice
from service.notices.tables import SEX_MISMATCH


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


def stated_sex(*texts: str) -> Sex | None:
    """From the first text that speaks of sex. Both sexes, or a blend, are neither."""
    for text in map(_plain, texts):
        found = [sex for sex, words in _SEXES.items() if words.search(text)]
        if found or _BLEND.search(text):
            return found[0] if len(found) == 1 and not _BLEND.search(text) else None
    return None


def settle_sex(given: Sex | None, stated: str | None) -> tuple[Sex | None, list[Notice]]:
    """The sender's word goes before the file's."""
    if {given, stated} != {"male", "female"}:
        return given or cast(Sex | None, stated), []
    return given, [SEX_MISMATCH(f"`sex` is {given}, but the file says that it is for {stated}s.")]


def stated_age_bases(*texts: str) -> list[AgeRule]:
    """Each that the texts name, in the order in which they first do."""
    found = (
        basis for text in texts for basis, words in _AGE_BASES.items() if words.search(_plain(text))
    )
    return list(dict.fromkeys(found))


def is_by_next_birthday(*texts: str) -> bool:
    return any(_NEXT_BIRTHDAY.search(_plain(text)) for text in texts)


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])
    return unicodedata.normalize("NFKC", spaced).lower()
