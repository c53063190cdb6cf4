"""The layouts of one upload: the caller's or else proposed ones, with the options worked in."""

from collections.abc import Mapping, Sequence

from service.actuarial.problems import InputError
from service.formats.datasets.entries import Entries
from service.formats.datasets.frame import Frame, frame_of
from service.formats.datasets.guessing.anchors import WINDOW
from service.formats.datasets.guessing.proposal import propose
from service.formats.datasets.layout import MOST_LAYOUTS, Layout, LayoutCounts
from service.formats.datasets.meanings import FIELDS, KEYS
from service.formats.datasets.options import DatasetOptions
from service.formats.datasets.page import Page
from service.formats.datasets.selection import Selection, groups_of, unselected, with_selection
from service.formats.datasets.values import folded
from service.formats.reading.finding import no_column
from service.formats.reading.headers import Vocabulary
from service.formats.reading.sheet import listed
from service.notices import Notice
from service.notices.dataset_files import COLUMNS_IGNORED, RATES_IGNORED, SHEET_SKIPPED

_MOST_READINGS_OF_A_CELL = 8


class Plan:
    """`given` are the request's fields. `layouts` is what a refusal returns, however early."""

    def __init__(self, pages: Sequence[Page], packed: set[int], given: dict[str, str]) -> None:
        self.pages, self.packed, self.given = pages, packed, given
        self.sex = given.get("sex")
        options = {name: value for name, value in given.items() if name != "sex"}
        self.options = DatasetOptions.model_construct(**options)  # type: ignore[arg-type]
        self.selection = Selection(None)
        self.frames: list[Frame] = []
        self.layouts: list[Layout] = []

    def make(self, notices: list[Notice]) -> None:
        self.selection = Selection(self.options.select)
        units = self.options.units()
        if layouts := self.options.layouts():
            self.layouts = layouts
            self._take(layouts, notices)
        else:
            self._propose(notices)
        self._keep([frame.described(_in_units(frame.layout, units)) for frame in self.frames])
        self.selection.refuse_unused()

    def name_measures(self, parts: Sequence[Entries]) -> None:
        """Write into the layouts the measures that only the size of their numbers told."""
        told = {entries.frame.layout.model_dump_json(): entries.measure for entries in parts}
        for at, layout in enumerate(self.layouts):
            if not layout.label("measure") and not any(each.measure for each in layout.counts):
                measure = told.get(layout.model_dump_json())
                self.layouts[at] = layout.but(
                    counts=[each.but(measure=measure) for each in layout.counts]
                )

    def _keep(self, frames: list[Frame]) -> None:
        self.frames, self.layouts = frames, [frame.layout for frame in frames]

    def _take(self, layouts: list[Layout], notices: list[Notice]) -> None:
        frames = []
        room = _MOST_READINGS_OF_A_CELL * sum(page.sheet.cells.size for page in self.pages)
        for layout in layouts:
            page = self._page(layout)
            frame = frame_of(page, unselected(layout))
            room -= (len(frame.rows) + len(frame.aside)) * page.width
            if room < 0:
                raise InputError(
                    "invalid_layout",
                    "`layout` reads the same rows many times over. Give each table its `last_row`.",
                )
            if groups_of(frame):
                frame = frame_of(page, with_selection(layout, frame, self.selection))
            frames.append(frame)
            # A table that was selected by its title is in the layout already.
            top = page.index(min([*layout.header_rows, layout.first_row]))
            above = {*range(max(top - 5, 0), top), max(page.index(layout.first_row) - 1, 0)}
            self.selection.pick("table", list(map(page.line, above)), [])
        self._keep(frames)
        if self.options.columns:
            notices.append(COLUMNS_IGNORED())
        for page in self.pages:
            if not any(frame.page is page for frame in frames):
                notices.append(
                    SHEET_SKIPPED(f"{page.place()} is not in `layout`, and was left out.")
                )

    def _page(self, layout: Layout) -> Page:
        """A workbook's only sheet serves under any name, as next year's may have another."""
        own = [page for page in self.pages if page.file == layout.file]
        name = folded(layout.sheet or "")
        named = [page for page in own if folded(page.sheet.source.sheet or "") == name]
        if found := named or (own if len(own) == 1 else []):
            return found[0]
        fault = f"names file {layout.file}, which was not sent"
        if own:
            sheets = listed((page.sheet.source.sheet or "" for page in own), 20)
            fault = f"must name one of the sheets {sheets}"
        raise InputError("invalid_layout", f"`layout` {fault}.")

    def _propose(self, notices: list[Notice]) -> None:
        """A workbook or an archive may hold notes, but each file sent must have a table."""
        vocabulary = Vocabulary(FIELDS, self.options)
        own = self._vocabularies(vocabulary)
        said: dict[Page, list[Notice]] = {page: [] for page in self.pages}
        frames = [
            frame
            for page in self.pages
            for frame in propose(page, own[page], self.selection, said[page])
        ]
        whole = [frame for frame in frames if frame.layout.label("age") and frame.layout.counts]
        whole = [frame for frame in whole if not self._describes_others(frame.page)]
        served = {frame.page.file for frame in whole} | (self.packed if whole else set())
        largest = {
            frame.page.file: frame
            for frame in sorted(frames, key=lambda each: each.page.sheet.cells.size)
        }
        frames = [
            frame
            for frame in frames
            if frame in whole
            or (frame.page.file not in served and frame is largest[frame.page.file])
        ]
        for page in self.pages:
            skipped = SHEET_SKIPPED(f"{page.place()} has no counts by age, and was left out.")
            notices += said[page] if any(frame.page is page for frame in frames) else [skipped]
        self._keep(_without_spare_rates(frames[:MOST_LAYOUTS], vocabulary.mapping, notices))
        if len(frames) > MOST_LAYOUTS:
            raise InputError(
                "too_many_tables",
                f"The files hold over {MOST_LAYOUTS} tables. Put their rows in one.",
            )
        self._refuse_unmapped(vocabulary.mapping)

    def _vocabularies(self, whole: Vocabulary) -> dict[Page, Vocabulary]:
        """A label's header that `columns` names in one file leaves the others their usual ones."""
        if not (mapped := whole.mapping.keys() & KEYS.keys()):
            return dict.fromkeys(self.pages, whole)
        has = {}
        for page in self.pages:
            texts = set(map(folded, map(str, page.sheet.cells[:WINDOW, :WINDOW].ravel())))
            has[page] = {name for name in mapped if folded(whole.mapping[name]) in texts}
        somewhere = set().union(*has.values())
        return {page: Vocabulary(FIELDS, self.options, somewhere - has[page]) for page in has}

    def _describes_others(self, page: Page) -> bool:
        return page.file in self.packed and "metadata" in page.sheet.source.filename.lower()

    def _refuse_unmapped(self, mapping: Mapping[str, str]) -> None:
        held = {label.holds for each in self.layouts for label in each.labels if label.column}
        for name in (mapping.keys() & KEYS.keys()) - held:
            source, header = self.frames[0].page.sheet.source, self.frames[0].header
            raise no_column(source, header, f'"{mapping[name][:80]}"', "Correct `columns`")


