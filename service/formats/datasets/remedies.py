"""The fields that might mend a refusal, which are tried before it offers them, or a doubt."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from service.actuarial.experience.ages import AgeGroup
from service.actuarial.problems import InputError
from service.formats.datasets.assembly import DuplicateError
from service.formats.datasets.checking import BIRTH_YEAR
from service.formats.datasets.frame import Frame, Labels
from service.formats.datasets.layout import Layout, LayoutCounts, LayoutLabel
from service.formats.datasets.marks import is_word
from service.formats.datasets.meanings import SEX_INITIALS
from service.formats.datasets.options import as_field
from service.formats.datasets.selection import Selection, groups_of
from service.formats.datasets.values import Unreadable, folded
from service.formats.reading.sheet import distinct, text_of
from service.notices import Notice, Remedy

Fields = dict[str, str]

ROUTE = "POST /v1/datasets"
PARTS_OF_A_YEAR = {
    word: parts
    for parts, names in {
        4: "quarter,quartal,trimestre,kwartaal,kvartal",
        12: "month,month of death,monat,mois,mes,mese,maand,månad,måned",
        52: "week,week number,woche,kalenderwoche,semaine,semana",
    }.items()
    for word in names.split(",")
}
_ISO_SEXES = {"1": "male", "2": "female"}
_SWAPPED = {"deaths": "exposure", "exposure": "deaths"}


def for_refusal(error: InputError, frames: Sequence[Frame], selection: Selection) -> Fields | None:
    layouts = [frame.layout for frame in frames]
    if isinstance(error, DuplicateError):
        return _without_duplicate(error, layouts)
    match error.code:
        case "choice_needed":
            return {"select": _first_choice(frames, selection)}
        case "ambiguous_number":
            grouped_by_commas = "," in error.detail.split(" could be")[0][-6:]
            return {"decimal_mark": "point" if grouped_by_commas else "comma"}
        case "deaths_exceed_exposure":
            return _units_or_swap(error, layouts)
        case "sex_not_covered":
            return {"sex": ""}
        case "overlapping_ages":
            return _layout([_relabelled(frame, _upper_ends_excluded) for frame in frames])
        case "unit_in_header" if "(months)" in error.detail.lower():
            return {"unit": f"exposure={1 / 12}"}
        case "invalid_cell" if "is not a sex" in error.detail:
            return _layout([_relabelled(frame, _usual_sexes) for frame in frames])
        case "invalid_cell" if "is not a number." in error.detail:
            return _layout([_words_missing(frame) for frame in frames])
    return None


def _without_duplicate(error: DuplicateError, layouts: list[Layout]) -> Fields | None:
    earlier, later = (entries.frame.layout for entries in error.parts)
    others = [layout for layout in layouts if layout is not later]
    if earlier is not later:
        return _layout(others)
    fewer = [each for each in later.counts if each.columns != (error.position + 1,) * 2]
    return _layout([*others, later.but(counts=fewer)]) if error.in_one_row and fewer else None


def with_remedy(notice: Notice, frames: Sequence[Frame], given: Fields) -> Notice:
    """A caution about a guess, with the fields that take the other reading."""
    layouts = [frame.layout for frame in frames]
    if notice.code == "dash_read_as_missing":
        fields = _layout([layout.but(marks=layout.marks | {"-": 0, "--": 0}) for layout in layouts])
    elif notice.code == "ages_may_be_row_numbers":
        shifted = [_relabelled(frame, _from_zero) for frame in frames]
        if not any(label.shift for layout in shifted for label in layout.labels):
            return notice
        fields = _layout(shifted)
    elif notice.remedy and notice.remedy.route == ROUTE:
        fields = notice.remedy.fields
    else:
        return notice
    return replace(notice, remedy=Remedy(ROUTE, merged(given, fields)))


def merged(given: Fields, fields: Fields) -> Fields:
    """A layout holds what `columns`, `select` and `unit` said."""
    spent = ("columns", "select", "unit") if "layout" in fields else ()
    kept = {name: value for name, value in given.items() if name not in spent}
    return {name: value for name, value in (kept | fields).items() if value}


def _layout(layouts: list[Layout]) -> Fields:
    return {"layout": as_field(layouts)}


def _relabelled(frame: Frame, change: Callable[[Labels], LayoutLabel]) -> Layout:
    return frame.layout.but(labels=[change(labels) for labels in frame.down + frame.across])


def _first_choice(frames: Sequence[Frame], selection: Selection) -> str:
    """One population as an example: the first of those that the most files have."""
    groups = [each for frame in frames for each in groups_of(frame) if each.label.keep is None]
    files = Counter(folded(text) for each in groups for text in each.texts)
    chosen: dict[str, list[str]] = {}
    for name, value in selection.terms:
        chosen.setdefault(name, []).append(value)
    first = groups[0]
    chosen[first.label.name] = [max(first.texts, key=lambda text: files[folded(text)])]
    name = first.label.name
    if folded(name) in PARTS_OF_A_YEAR or BIRTH_YEAR.search(name):
        # These divide one population's deaths, so one of them alone would be too few.
        owner = next(frame for frame in frames if first in groups_of(frame))
        if all(counts.measure == "deaths" for counts in owner.counts):
            chosen[name] = first.texts
    return json.dumps(chosen, ensure_ascii=False)


def _units_or_swap(error: InputError, layouts: list[Layout]) -> Fields:
    """Deaths are about a hundredth of exposure, so the excess tells a unit from a swap."""
    excess = float(str(error.members.get("ratio", 0)))
    if any(counts.measure == "rate" for layout in layouts for counts in layout.counts):
        return {"unit": "rate=0.001" if excess < 100 else "rate=0.00001"}
    if excess < 30:
        return {"unit": "exposure=1000"}

    def swapped(counts: LayoutCounts) -> LayoutCounts:
        return counts.but(measure=_SWAPPED.get(counts.measure or ""), counted_at=None)

    return _layout([layout.but(counts=list(map(swapped, layout.counts))) for layout in layouts])


def _upper_ends_excluded(labels: Labels) -> LayoutLabel:
    groups = {
        text: value
        for text, value in zip(labels.texts, labels.values, strict=True)
        if isinstance(value, AgeGroup)
    }
    starts = {group.first for group in groups.values()}
    top = max(starts, default=0)
    means = {
        text: str(AgeGroup(group.first, group.last - 1))
        for text, group in groups.items()
        if group.last and not group.single and (group.last in starts or group.first == top)
    }
    return labels.label.but(means=labels.label.means | means)


def _usual_sexes(labels: Labels) -> LayoutLabel:
    """A pair of initials, or else 1 and 2 as in ISO 5218. Any other code is left out."""
    if labels.label.holds != "sex":
        return labels.label
    written = set(map(folded, labels.texts))
    codes = next((pair for pair in SEX_INITIALS if pair.keys() <= written), _ISO_SEXES)
    means = {
        text: codes.get(folded(text))
        for text, value in zip(labels.texts, labels.values, strict=True)
        if isinstance(value, Unreadable) or folded(text) in codes
    }
    return labels.label.but(means=labels.label.means | means)


def _from_zero(labels: Labels) -> LayoutLabel:
    numbered = labels.label.holds == "age" and labels.texts[0] == "1"
    return labels.label.but(shift=-1) if numbered else labels.label


def _words_missing(frame: Frame) -> Layout:
    cells = distinct(frame.page.sheet.cells[frame.rows][:, frame.positions].ravel())[0]
    words = [
        text for text in map(text_of, cells) if is_word(text) and not any(map(str.isdigit, text))
    ]
    return frame.layout.but(marks=frame.layout.marks | dict.fromkeys(words[:5]))
