"""Open a file of policies as columns of distinct cells. Large files are split by pyarrow."""

from codecs import BOM_UTF8
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Floats, Ints
from service.actuarial.problems import InputError, TooLargeError
from service.formats.books import fields, ids
from service.formats.reading.archives import unpack_one
from service.formats.reading.decoding import decode
from service.formats.reading.files import read_sheets
from service.formats.reading.sheet import Cell, Sheet, Source, distinct, sheet_of
from service.formats.reading.table import RowErrors, Table
from service.formats.reading.workbooks import is_workbook
from service.formats.upload import ReadingLimits, ReadingOptions, Upload

Column = tuple[list[Cell], NDArray[Any]]
"""The distinct cells, and each row's position among them."""

Find = Callable[[list[Sheet], RowErrors], Table]
"""Finds the table in a file's sheets. Its `positions` are the columns that are wanted."""

LARGE_BYTES = 2**18
_EDGE_LINES = 150
_PARQUET = b"PAR1"
_DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|"}


@dataclass(frozen=True, eq=False)
class Opened:
    """`table` has the header and what lies around the data, but may have only some of its rows.

    `columns` are by field, and `uneven` are the `rows` that do not fit the header. Those are
    blank, since a name may have slipped into any of their cells.
    """

    table: Table
    rows: Ints
    columns: dict[str, Column]
    ids: ids.Ids | None
    uneven: Ints
    money: dict[str, Floats] = field(default_factory=dict)
    """Columns that needed no reading cell by cell. They are not among the `columns`."""

    @classmethod
    def of(cls, table: Table, rows: Ints, columns: dict[str, Column]) -> "Opened":
        named = columns.pop("policy_id", None)
        return cls(table, rows, columns, ids.of_cells(*named) if named else None, rows[:0])


def open_columns(
    upload: Upload, find: Find, options: ReadingOptions, limits: ReadingLimits
) -> Opened:
    upload = unpack_one(upload, limits)
    if upload.content.startswith(_PARQUET):
        return _parquet(upload, find, limits)
    is_large_text = len(upload.content) > LARGE_BYTES and not is_workbook(upload.content)
    if is_large_text and (opened := _regular_text(upload, find, options, limits)):
        return opened
    errors: RowErrors = {}
    table = find(read_sheets(upload, options, limits), errors)
    limits.check(len(table), 1)
    table.cells[list(errors), 1:] = ""
    columns = {name: distinct(table.cells[:, at]) for name, at in table.positions.items()}
    return replace(Opened.of(table, table.rows, columns), uneven=table.rows[list(errors)])


def _regular_text(
    upload: Upload, find: Find, options: ReadingOptions, limits: ReadingLimits
) -> Opened | None:
    """The first and last lines show where the data lies. None unless each line there is a row."""
    content, encoding = upload.content, "utf-8"
    if options.encoding or not content.isascii() or b"\0" in content:
        text, encoding = decode(content, options.encoding, Source(upload.filename, "").place())
        content = content if encoding == "utf-8" else text.encode()
        del text
    is_json = content[:100].removeprefix(BOM_UTF8).lstrip().startswith((b"{", b"["))
    ends = _line_ends(content)
    bounds = np.r_[0, ends[ends < len(content)], len(content)]
    lines = len(bounds) - 1
    if is_json or lines < 3 * _EDGE_LINES or b"\r\r" in content[:LARGE_BYTES]:
        return None
    limits.check_sheet(lines, 1)
    edges = content[: bounds[_EDGE_LINES]] + content[bounds[-1 - _EDGE_LINES] :]
    if edges.count(b"\r") != edges.count(b"\r\n") or any(
        line.count(b'"') % 2 for line in edges.split(b"\n")
    ):
        return None
    as_utf8 = options.model_copy(update={"encoding": "utf-8"})
    (sheet,) = read_sheets(Upload(upload.filename, edges), as_utf8, limits)
    guessed = not options.encoding and not encoding.startswith("utf")
    source = Source(upload.filename, "text", None, encoding, sheet.source.delimiter, guessed)
    numbers = np.where(sheet.rows > _EDGE_LINES, sheet.rows + lines - 2 * _EDGE_LINES, sheet.rows)
    errors: RowErrors = {}
    table = find([Sheet(source, sheet.cells, numbers)], errors)
    first, last = int(table.rows[0]), int(table.rows[-1])
    if errors or source.delimiter not in _DELIMITERS or last <= _EDGE_LINES:
        return None
    limits.check(last - first + 1, 1)
    body = memoryview(content)[bounds[first - 1] : bounds[last]]
    rows, uneven = np.arange(first, last + 1), list[int]()
    split = _split(body, _DELIMITERS[source.delimiter], table, uneven)
    if split is None or len(split) != len(rows):
        return None
    texts = {name: split[str(position)] for name, position in table.positions.items()}
    named = ids.of_text(texts.pop("policy_id")) if "policy_id" in texts else None
    pointed = source.delimiter == "comma" and options.decimal_mark != "comma"
    money = _plain_money(table, texts) if pointed else {}
    columns = {name: _distinct(column) for name, column in texts.items() if name not in money}
    opened = Opened(table, rows, columns, named, rows[uneven], money)
    return _without_blank_rows(opened)


