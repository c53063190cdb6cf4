"""A file of policies to a book."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from service.actuarial.experience.ages import OLDEST_AGE
from service.actuarial.experience.book import NO_DATE, Book, Coded, Dates
from service.actuarial.problems import InputError
from service.formats.books import fields, ids
from service.formats.books.cells import Reader, filled
from service.formats.books.columns import Opened, open_columns
from service.formats.books.dates import DateOrder
from service.formats.books.options import BookOptions
from service.formats.reading.finding import find_table
from service.formats.reading.headers import header_key
from service.formats.reading.numbers import plain
from service.formats.reading.sheet import Sheet, shown, text_of
from service.formats.reading.table import Reading, RowErrors, Table
from service.formats.upload import ReadingLimits, Upload
from service.notices import Notice
from service.notices.books import COLUMN_MAY_MATTER, COLUMNS_DROPPED, NATIONAL_IDS_DROPPED
from service.notices.dataset_files import ENCODING_ASSUMED, ROWS_SKIPPED

_MOST_KEPT = 20
_TELLING = re.compile(
    r"spous|partner|widow|dependa|second|joint|revers|premium|pension|annuity|benefit|amount"
    r"|(sum|^s)(assured|insured|a$)|increase|escal|index|rating|loading|guarant|defer|term|freq"
    r"|count(?!r|y)(?<!account)|status|exit|lapse|death|surrender|maturity|expiry|retire|product"
    r"|interest|duration|dead$|died|event|withdraw|claim"
    r"|wife|husband|surviv|^cola|loan|mortgage|extra(?!ct)|^em$|contribution|^lives$"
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

    opened = open_columns(
        upload, lambda sheets, errors: _find(sheets, options, errors), options, limits
    )
    table, count, columns = opened.table, len(opened.rows), dict(opened.columns)
    used = dict.fromkeys(defaults, 0)
    for name, default in defaults.items():
        if name not in opened.money:
            columns[name], used[name] = filled(name, columns.get(name), default, count)
    if not columns.keys() & {"date_of_birth", "age"}:
        headers = ", ".join(f'"{shown(header)}"' for header in table.header[:12])
        raise InputError(
            "missing_column",
            f"{table.source.place()} has no column for date_of_birth, nor for age at issue. Its "
            f"headers are {headers}. Name it with `columns`, as date_of_birth=Header.",
        )
    reader = Reader(table, opened.rows, columns, options)
    uneven = np.isin(opened.rows, opened.uneven)
    reader.reject(uneven, "uneven_row", "", "its cells do not line up with the headers.")
    named = "policy_id" in options.column_mapping()
    national = opened.ids is not None and not named and ids.look_national(opened.ids)
    book = _book(reader, opened, national)
    notices = [_national_ids_dropped(table)] if national else []
    reading = table.reading().model_dump() | {"row_count": count}
    found = BookReading(**reading, date_orders=reader.orders, defaults_used=used)
    return UploadedBook(book, found, notices + _notices(table, found, book, options))


def _national_ids_dropped(table: Table) -> Notice:
    header = shown(table.header[table.positions.pop("policy_id")])
    return NATIONAL_IDS_DROPPED(
        f'The column "{header}" seems to hold national ids, so it is not stored, and policies go '
        f"by their rows. If it does not, name it in `columns`, as policy_id={header}."
    )


def _find(sheets: Sequence[Sheet], options: BookOptions, errors: RowErrors) -> Table:
    """The table, whose `positions` have the kept columns too, and not the dropped ones."""
    dropped = {header_key(header) for header in options.headers("drop")}
    known = {
        name: [alias for alias in aliases if header_key(alias) not in dropped]
        for name, aliases in fields.FIELDS.items()
        if header_key(name) not in dropped or name in options.column_mapping()
    }
    table = find_table(sheets, known, (), options, errors)
    _use_stand_ins(table, dropped)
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


def _use_stand_ins(table: Table, dropped: set[str]) -> None:
    """Beside a policy number, a bare "ID" is a person's. A status date yields likewise."""
    keys = list(map(header_key, table.header))
    if "id" in set(keys) - dropped and keys.index("id") not in table.positions.values():
        table.positions.setdefault("policy_id", keys.index("id"))
    if "exit_date" in table:
        table.positions.pop("status_date", None)


