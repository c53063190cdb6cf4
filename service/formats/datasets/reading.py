"""Uploads to a dataset: take or propose layouts, apply them, and give an account of both."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from pydantic import Field

from service.actuarial.experience.dataset import Dataset
from service.actuarial.problems import InputError, TooLargeError
from service.formats.datasets import remedies
from service.formats.datasets.checking import checked
from service.formats.datasets.doubts import doubts
from service.formats.datasets.entries import Entries, read_entries
from service.formats.datasets.frame import Frame
from service.formats.datasets.layout import Layout
from service.formats.datasets.measures import combine, name_measures, name_sexes
from service.formats.datasets.options import DatasetOptions
from service.formats.datasets.page import Page, Sample
from service.formats.datasets.plan import Plan
from service.formats.datasets.populations import population_of
from service.formats.datasets.selection import Choice, refuse_open_choices
from service.formats.reading.archives import unpack
from service.formats.reading.files import read_sheets
from service.formats.reading.labels import BUDDHIST_ERA_OFFSET, label
from service.formats.reading.sheet import Sheet
from service.formats.reading.table import Reading, Table
from service.formats.upload import DEFAULT_LIMITS, ReadingLimits, ReadingOptions, Upload
from service.notices import Notice, Remedy
from service.notices.dataset_files import SHEET_SKIPPED

_NO_OPTIONS = DatasetOptions()
_MOST_SAMPLES = 16
_MOST_ALIKE = 4
_MOST_MENDS = 5


class DatasetReading(Reading):
    """How one table of a dataset was read."""

    layout: Literal["long", "wide"] = Field(description="`wide` has years or ages across the top.")
    calendar: Literal["gregorian", "buddhist"] = Field(description="Of the file's years.")


@dataclass(frozen=True)
class UploadedDataset:
    """`population` is the country or region that the files name, if any."""

    dataset: Dataset
    readings: list[DatasetReading]
    notices: list[Notice]
    population: str | None
    layouts: list[Layout]
    choices: list[Choice]
    samples: list[Sample] = field(default_factory=list)


def read_dataset(
    uploads: Sequence[Upload],
    sex: str | None = None,
    options: ReadingOptions = _NO_OPTIONS,
    limits: ReadingLimits = DEFAULT_LIMITS,
) -> UploadedDataset:
    """`sex` is the sex of files that do not say, and the one to keep from files that do."""
    files: list[list[Sheet]] = []
    packed, notices, rows, cells, size = set(), [], 0, 0, 0
    try:
        for upload in uploads:
            members = unpack(upload, replace(limits, unpacked_bytes=limits.unpacked_bytes - size))
            size += sum(len(member.content) for member in members if member is not upload)
            for member in members:
                files.append([])
                try:
                    files[-1] = read_sheets(member, options, limits)
                except InputError as error:
                    binary = error.code == "unreadable_encoding" and b"\0" in member.content
                    if len(members) == 1 or not (binary or error.code == "unreadable_file"):
                        raise
                    notices.append(
                        SHEET_SKIPPED(f'File "{member.filename}" is not a table, and was left out.')
                    )
                packed |= {len(files)} if len(members) > 1 else set()
                rows += sum(len(sheet.rows) for sheet in files[-1])
                cells += sum(sheet.cells.size for sheet in files[-1])
                limits.check_sheet(rows, cells // (rows or 1))
        if not any(files):
            raise InputError(
                "unreadable_file", "The archive holds no table. Send CSV, XLSX, XLS or ODS."
            )
    except InputError as error:
        error.members = {"layout": [], "samples": [], "choices": []} | error.members
        raise
    uploaded = dataset_of_sheets(files, sex, options, packed)
    return replace(uploaded, notices=notices + uploaded.notices)


def dataset_of_sheets(
    files: Sequence[Sequence[Sheet]],
    sex: str | None = None,
    options: ReadingOptions = _NO_OPTIONS,
    packed: set[int] | None = None,
) -> UploadedDataset:
    """As `read_dataset`, from each file's sheets. `packed` files came in archives, with others.

    A refusal's members are `layout`, `samples`, `choices` and, if one is found, `remedy`.
    """
    pages = [Page(number, sheet) for number, sheets in enumerate(files, 1) for sheet in sheets]
    said = {name: value for name, value in options if name in DatasetOptions.model_fields}
    given = {name: value for name, value in (said | {"sex": sex}).items() if value is not None}
    plan = Plan(pages, packed or set(), given)
    try:
        uploaded = _read(plan)
    except InputError as error:
        mended = None if isinstance(error, TooLargeError) else _mended(plan, error, _MOST_MENDS)
        error.members = {
            "layout": plan.layouts,
            "samples": _samples(pages, plan.layouts),
            "choices": list(plan.selection.choices.values()),
            **({} if mended is None else {"remedy": Remedy(remedies.ROUTE, mended)}),
        }
        raise
    notices = [remedies.with_remedy(notice, plan.frames, given) for notice in uploaded.notices]
    return replace(uploaded, notices=notices, samples=_samples(pages, uploaded.layouts))


def _read(plan: Plan) -> UploadedDataset:
    notices: list[Notice] = []
    plan.make(notices)
    for frame in plan.frames:
        refuse_open_choices(frame)
    ready = [checked(frame, plan.options.decimal_mark, notices) for frame in plan.frames]
    population = population_of(plan.frames, notices)
    parts: list[Entries] = []
    for frame, table in ready:
        table.related = [other for _, other in ready[:5] if other is not table][:4]
        said: list[Notice] = []
        parts += read_entries(frame, table, said)
        notices += table.warnings() + said
    if not parts:
        raise InputError("no_data", "`layout` leaves no counts to read. Check each `measure`.")
    parts = name_sexes(name_measures(parts, notices), plan.sex, notices)
    plan.name_measures(parts)
    dataset = combine(parts, plan.sex, notices)
    notices += doubts(dataset, parts, guessed=plan.options.layout is None)
    readings = [_reading(frame, table, parts) for frame, table in ready]
    choices = list(plan.selection.choices.values())
    return UploadedDataset(dataset, readings, _few(notices), population, plan.layouts, choices)


def _mended(plan: Plan, error: InputError, depth: int) -> remedies.Fields | None:
    """Fields with which these files are read, found by following the advice for each refusal."""
    if not (depth and (fields := remedies.for_refusal(error, plan.frames, plan.selection))):
        return None
    attempt = Plan(plan.pages, plan.packed, remedies.merged(plan.given, fields))
    try:
        _read(attempt)
    except InputError as later:
        return None if later.detail == error.detail else _mended(attempt, later, depth - 1)
    return attempt.given


def _few(notices: list[Notice]) -> list[Notice]:
    """A sheet for each of a hundred years need not say the same a hundred times."""
    seen, kept = Counter[str](), []
    for notice in notices:
        seen[notice.code] += 1
        kept += [notice] * (seen[notice.code] <= _MOST_ALIKE)
    return kept


def _samples(pages: Sequence[Page], layouts: Sequence[Layout]) -> list[Sample]:
    edges: dict[tuple[int, str | None], list[int]] = {}
    for layout in layouts:
        rows = filter(None, (layout.first_row, layout.last_row))
        edges.setdefault((layout.file, layout.sheet), []).extend(rows)
    firsts = {page.file: page for page in reversed(pages)}.values()
    shown = sorted(pages, key=lambda page: page not in firsts)[:_MOST_SAMPLES]
    return [
        page.sample(edges.get((page.file, page.sheet.source.sheet), []))
        for page in pages
        if page in shown
    ]


def _reading(frame: Frame, table: Table, parts: Sequence[Entries]) -> DatasetReading:
    used: dict[str, list[int]] = {}
    own = [entries for entries in parts if entries.table is table]
    for entries in own:
        used.setdefault(str(entries.measure), []).extend(
            np.flatnonzero(np.bincount(entries.positions)).tolist()
        )
    years = frame.labels("year")
    written = years.texts[years.codes[0]] if years else table.header[frame.positions[0]]
    buddhist = any(str(entries.years[0] + BUDDHIST_ERA_OFFSET) in label(written) for entries in own)
    wide = bool(frame.across) or len({counts.year for counts in frame.counts}) > 1
    return DatasetReading(
        **table.reading(used).model_dump(),
        layout="wide" if wide else "long",
        calendar="buddhist" if buddhist else "gregorian",
    )
