"""Check that a frame can be read, and make it a table whose errors name rows and columns."""

import re

import numpy as np

from service.actuarial.problems import InputError
from service.formats.datasets.frame import Frame, Labels
from service.formats.datasets.marks import FLAG, is_count
from service.formats.datasets.values import Aside, Unreadable, folded, holds
from service.formats.reading.finding import no_column
from service.formats.reading.sheet import listed, shown
from service.formats.reading.table import Table
from service.formats.upload import DecimalMark
from service.notices import Notice
from service.notices.dataset_files import (
    AGE_NOT_LAST_BIRTHDAY,
    LABELS_FILLED_DOWN,
    LAYOUT_DIFFERS,
    ROWS_SKIPPED,
    TERRITORY_CHANGED,
    UNKNOWN_SEX_DROPPED,
)

_TITLE_ROWS = 30
_OTHER_AGE_RULE = re.compile(r"next|nearest|reached|atteint|at (?:the )?end of|31 dec")
_COHORT_TITLE = re.compile(r"\(cohort \d+x\d+\)")
BIRTH_YEAR = re.compile(r"birth|born|cohort|geburt|naissance|nacimiento|födelse|เกิด", re.I)


def checked(frame: Frame, mark: DecimalMark | None, notices: list[Notice]) -> tuple[Frame, Table]:
    """The frame without the labels that are set aside, and its rows as a table."""
    if len(frame.rows) or not frame.layout.label("age"):
        _refuse_incomplete(frame)
    frame = _without(frame, Aside.UNKNOWN_SEX, notices)
    frame = _without(frame, Aside.OLD_TERRITORY, notices)
    if not (len(frame.rows) and len(frame.positions)):
        raise InputError(
            "empty_file",
            f"{frame.page.place()} has a header but no rows to read. Add the data under it, or "
            "check the rows and each `keep` in `layout`.",
        )
    table = _table(frame, mark)
    _refuse_uneven(frame, table)
    _refuse_cohorts(frame, table)
    for labels in frame.down + frame.across:
        _refuse_unreadable(frame, labels)
    notices += _label_notices(frame) + _differences(frame)
    return frame, table


def _refuse_incomplete(frame: Frame) -> None:
    layout = frame.layout
    yearless = not layout.label("year") and not all(counts.year for counts in layout.counts)
    lacks = {"age": not layout.label("age"), "deaths": not layout.counts, "year": yearless}
    for name in filter(lacks.get, lacks):
        also = " or exposure=Header" * (name == "deaths")
        remedy = f"Name it with `columns`, as {name}=Header{also}, or mark it in `layout`"
        if name == "year":
            remedy += ", where `counts` can also state one `year`"
        raise no_column(frame.page.sheet.source, frame.header, f"for {name}", remedy)


def _without(frame: Frame, reason: Aside, notices: list[Notice]) -> Frame:
    for labels in frame.down + frame.across:
        if reason not in labels.values:
            continue
        text, place = labels.texts[labels.values.index(reason)], frame.page.place()
        if reason is Aside.UNKNOWN_SEX:
            notices.append(
                UNKNOWN_SEX_DROPPED(f'{place}: the counts of sex "{text}" were left out.')
            )
        else:
            message = (
                f'{place}: the territory changed at "{text}", and the counts after the change were '
                "kept. The year before it ends on another territory than it began on, so after "
                "`mid_year_population`, leave that year out of fits."
            )
            notices.append(TERRITORY_CHANGED(message))
        return frame.keeping(labels, ~labels.are(reason))
    return frame


def _table(frame: Frame, mark: DecimalMark | None) -> Table:
    page, layout = frame.page, frame.layout
    top = page.index(min(layout.header_rows, default=layout.first_row))
    cells, aside = page.sheet.cells[frame.rows], page.sheet.cells[frame.aside]
    positions = {}
    for labels, of_aside in zip(frame.down, frame.aside_down, strict=True):
        label, position = labels.label, labels.label.position
        positions[label.name if label.holds == "group" else label.holds] = position
        if label.fill or label.sections:
            cells[:, position] = np.array(labels.texts, dtype=object)[labels.codes]
            aside[:, position] = np.array(of_aside.texts, dtype=object)[of_aside.codes]
    return Table(
        source=page.sheet.source,
        header=frame.header,
        header_row=page.number(top),
        cells=cells,
        rows=page.sheet.rows[frame.rows],
        positions=positions,
        titles=list(filter(None, map(page.line, range(min(top, _TITLE_ROWS))))),
        set_aside=aside,
        notes={page.number(index): page.line(index) for index in frame.aside.tolist()},
        given_mark=mark,
    )