def _without_spare_rates(
    frames: list[Frame], mapping: Mapping[str, str], notices: list[Notice]
) -> list[Frame]:
    """Of deaths, exposure and rates, any two will do. Rates give way, unless they are mapped."""
    measures = {counts.measure for frame in frames for counts in frame.layout.counts}
    if not ({"deaths", "rate"} <= measures and measures - {"deaths", "rate"}):
        return frames
    spare, kept = "deaths" if "rate" in mapping and "deaths" not in mapping else "rate", []
    for frame in frames:
        counts = [each for each in frame.layout.counts if each.measure != spare]
        if counts == frame.layout.counts:
            kept.append(frame)
        elif counts:
            kept.append(frame_of(frame.page, frame.layout.but(counts=counts)))
        elif spare == "rate":
            notices.append(RATES_IGNORED("Deaths are given, so the rates were not used."))
    return kept


def _in_units(layout: Layout, units: Mapping[str | None, float]) -> Layout:
    def unit(counts: LayoutCounts) -> float | None:
        alike = {"population": "exposure", "exposure": "population"}.get(counts.measure or "", "")
        overall = None if counts.measure == "rate" else units.get(None)
        return units.get(counts.measure) or units.get(alike) or overall or counts.unit

    return layout.but(counts=[each.but(unit=unit(each)) for each in layout.counts])
