"""Uploads to a dataset, with an account of how they were read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np
from pydantic import Field

from service.actuarial.arrays import Bools
from service.actuarial.experience.dataset import Dataset
from service.actuarial.problems import InputError
from service.formats.datasets.entries import SEXES, UNKNOWN, Entries, is_buddhist, read_entries
from service.formats.datasets.layout import Layout, NoTableError, find_layout
from service.formats.datasets.meanings import FIELDS
from service.formats.datasets.measures import combine, name_measures
from service.formats.reading.files import read_sheets
from service.formats.reading.headers import Vocabulary
from service.formats.reading.sheet import Sheet
from service.formats.reading.table import Reading
from service.formats.upload import (
    DEFAULT_LIMITS,
    DEFAULT_OPTIONS,
    ReadingLimits,
    ReadingOptions,
    Upload,
)
from service.notices import Notice
from service.notices.dataset_files import OTHER_SEXES_DROPPED, SEX_ASSUMED, SHEET_SKIPPED

_HMD_TITLE = re.compile(r"(.+), (?:Deaths|Exposure to risk|Death rates|Population size) \(")


class DatasetReading(Reading):
    """How one file or sheet of a dataset was read."""

    layout: Literal["long", "wide"] = Field(description="`wide` has the years across the top.")
    calendar: Literal["gregorian", "buddhist"] = Field(description="Of the file's years.")


@dataclass(frozen=True)
class UploadedDataset:
    dataset: Dataset
    readings: list[DatasetReading]
    notices: list[Notice]


def read_dataset(
    uploads: Sequence[Upload],
    sex: str | None = None,
    options: ReadingOptions = DEFAULT_OPTIONS,
    limits: ReadingLimits = DEFAULT_LIMITS,
) -> UploadedDataset:
    """`sex` is the sex of files that do not say, and the one to keep from files that do."""
    files, rows, cells = [], 0, 0
    for upload in uploads:
        files.append(read_sheets(upload, options, limits))
        rows += sum(len(sheet.rows) for sheet in files[-1])
        cells += sum(sheet.cells.size for sheet in files[-1])
        limits.check_sheet(rows, cells // rows)
    return dataset_of_sheets(files, sex, options)


def dataset_of_sheets(
    files: Sequence[Sequence[Sheet]],
    sex: str | None = None,
    options: ReadingOptions = DEFAULT_OPTIONS,
) -> UploadedDataset:
    """As `read_dataset`, from each file's sheets."""
    vocabulary = Vocabulary(FIELDS, options)
    notices: list[Notice] = []
    layouts = [
        found for sheets in files for found in _layouts(sheets, vocabulary, options, notices)
    ]
    _refuse_mixed_populations(layouts)
    parts: list[Entries] = []
    for layout in layouts:
        layout.table.related = [other.table for other in layouts if other is not layout][:4]
        entries, said = read_entries(layout, vocabulary, sex)
        parts += entries
        notices += layout.table.warnings() + said
    parts = name_measures(parts, notices)
    readings = [_reading(layout, parts) for layout in layouts]
    dataset = combine(_of_wanted_sexes(parts, sex, notices), notices)
    return UploadedDataset(dataset, readings, notices)


def _layouts(
    sheets: Sequence[Sheet], vocabulary: Vocabulary, options: ReadingOptions, notices: list[Notice]
) -> list[Layout]:
    """A workbook may have sheets of notes, but every file must have a table."""
    layouts, refusals = [], []
    for sheet in sheets:
        try:
            layouts.append(find_layout(sheet, vocabulary, options))
        except NoTableError as refusal:
            refusals.append((sheet.cells.size, refusal))
            message = f"{sheet.source.place()} has no counts by age, and was left out."
            notices.append(SHEET_SKIPPED(message))
    if not layouts:
        raise max(refusals, key=lambda pair: pair[0])[1]
    return layouts


def _refuse_mixed_populations(layouts: Sequence[Layout]) -> None:
    """The HMD's files of different countries have the same shape, and only their titles differ."""
    populations = {
        found[1].strip(): layout.table.source
        for layout in layouts
        for title in layout.table.titles[:1]
        if (found := _HMD_TITLE.match(title[:300]))
    }
    if len(populations) > 1:
        (first, _), (second, source), *_ = populations.items()
        raise InputError(
            "mismatched_files",
            f"{source.place(1)}: this file is for {second}, and another is for {first}. "
            "Send the deaths and exposures of one population.",
        )


def _of_wanted_sexes(parts: list[Entries], sex: str | None, notices: list[Notice]) -> list[Entries]:
    """A total beside both sexes only repeats them."""

    def present() -> set[int]:
        return {code for entries in parts for code in np.unique(entries.sexes).tolist()}

    total = SEXES.index("total")
    if UNKNOWN in (found := present()):
        if len(found) == 1:
            message = "The data names no sex, so it is stored as total. Set `sex` to say otherwise."
            notices.append(SEX_ASSUMED(message))
        # Of a pair of files, often only one says which sex both are.
        alone = [entries for entries in parts if (entries.sexes == UNKNOWN).all()]
        others = {entries.measure for entries in parts if entries not in alone}
        shared = len(found) == 2 and alone and not others & {entries.measure for entries in alone}
        meant = max(found) if shared else total
        parts = [replace(p, sexes=np.where(p.sexes == UNKNOWN, meant, p.sexes)) for p in parts]
    found = present()
    wanted = found - {total} if len(found) == len(SEXES) else found
    names = " and ".join(SEXES[code] for code in sorted(found))
    if sex is not None and not (sex == "total" and found == {0, 1}):
        wanted = {SEXES.index(sex)}
        if not wanted <= found:
            raise InputError(
                "sex_not_covered",
                f"`sex` is {sex}, but the data, its title or its file's name says {names}. "
                "Leave `sex` out, or correct the file.",
            )
        if wanted != found:
            message = f"The data is for {names}; only {sex} was kept, as `sex` asks."
            notices.append(OTHER_SEXES_DROPPED(message))
    kept = (_subset(entries, np.isin(entries.sexes, list(wanted))) for entries in parts)
    return [entries for entries in kept if len(entries.values)]


def _subset(entries: Entries, kept: Bools) -> Entries:
    values = {field.name: getattr(entries, field.name) for field in fields(entries)}
    arrays = {name: value[kept] for name, value in values.items() if isinstance(value, np.ndarray)}
    return Entries(entries.table, entries.measure, **arrays)


def _reading(layout: Layout, parts: Sequence[Entries]) -> DatasetReading:
    used: dict[str, list[int]] = {}
    for entries in parts:
        if entries.table is layout.table:
            used.setdefault(str(entries.measure), []).extend(np.unique(entries.positions).tolist())
    return DatasetReading(
        **layout.table.reading(used).model_dump(),
        layout="wide" if layout.wide else "long",
        calendar="buddhist" if is_buddhist(layout) else "gregorian",
    )