def _position(table: Table, header: str, option: str) -> int:
    for key in (plain, header_key):
        if key(header) in (keys := list(map(key, table.header))):
            return keys.index(key(header))
    listed = ", ".join(f'"{shown(text)}"' for text in table.header[:40] if text)
    raise InputError(
        "missing_column", f'`{option}`: there is no column "{shown(header)}". There are {listed}.'
    )


def _book(reader: Reader, opened: Opened, national: bool) -> Book:
    dates = reader.dates()
    numbers = {name: reader.numbers(name) for name in fields.NUMBERS if name in reader.columns}
    texts = {name: reader.text(name) for name in reader.columns if name not in {*dates, *numbers}}
    _merge_exits(reader, dates, texts)
    book = Book(reader.rows, None, dates, opened.money | numbers, texts, reader.faults)
    _check_life(reader, book)
    _check_exit(reader, book)
    kept_ids = None if opened.ids is None else _checked_ids(reader, opened.ids, national)
    if "status" in texts:
        texts["status"] = _blank_as_in_force(texts["status"], reader)
    return replace(book, ids=kept_ids, faults=reader.faults)


def _blank_as_in_force(status: Coded, reader: Reader) -> Coded:
    if None not in status.values:
        return status
    codes = np.where(
        status.where(None) & reader.faults.where(None), len(status.values), status.codes
    )
    return Coded.of([*status.values, "in_force"], codes)


def _merge_exits(reader: Reader, dates: dict[str, Dates], texts: dict[str, Coded]) -> None:
    """A date of death or of lapse is an exit by that cause, unless the policy had ended before."""
    stated = texts.get("status", Coded((None,), np.zeros(len(reader.rows), np.int32)))
    if "status_date" in dates:
        dates["exit_date"] = np.where(stated.where("in_force"), NO_DATE, dates.pop("status_date"))
    for name, cause in fields.EXIT_DATES.items():
        if (day := dates.pop(name, None)) is None:
            continue
        exit, status = dates.get("exit_date", NO_DATE), texts.get("status", stated)
        left = ~np.isnat(day) & (stated.where(cause) | ~(exit < day))
        detail = f"the status says otherwise than this date of {cause}. Correct one of them."
        reader.reject(left & ~stated.where(cause, None), "status_conflict", name, detail)
        dates["exit_date"] = np.where(left, day, exit)
        codes = np.where(left, len(status.values), status.codes)
        texts["status"] = Coded.of([*status.values, cause], codes)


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
            (np.fmax(issue, exit) > birth + int(OLDEST_AGE * 365.25))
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


def _checked_ids(reader: Reader, given: ids.Ids, national: bool) -> ids.Ids | None:
    """National ids still show which rows repeat, but no message quotes one."""
    if given.itemsize > ids.LONGEST:
        long, detail = given == ids.TOO_LONG, f"an id may have up to {ids.LONGEST} bytes."
        reader.reject(long, "invalid_cell", "policy_id", detail)
        given = np.array(np.where(long, b"", given).tolist(), "S")
    if reader.options.repeated_ids == "leave_out":
        rows, firsts = ids.repeats(given)
        first = np.full(len(given), -1)
        first[rows] = firsts
        reader.reject(
            first >= 0,
            "repeated_id",
            "policy_id",
            lambda at: (
                ("the id" if national else f'the id "{given[at].decode()}"')
                + f" is also in row {reader.rows[first[at]]}. Delete one, or set `repeated_ids` to "
                "keep if both are meant."
            ),
        )
    return None if national else given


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
