"""A file of policies to a book."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from service.actuarial.experience.ages import OLDEST_AGE
from service.actuarial.experience.book import NO_DATE, Book, Coded, Dates
from service.actuarial.problems import InputError
from service.formats.books import fields
from service.formats.books.cells import Reader, filled
from service.formats.books.columns import open_columns
from service.formats.books.dates import DateOrder
from service.formats.books.options import BookOptions
from service.formats.reading.finding import find_table
from service.formats.reading.headers import header_key
from service.formats.reading.numbers import plain
from service.formats.reading.sheet import Sheet, shown, text_of
from service.formats.reading.table import Reading, RowErrors, Table
from service.formats.upload import ReadingLimits, Upload
from service.notices import Notice
from service.notices.books import COLUMN_MAY_MATTER, COLUMNS_DROPPED
from service.notices.dataset_files import ENCODING_ASSUMED, ROWS_SKIPPED

_MOST_KEPT = 20
_TELLING = re.compile(
    r"spous|partner|widow|dependa|second|joint|revers|premium|pension|annuity|benefit|amount"
    r"|(sum|^s)(assured|insured|a$)|increase|escal|index|rating|loading|guarant|defer|term|freq"
    r"|count(?!r|y)(?<!account)|status|exit|lapse|death|surrender|maturity|expiry|retire|product"
)
_HARMLESS = re.compile(r"name|address|phone|mail|cause")


class BookReading(Reading):
    """How the file was read. `ignored_columns` were dropped, and are not stored."""

    date_orders: dict[str, DateOrder] = Field(description="Where day and month needed an order.")
    defaults_used: dict[str, int] = Field(description="How many rows took each of the `defaults`.")


@dataclass(frozen=True, eq=False)
class UploadedBook:
    book: Book
    reading: BookReading
    notices: list[Notice]


def read_book(upload: Upload, options: BookOptions, limits: ReadingLimits) -> UploadedBook:
    defaults = options.pairs("defaults")
    if strangers := defaults.keys() - (fields.FIELDS.keys() - {"policy_id"}):
        raise InputError(
            "invalid_request",
            f'`defaults`: "{min(strangers)[:80]}" is none of {", ".join(list(fields.FIELDS)[1:])}.',
        )

    def find(sheets: list[Sheet], errors: RowErrors) -> tuple[Table, list[int]]:
        table = _find(sheets, options, errors)
        return table, list(table.positions.values())

    opened = open_columns(upload, find, options, limits)
    table, count = opened.table, len(opened.rows)
    columns = {name: opened.columns[position] for name, position in table.positions.items()}
    used = {}
    for name, default in defaults.items():
        columns[name], used[name] = filled(columns.get(name), default, count)
    if not columns.keys() & {"date_of_birth", "age"}:
        headers = ", ".join(f'"{shown(header)}"' for header in table.header[:12])
        raise InputError(
            "missing_column",
            f"{table.source.place()} has no column for date_of_birth, nor for age at issue. Its "
            f"headers are {headers}. Name it with `columns`, as date_of_birth=Header.",
        )
    reader = Reader(table, opened.rows, columns, options)
    uneven = np.isin(np.arange(count), opened.uneven)
    reader.reject(uneven, "uneven_row", "", "its cells do not line up with the headers.")
    book = _book(reader)
    reading = table.reading().model_dump() | {"row_count": count}
    found = BookReading(**reading, date_orders=reader.orders, defaults_used=used)
    return UploadedBook(book, found, _notices(table, found, book, options))


def _find(sheets: Sequence[Sheet], options: BookOptions, errors: RowErrors) -> Table:
    """The table, whose `positions` have the kept columns too, and not the dropped ones."""
    dropped = {header_key(header) for header in options.headers("drop")}
    known = {
        name: [alias for alias in aliases if header_key(alias) not in dropped]
        for name, aliases in fields.FIELDS.items()
        if header_key(name) not in dropped or name in options.column_mapping()
    }
    table = find_table(sheets, known, (), options, errors)
    for header in options.headers("drop"):
        _position(table, header, "drop")
    kept = options.headers("keep")
    if len(kept) > _MOST_KEPT:
        raise InputError("invalid_request", f"`keep` takes at most {_MOST_KEPT} columns.")
    for header in kept:
        position = _position(table, header, "keep")
        if header not in fields.FIELDS:
            table.positions[header] = position
        elif table.positions.get(header) != position:
            raise InputError(
                "invalid_request",
                f'`keep`: "{header}" is the name of one of a book\'s own columns. Rename it.',
            )
    return table


def _position(table: Table, header: str, option: str) -> int:
    for key in (plain, header_key):
        if key(header) in (keys := list(map(key, table.header))):
            return keys.index(key(header))
    listed = ", ".join(f'"{shown(text)}"' for text in table.header[:40] if text)
    raise InputError(
        "missing_column", f'`{option}`: there is no column "{shown(header)}". There are {listed}.'
    )


def _book(reader: Reader) -> Book:
    ids, dates = reader.ids(), reader.dates()
    numbers = {name: reader.numbers(name) for name in fields.NUMBERS if name in reader.columns}
    others = {"policy_id", *dates, *numbers}
    texts = {name: reader.text(name) for name in reader.columns if name not in others}
    if "date_of_death" in dates:
        _merge_deaths(reader, dates, texts)
    book = Book(reader.rows, ids, dates, numbers, texts, reader.faults)
    _check_life(reader, book)
    _check_exit(reader, book)
    if ids is not None and reader.options.repeated_ids == "leave_out":
        _check_repeats(reader, ids)
    if "status" in texts:
        texts["status"] = _blank_as_in_force(texts["status"], reader)
    return Book(reader.rows, ids, dates, numbers, texts, reader.faults)


def _blank_as_in_force(status: Coded, reader: Reader) -> Coded:
    codes = np.where(
        status.where(None) & reader.faults.where(None), len(status.values), status.codes
    )
    return Coded.of([*status.values, "in_force"], codes)


def _merge_deaths(reader: Reader, dates: dict[str, Dates], texts: dict[str, Coded]) -> None:
    """A date of death is an exit by death, unless the policy had ended before."""
    death = dates.pop("date_of_death")
    exit = dates.get("exit_date", np.full(len(death), NO_DATE))
    status = texts.get("status", Coded((None,), np.zeros(len(death), np.int32)))
    died = ~np.isnat(death) & (status.where("death") | ~(exit < death))
    detail = "the status says otherwise than this date of death. Correct one of them."
    reader.reject(died & ~status.where("death", None), "status_conflict", "date_of_death", detail)
    dates["exit_date"] = np.where(died, death, exit)
    codes = np.where(died, len(status.values), status.codes)
    texts["status"] = Coded.of([*status.values, "death"], codes)


def _check_life(reader: Reader, book: Book) -> None:
    birth, issue, exit = map(book.date, ("date_of_birth", "issue_date", "exit_date"))
    ageless = np.isnat(birth) & np.isnan(book.number("age"))
    life = "date_of_birth" if "date_of_birth" in book else "age"
    reader.reject(ageless, "missing_birth", life, "it is blank, or a placeholder. Fill it in.")
    if "sex" in book:
        reader.reject(book.texts["sex"].where(None), "unknown_sex", "sex", "it is blank.")
    for wrong, code, name, detail in (
        (issue < birth, "issue_before_birth", "issue_date", "the policy starts before the birth."),
        (exit < issue, "exit_before_issue", "exit_date", "the exit is before the issue date."),
        (exit < birth, "exit_before_birth", "exit_date", "the exit is before the birth."),
        (
            (np.fmax(issue, exit) - birth > np.timedelta64(int(OLDEST_AGE * 365.25), "D"))
            | (book.number("age") > OLDEST_AGE),
            "impossible_age",
            life,
            f"the life would be over {OLDEST_AGE}.",
        ),
    ):
        reader.reject(wrong, code, name, f"{detail} Correct the dates.")


def _check_exit(reader: Reader, book: Book) -> None:
    status, undated = book.text("status"), np.isnat(book.date("exit_date"))
    for cause in set(status.values) - {None, "in_force"}:
        detail = f"the status is {cause}, but there is no exit date. Fill it in."
        code = "death_without_date" if cause == "death" else "exit_without_date"
        reader.reject(status.where(cause) & undated, code, "exit_date", detail)
    detail = "there is an exit date, but no status to give its cause. Fill it in."
    reader.reject(status.where(None) & ~undated, "exit_without_status", "status", detail)


def _check_repeats(reader: Reader, ids: NDArray[np.bytes_]) -> None:
    _, firsts, codes = np.unique(ids, return_index=True, return_inverse=True)
    first = firsts[codes]

    def detail(index: int) -> str:
        return (
            f'the id "{ids[index].decode()}" is also in row {reader.rows[first[index]]}. Delete '
            "one, or set `repeated_ids` to keep if both are meant."
        )

    reader.reject((first != np.arange(len(ids))) & (ids != b""), "repeated_id", "policy_id", detail)


def _notices(table: Table, reading: BookReading, book: Book, options: BookOptions) -> list[Notice]:
    """None quotes a cell of a dropped column, which would store it after all."""
    notices = []
    if dropped := reading.ignored_columns:
        message = f"Not stored: {_listed(dropped)}. To group by one, name it in `keep`."
        notices.append(COLUMNS_DROPPED(message))
    meant = {header_key(header) for header in options.headers("drop")}
    keys = {header: header_key(header) for header in dropped if header_key(header) not in meant}
    if telling := [
        h for h, key in keys.items() if _TELLING.search(key) and not _HARMLESS.search(key)
    ]:
        notices.append(
            COLUMN_MAY_MATTER(
                f"The book was read without {_listed(telling)}, which may change its results. Say "
                "in `columns` what each is, as amount=Header, or name it in `drop`."
            )
        )
    if table.notes:
        rows = ", ".join(map(str, list(table.notes)[:10]))
        notices.append(ROWS_SKIPPED(f"Left out as totals or notes: rows {rows}."))
    kept = (
        v for name, (values, _) in book.texts.items() if name not in fields.CHOICES for v in values
    )
    if table.source.encoding_guessed and not all(text_of(v or "").isascii() for v in kept):
        notices.append(
            ENCODING_ASSUMED(
                f"The file does not state its encoding, and was read as {table.source.encoding}. "
                "If the kept columns are garbled, set `encoding`."
            )
        )
    return notices


def _listed(headers: Sequence[str]) -> str:
    more = f" and {len(headers) - 30} more" if len(headers) > 30 else ""
    return ", ".join(f'"{shown(header)}"' for header in headers[:30]) + more