def _refuse_uneven(frame: Frame, table: Table) -> None:
    """In a text file, a stray or absent delimiter moves numbers into their neighbours' columns."""
    if table.source.format != "text" or not any(frame.header):
        return
    page = frame.page
    used = [*table.positions.values(), *frame.positions.tolist()]
    named = max(*used, *(at for at, text in enumerate(frame.header) if text)) + 1
    beyond = range(named, page.width)
    uneven = page.any_in(
        beyond, frame.rows, lambda cell: not FLAG.fullmatch(folded(str(cell)) or "p")
    )
    if table.source.delimiter == "space":
        uneven |= table.cells[:, named - 1] == ""
    table.refuse_uneven(uneven, named)


def _refuse_cohorts(frame: Frame, table: Table) -> None:
    """The HMD's cohort files look just like its period files, but their years are of birth."""
    years = frame.layout.label("year")
    position = years.column - 1 if years and years.column else frame.positions[0]
    by_birth = years and BIRTH_YEAR.search(table.header[position])
    if by_birth or any(map(_COHORT_TITLE.search, table.titles)):
        raise InputError(
            "cohort_data",
            f"{table.source.place()} is by year of birth, and a dataset is by calendar year. Send "
            "period data, such as the HMD's Deaths_1x1 and Exposures_1x1.",
        )


def _refuse_unreadable(frame: Frame, labels: Labels) -> None:
    label = labels.label
    for at in np.flatnonzero(labels.are(Unreadable, Aside.BLANK))[:1]:
        index = frame.rows[at] if label.row is None else frame.page.index(label.row)
        position = label.column - 1 if label.column else frame.positions[at]
        place = frame.page.place(index, frame.header[position] or str(position + 1))
        value = labels.values[labels.codes[at]]
        if not isinstance(value, Unreadable):
            detail = f"the cell is empty. Give it its {label.holds}, or set `fill` in `layout`."
            raise InputError("invalid_cell", f"{place}: {detail}")
        way_out = "say what it stands for, with `means` in `layout`"
        if label.holds == "sex":
            way_out = "name the file's own codes with `columns`, as male=1,female=2"
        raise InputError(value.code, f"{place}: {value.detail} Or {way_out}.")


def _label_notices(frame: Frame) -> list[Notice]:
    notices = []
    for label in (labels.label for labels in frame.down):
        heading = frame.header[label.position]
        place = frame.page.place(column=heading or str(label.column))
        if label.holds == "measure" and (others := [k for k, v in label.means.items() if not v]):
            notices.append(ROWS_SKIPPED(f"{place}: the rows of {listed(others, 5)} were left out."))
        if label.fill:
            notices.append(
                LABELS_FILLED_DOWN(f"{place}: empty cells took the {label.holds} above.")
            )
        if label.holds == "age" and _OTHER_AGE_RULE.search(folded(heading)):
            message = (
                f"{place}: ages were read as ages last birthday, which the header says they are "
                "not. Tables and quotes will be by the file's kind of age."
            )
            notices.append(AGE_NOT_LAST_BIRTHDAY(message))
    return notices


def _differences(frame: Frame) -> list[Notice]:
    """Signs that the layout was made for another edition of the file."""
    page, layout = frame.page, frame.layout
    expected = [(label.column, label.header) for label in layout.labels]
    expected += [(counts.columns[0], counts.header) for counts in layout.counts]
    found = [
        f'column {column} is headed "{shown(frame.header[column - 1])}", not "{shown(header)}"'
        for column, header in expected
        if column and header and folded(header) != folded(frame.header[column - 1])
    ]
    ends = [layout.first_row - 1, (layout.last_row or page.number(page.height)) + 1]
    for index in (page.index(row) for row in ends if row not in layout.header_rows):
        row = page.row(index) if 0 <= index < page.height else []
        keys = [each.label for each in frame.down if each.label.holds in ("age", "year")]
        labelled = row and keys and all(holds(key.holds, row[key.position]) for key in keys)
        if labelled and any(row[at] and is_count(row[at]) for at in frame.positions):
            found.append(f"row {page.number(index)} has counts too, and was not read")
    beyond = max(counts.columns[1] or page.width for counts in layout.counts)
    for label in (labels.label for labels in frame.across if labels.label.holds == "year"):
        row = page.row(page.index(label.row or 0))
        if len(frame.across) == 1 and beyond < page.width and holds("year", row[beyond]):
            found.append(f"column {beyond + 1} is for {row[beyond]}, and was not read")
    return [LAYOUT_DIFFERS(f"{page.place()}: {text}. Check `layout`.") for text in found[:1]]
