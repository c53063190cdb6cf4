"""Choose among the countries, regions or causes that a file holds."""

import json
import re
from collections.abc import Sequence

from service.actuarial.problems import InputError
from service.formats.datasets.frame import Frame, Labels
from service.formats.datasets.layout import Layout, LayoutLabel, Part
from service.formats.datasets.values import folded

_MOST_VALUES = 1000
_CODE_AND_NAME = re.compile(r"([\w.-]*\d[\w.-]*):? (.+)")


class Choice(Part):
    """A column, a row or a run of tables that divides a file's counts."""

    header: str
    values: list[str]
    """The first 1,000 of its labels."""
    count: int
    selected: list[str]
    """Empty while a choice is needed."""


class Selection:
    """The caller's `select`. Files head their columns differently, so the label is what counts."""

    def __init__(self, text: str | None) -> None:
        self.whole = (text or "").strip()
        self.terms = _terms(self.whole)
        self.used: set[int] = set()
        self.choices: dict[str, Choice] = {}

    def pick(self, header: str, texts: Sequence[str], headers: Sequence[str]) -> list[str]:
        """The selected ones of a column's `texts`. `headers` are all of its table's."""
        if not self.terms:
            return []
        names: dict[str, list[str]] = {}
        for text in texts:
            parts = _CODE_AND_NAME.fullmatch(folded(text))
            for name in {folded(text), *(parts.groups() if parts else ())}:
                names.setdefault(name, []).append(text)
        named, _, bare = self.whole.partition("=")
        if whole := names.get(folded(self.whole)) or (
            folded(named) == folded(header) and names.get(folded(bare))
        ):
            self.used.update(range(len(self.terms)))
            return whole
        others = set(map(folded, headers)) - {folded(header)}
        picked = []
        for at, (name, value) in enumerate(self.terms):
            if folded(value) in names and not (name and folded(name) in others):
                self.used.add(at)
                exact = [text for text in names[folded(value)] if folded(text) == folded(value)]
                picked += exact or names[folded(value)]
        return list(dict.fromkeys(picked))

    def offer(self, header: str, texts: Sequence[str], selected: Sequence[str]) -> None:
        earlier = self.choices.get(header)
        values = list(dict.fromkeys([*(earlier.values if earlier else ()), *texts]))
        if len(values) > 1:
            self.choices[header] = Choice(
                header=header,
                values=values[:_MOST_VALUES],
                count=len(values),
                selected=list(selected) if not earlier or earlier.selected else [],
            )

    def refuse_unused(self) -> None:
        for at, (_, value) in enumerate(self.terms):
            if at not in self.used:
                offered = "; ".join(
                    _listed(c.header, c.values, c.count) for c in self.choices.values()
                )
                way_out = f"Choose from {offered}" if offered else "There is nothing to choose"
                raise InputError(
                    "invalid_selection", f'`select`: no file has "{value[:80]}". {way_out[:2000]}.'
                )


def groups_of(frame: Frame) -> list[Labels]:
    return [labels for labels in frame.down + frame.across if labels.label.holds == "group"]


def with_selection(layout: Layout, whole: Frame, selection: Selection) -> Layout:
    """`whole` is the frame of `unselected(layout)`."""
    labels = list(layout.labels)
    headers = [label.name for label in labels]
    places = [at for at, label in enumerate(labels) if label.holds == "group"]
    places.sort(key=lambda at: labels[at].column is None)
    for at, group in zip(places, groups_of(whole), strict=True):
        label = labels[at]
        if picked := selection.pick(label.name, group.texts, headers):
            labels[at] = label = label.but(keep=picked)
        selection.offer(label.name, group.texts, label.keep or [])
    return layout.but(labels=labels)


def unselected(layout: Layout) -> Layout:
    def whole(label: LayoutLabel) -> LayoutLabel:
        return label.but(keep=None) if label.holds == "group" else label

    return layout.but(labels=list(map(whole, layout.labels)))


def refuse_open_choices(frame: Frame) -> None:
    """Where no ages were found, they may be what divides the rows, so their lack comes first."""
    groups = groups_of(frame) if frame.layout.label("age") else []
    if left := [each for each in groups if each.label.keep is None and len(set(each.values)) > 1]:
        listed = "; ".join(_listed(each.label.name, each.texts) for each in left[:4])
        raise InputError(
            "choice_needed",
            f"{frame.page.place()} holds several populations, and a dataset is one. It has "
            f"{listed}. Choose with `select`, as select={left[0].texts[0][:60]}; `choices` lists "
            "them all.",
        )


def _listed(header: str, texts: Sequence[str], count: int = 0) -> str:
    values, left = ", ".join(f'"{text[:60]}"' for text in texts[:10]), (count or len(texts)) - 10
    return f'{values}{f" and {left:,} more" * (left > 0)} under "{header[:60]}"'


def _terms(text: str) -> list[tuple[str, str]]:
    """Each a header, which may be empty, and a label."""
    if not text.startswith(("{", "[")):
        pairs = (term.rpartition("=") for term in text.split(",") if term.strip())
        return [(name.strip(), value.strip()) for name, _, value in pairs]
    try:
        given = json.loads(text)
        terms = [
            (name, str(value))
            for name, values in (given if isinstance(given, dict) else {"": given}).items()
            for value in (values if isinstance(values, list) else [values])
        ]
        json.dumps(given, ensure_ascii=False).encode()  # JSON can spell half of a character
    except (ValueError, RecursionError):
        raise InputError(
            "invalid_selection",
            '`select` names labels, as Canada, as region=North or as {"region": ["North"]}.',
        ) from None
    return terms