def _plain_money(table: Table, texts: dict[str, Any]) -> dict[str, Floats]:
    """Sums of money seldom repeat. These are the columns with a plain one in every row."""
    import pyarrow as pa

    found = {}
    for name in fields.MONEY:
        if name in texts and not fields.states_a_unit(table.heading(name)):
            with suppress(pa.ArrowInvalid):
                sums = texts[name].cast(pa.float64()).to_numpy()
                if 0 <= sums.min() <= sums.max() <= fields.LARGEST:
                    found[name] = sums
                    table.found_mark = "point" if (sums != sums.round()).any() else table.found_mark
    return found


def _line_ends(content: bytes) -> Ints:
    """A piece at a time, to need no second copy of the file."""
    octets, starts = np.frombuffer(content, np.uint8), range(0, len(content), LARGE_BYTES)
    return np.concatenate(
        [np.flatnonzero(octets[at : at + LARGE_BYTES] == ord("\n")) + at + 1 for at in starts]
    )


def _split(body: memoryview, delimiter: str, table: Table, uneven: list[int]) -> Any:
    """A row with too many cells comes back blank, and its index is added to `uneven`.

    None if the rows differ in any other way, or quotes follow spaces, which pyarrow would keep.
    """
    import pyarrow as pa
    from pyarrow import csv

    def judge(row: Any) -> str:
        uneven.append(row.number - 1)
        overlong = row.actual_columns > row.expected_columns and row.text[-1].isalnum()
        return "skip" if overlong else "error"

    if f'{delimiter} "'.encode() in body[:LARGE_BYTES].tobytes():
        return None
    every = list(map(str, range(len(table.header))))
    unnamed = every[max(at for at, header in enumerate(table.header) if header) + 1 :]
    types = dict.fromkeys([*map(str, table.positions.values()), *unnamed], pa.string())
    try:
        split = csv.read_csv(
            pa.py_buffer(body),
            csv.ReadOptions(column_names=every, use_threads=False),
            csv.ParseOptions(
                delimiter=delimiter, ignore_empty_lines=False, invalid_row_handler=judge
            ),
            csv.ConvertOptions(include_columns=list(types), column_types=types, check_utf8=False),
            memory_pool=pa.system_memory_pool(),
        )
    except pa.ArrowInvalid:
        return None
    if any(split[name].unique().to_pylist() != [""] for name in unnamed):
        return None
    if uneven:
        order = np.insert(np.arange(len(split)), uneven - np.arange(len(uneven)), len(split))
        split = pa.concat_tables([split, pa.table({name: [""] for name in types})]).take(order)
    return split


def _parquet(upload: Upload, find: Find, limits: ReadingLimits) -> Opened:
    import pyarrow as pa
    from pyarrow import parquet

    source = Source(upload.filename, "parquet")
    try:
        content = pa.py_buffer(upload.content)
        about = parquet.read_metadata(content)
        names = about.schema.to_arrow_schema().names
        limits.check(about.num_rows, 1)
        if not about.num_rows:
            raise InputError("empty_file", f"{source.place()} has no rows.")
        groups = map(about.row_group, range(about.num_row_groups))
        if sum(group.total_byte_size for group in groups) > limits.unpacked_bytes:
            raise TooLargeError(
                "archive_too_large",
                f"{source.place()} unpacks to more than {limits.unpacked_bytes:,} bytes. "
                "Leave out the columns that are not needed, or send it in parts.",
            )
        cells = sheet_of(source, [names, [0] * len(names)], limits).cells
        table = find([Sheet(source, cells, np.arange(2))], {})
        # Text stays a dictionary, or one long value could be repeated a million times.
        file = parquet.ParquetFile(content, read_dictionary=names)
        columns = {
            name: _distinct(file.read([names[at]], use_threads=False)[0])
            for name, at in table.positions.items()
        }
    except (pa.ArrowException, OSError, UnicodeError):
        raise InputError(
            "unreadable_file",
            f"{source.place()} is damaged Parquet, or a column to be read holds lists or bytes.",
        ) from None
    return _without_blank_rows(Opened.of(table, np.arange(1, about.num_rows + 1), columns))


def _distinct(column: Any) -> Column:
    """Of a pyarrow column of any plain type. A time is the day that it was in its own zone."""
    import pyarrow as pa
    import pyarrow.compute as pc

    coded = pc.dictionary_encode(column).combine_chunks()
    values = coded.dictionary
    if pa.types.is_floating(values.type):
        cells = ["" if cell is None or cell != cell else cell for cell in values.to_pylist()]
    else:
        text = pc.utf8_trim_whitespace(values.cast(pa.string())).fill_null("")
        cells = text.to_numpy(zero_copy_only=False).tolist()
    if coded.null_count:
        return [*cells, ""], coded.indices.cast(pa.int32()).fill_null(len(cells)).to_numpy()
    return cells, coded.indices.to_numpy()


def _without_blank_rows(opened: Opened) -> Opened:
    """Nor those that the table has set aside as notes."""
    filled = (
        np.zeros(len(opened.rows), bool) if opened.ids is None else opened.ids.astype("S1") != b""
    )
    filled |= bool(opened.money)
    for cells, codes in sorted(opened.columns.values(), key=lambda column: len(column[0])):
        if not filled.all():
            filled |= np.array([cell != "" for cell in cells])[codes]
    filled |= np.isin(opened.rows, opened.uneven)
    filled &= ~np.isin(opened.rows, list(opened.table.notes))
    if filled.all():
        return opened
    columns = {name: (cells, codes[filled]) for name, (cells, codes) in opened.columns.items()}
    named = None if opened.ids is None else opened.ids[filled]
    money = {name: sums[filled] for name, sums in opened.money.items()}
    return Opened(opened.table, opened.rows[filled], columns, named, opened.uneven, money)
