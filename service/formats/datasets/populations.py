"""Whose counts these are: to name a dataset, and to notice files of different countries."""

import re
from collections.abc import Sequence

from service.actuarial.problems import InputError
from service.formats.datasets.frame import Frame
from service.formats.datasets.selection import groups_of
from service.formats.datasets.values import folded, is_total
from service.formats.reading.numbers import is_number
from service.notices import Notice
from service.notices.dataset_files import POPULATIONS_DIFFER

_HMD_TITLE = re.compile(
    r"(.+?), (?:Deaths|Exposure to risk|Death rates|Population size|Life tables) \("
)
_PLACE = re.compile(
    r"(?i)(?:country|region|geo|location|ref.area|state|province|provincia|territor|land|pays|país)"
    r"(?!.*(?:code|id)$)"
)
_CAUSE = re.compile(r"(?i)cause|icd|ursache|causa|list|variant|measure|indicator|unit")
_CODE = re.compile(r"^\d+ (?=\D)")


def population_of(frames: Sequence[Frame], notices: list[Notice]) -> str | None:
    """Its name, where the files give one."""
    titled = {
        found[1].strip(): frame
        for frame in frames
        if (found := _HMD_TITLE.match(frame.page.line(0)[:300]))
    }
    if len(titled) > 1:
        (first, _), (second, frame), *_ = titled.items()
        raise InputError(
            "mismatched_files",
            f"{frame.page.place(0)}: this file is for {second}, and another is for {first}. "
            "Send the deaths and exposures of one population.",
        )
    places = [_places(frame) for frame in frames]
    named = [each for each in places if each]
    chosen = [
        [each for each in groups_of(frame) if not all(map(is_total, each.texts))]
        for frame in frames
    ]
    divided = [any(not _CAUSE.search(each.label.name) for each in groups) for groups in chosen]
    if any(not {folded(text) for text in one} & set(map(folded, named[0])) for one in named):
        listed = " and ".join(
            f'"{text[:60]}"' for text in dict.fromkeys(one[0] for one in named[:4])
        )
        notices.append(POPULATIONS_DIFFER(f"The files name different places: {listed}."))
    elif any(divided) and not all(one or each for one, each in zip(divided, places, strict=True)):
        message = (
            "Part of one file was selected, and all of another was read. Check that the deaths and "
            "the exposures are of the same people."
        )
        notices.append(POPULATIONS_DIFFER(message))
    names = [*titled, *(named[0][:1] if named else ())]
    names += [text for groups in chosen for each in groups for text in each.texts[:3]]
    return ", ".join(dict.fromkeys(_CODE.sub("", name) for name in names if name)) or None


def _places(frame: Frame) -> list[str]:
    """The labels of the columns that name places, the longest first: a name before its code."""
    columns = [*frame.spare, *((each.label.column or 0) - 1 for each in groups_of(frame))]
    texts = [
        text
        for at in columns
        if at >= 0 and _PLACE.match(frame.header[at])
        for text in frame.page.texts(at, frame.rows)[0][:20]
    ]
    names = (text for text in texts if text and not is_number(text) and not is_total(text))
    return sorted(names, key=len, reverse=True)
