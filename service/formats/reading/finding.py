"""Find the table in a file: its sheet, its header and its rows."""

from collections.abc import Callable, Sequence

import numpy as np

from service.actuarial.problems import InputError
from service.formats.reading.body import sort_rows
from service.formats.reading.files import read_sheets
from service.formats.reading.headers import Fields, Vocabulary, header_key
from service.formats.reading.sheet import Sheet, Source, listed, shown, text_of
from service.formats.reading.table import RowErrors, Table
from service.formats.upload import (
    DEFAULT_LIMITS,
    DEFAULT_OPTIONS,
    ReadingLimits,
    ReadingOptions,
    Upload,
)

_HEADER_WITHIN_ROWS = 100
_HEADER_WITHIN_COLUMNS = 2000


def read_table(
    upload: Upload,
    fields: Fields,
    required: Sequence[str] = (),
    options: ReadingOptions = DEFAULT_OPTIONS,
    limits: ReadingLimits = DEFAULT_LIMITS,
    errors: RowErrors | None = None,
) -> Table:
    """The one table in a file that has the `required` fields."""
    table = find_table(read_sheets(upload, options, limits), fields, required, options, errors)
    limits.check(len(table), 1)
    return table


def find_table(
    sheets: Sequence[Sheet],
    fields: Fields,
    required: Sequence[str] = (),
    options: ReadingOptions = DEFAULT_OPTIONS,
    errors: RowErrors | None = None,
) -> Table:
    """As `read_table`, from sheets that are already open."""
    vocabulary = Vocabulary(fields, options)
    needed = list(dict.fromkeys([*required, *vocabulary.mapping]))

    def known(row: Sequence[str]) -> set[str]:
        return {name for cell in row if cell and (name := vocabulary.field(cell))}

    def score(row: Sequence[str]) -> float:
        names = known(row)
        return len(names) + len(names.intersection(needed)) + len(names) / (1 + sum(map(bool, row)))

    found = []
    for sheet in sheets:
        index = header_index(sheet, score)
        found.append((sheet, index, known(row_texts(sheet, index))))
    whole = [entry for entry in found if entry[2] and entry[2].issuperset(needed)]
    if not whole:
        sheet, index, names = max(found, key=lambda entry: len(entry[2]))
        absent = [name for name in needed if name not in names] or list(fields)[:1]
        raise missing_column(sheet, index, absent[0], vocabulary)
    most = max(len(names) for _, _, names in whole)
    whole = [entry for entry in whole if required or len(entry[2]) == most]
    if len(whole) > 1:
        named = ", ".join(f'"{sheet.source.sheet}"' for sheet, _, _ in whole)
        raise InputError(
            "ambiguous_sheet", f"Sheets {named} each hold such a table. Name one as `sheet`."
        )
    sheet, index, _ = whole[0]
    table = table_under(sheet, index, row_texts(sheet, index), vocabulary.field, options)
    table.check_widths(errors, sheet.widths if sheet.source.format == "text" else None)
    return table


def row_texts(sheet: Sheet, index: int) -> list[str]:
    return [text_of(cell) for cell in sheet.cells[index]]


def header_index(sheet: Sheet, score: Callable[[Sequence[str]], float]) -> int:
    """The first of the top rows that scores best; among rows that score nothing, the fullest."""
    if sheet.source.format == "json":
        return 0
    top = sheet.cells[:_HEADER_WITHIN_ROWS, :_HEADER_WITHIN_COLUMNS]
    rows = [[text_of(cell) for cell in row] for row in top]
    scores = [score(row) for row in rows]
    if not any(scores):
        scores = [sum(map(bool, row)) for row in rows]
    return int(np.argmax(scores))


def table_under(
    sheet: Sheet,
    index: int,
    header: list[str],
    field_of: Callable[[str], str | None],
    options: ReadingOptions,
) -> Table:
    """The table whose header starts at row `index` of the sheet. Every JSON row is data."""
    header_row = int(sheet.rows[index])
    positions = _positions(header, field_of, sheet.source.place(header_row))
    cells, rows = sheet.cells[index + 1 :], sheet.rows[index + 1 :]
    data, skipped = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
    if sheet.source.format != "json":
        data, skipped = sort_rows(cells, header, positions)
    if not data.any():
        raise InputError(
            "empty_file", f"{sheet.source.place()} has a header but no rows. Add the data under it."
        )
    lines = [" ".join(filter(None, row_texts(sheet, above))) for above in range(index)]
    return Table(
        source=sheet.source,
        header=header,
        header_row=header_row,
        cells=cells if data.all() else cells[data],
        rows=rows[data],
        positions=positions,
        titles=list(filter(None, lines)),
        set_aside=cells[skipped],
        notes={
            int(row): " ".join(filter(None, map(text_of, note)))
            for row, note in zip(rows[skipped], cells[skipped], strict=True)
        },
        given_mark=options.decimal_mark,
    )


def _positions(
    header: list[str], field_of: Callable[[str], str | None], place: str
) -> dict[str, int]:
    """Of two columns for one field, such as age and age group, the one with its own name wins."""
    candidates: dict[str, list[int]] = {}
    for position, text in enumerate(header):
        if text and (name := field_of(text)):
            candidates.setdefault(name, []).append(position)
    positions = {}
    for name, found in candidates.items():
        best = [at for at in found if header_key(header[at]) == header_key(name)] or found
        if len(best) > 1:
            first, second = (shown(header[at]) for at in best[:2])
            remedy = f"choose with `columns`, as {name}={second}"
            if first == second:
                remedy = "give each table its own sheet or file"
            raise InputError(
                "ambiguous_column",
                f'{place}: columns "{first}" and "{second}" could both be {name}. Delete one, or '
                f"{remedy}.",
            )
        positions[name] = best[0]
    return positions


def missing_column(sheet: Sheet, index: int, name: str, vocabulary: Vocabulary) -> InputError:
    wanted = f'"{vocabulary.mapping[name]}"' if name in vocabulary.mapping else f"for {name}"
    remedy = f"Add it, or name it with `columns`, as {name}=Header"
    return no_column(sheet.source, row_texts(sheet, index), wanted, remedy)


def no_column(source: Source, header: Sequence[str], wanted: str, remedy: str) -> InputError:
    if source.format == "text" and not "".join(header).isascii():
        remedy += "; if the headers look garbled, set `encoding`"
    if source.format == "text" and sum(map(bool, header)) <= 1:
        remedy += "; if the headers ran together, set `delimiter`"
    return InputError(
        "missing_column",
        f"{source.place()} has no column {wanted}. Its headers are {listed(header)}. {remedy}.",
    )
