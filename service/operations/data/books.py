"""Store a file of policies once, and load it for studies and valuations."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any, get_args

import numpy as np

from service.actuarial.arrays import Bools
from service.actuarial.experience.book import Book, Coded
from service.actuarial.pricing.products import Product
from service.actuarial.problems import InputError
from service.formats.books.options import BookOptions
from service.formats.books.reading import BookReading, read_book
from service.formats.upload import Upload
from service.formats.writing import Columns
from service.notices import Notice
from service.notices.books import FAULTY_ROWS, IN_FORCE_WITH_EXIT, UNKNOWN_PRODUCTS
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.core.personal import Personal
from service.operations.core.shapes import Answer, Name, Request, Stored

KIND = "book"
BOOK_CONTENT = Personal(
    KIND, request={"name": None, "defaults": None}, result={"errors": [], "reading.filename": None}
)

_ERRORS_SHOWN = 100


class BookFields(Request, BookOptions):
    """What may come with the file, in the query or the form."""

    name: Name | None = None
    """By default, the file's."""
    strict: bool = False
    """Refuse the file if any row has a fault."""


class RowError(Answer):
    """A row that cannot be used."""

    row: int
    """As a spreadsheet numbers it."""
    policy_id: str
    code: str
    detail: str


class BookSummary(Answer):
    """What a book holds, and how its file was read."""

    policy_count: int
    """The rows that were read, those with faults included."""
    error_count: int
    errors: list[RowError]
    """The first 100. `GET /v1/books/{id}/errors` has them all."""
    columns: list[str]
    """What is stored."""
    dropped_columns: list[str]
    """The headers of what is not."""
    statuses: dict[str, int]
    """The sound rows of each status."""
    sexes: dict[str, int]
    """Likewise. Empty if the file does not say."""
    total_amount: float | None
    """Of the sound rows of every status, each times its `count`."""
    reading: BookReading


class StoredBook(Stored, BookSummary):
    """Policy records."""

    request: dict[str, Any]
    """The fields of the upload."""


def upload(context: Context, fields: BookFields, file: Upload) -> StoredBook:
    uploaded = read_book(file, fields, context.reading_limits)
    book, sound = uploaded.book, uploaded.book.sound
    faulty = np.flatnonzero(~sound)
    if len(faulty) and (fields.strict or not sound.any()):
        raise InputError(_fault_code(book, int(faulty[0])), _about_faults(book, faulty.tolist()))
    errors = error_columns(book, _ERRORS_SHOWN)
    amounts = book.number("amount", 0) * book.number("count", 1)
    summary = BookSummary(
        policy_count=len(book),
        error_count=len(faulty),
        errors=[
            RowError(**dict(zip(errors, row, strict=True)))
            for row in zip(*errors.values(), strict=True)
        ],
        columns=["policy_id"] * (book.ids is not None) + book.names,
        dropped_columns=uploaded.reading.ignored_columns,
        statuses=_counts(book.text("status", "in_force"), sound),
        sexes=_counts(book.text("sex"), sound),
        total_amount=float(amounts[sound].sum()) if "amount" in book else None,
        reading=uploaded.reading,
    )
    record = records.save(
        context,
        KIND,
        result=summary,
        request=fields,
        name=fields.name or PurePosixPath(file.filename).stem or None,
        warnings=[*uploaded.notices, *_notices(book)],
        arrays=book.to_arrays(),
    )
    return StoredBook.of(record)


def _counts(column: Coded, rows: Bools) -> dict[str, int]:
    counts = {value: int((column.where(value) & rows).sum()) for value in column.values if value}
    return {value: count for value, count in counts.items() if count}


def load_book(context: Context, book_id: str) -> Book:
    def build() -> Book:
        records.load(context, book_id, KIND)
        return Book.from_arrays(records.load_arrays(context, book_id))

    return context.cache.get((KIND, book_id), build)


def error_columns(book: Book, limit: int | None = None) -> Columns:
    faulty = np.flatnonzero(~book.sound)[:limit]
    return {
        "row": book.rows[faulty].tolist(),
        "policy_id": book.policy_ids(faulty),
        "code": [_fault_code(book, index) for index in faulty.tolist()],
        "detail": list(map(book.error, faulty.tolist())),
    }


def _fault_code(book: Book, index: int) -> str:
    return str(book.faults.values[book.faults.codes[index]].code)


def _about_faults(book: Book, faulty: Sequence[int]) -> str:
    """How many there are of each kind, and the first of each."""
    codes = [_fault_code(book, index) for index in faulty]
    return f"Faults in {len(faulty):,} of {len(book):,} rows. " + " ".join(
        book.error(faulty[codes.index(code)]) + (f" ({count - 1:,} more like it.)" * (count > 1))
        for code, count in Counter(codes).items()
    )


def _notices(book: Book) -> list[Notice]:
    notices = []
    if faulty := np.flatnonzero(~book.sound).tolist():
        message = f"{_about_faults(book, faulty)} Studies and valuations leave them out."
        notices.append(FAULTY_ROWS(message))
    ending = book.text("status").where("in_force") & ~np.isnat(book.date("exit_date")) & book.sound
    if ending.any():
        notices.append(
            IN_FORCE_WITH_EXIT(
                f"{ending.sum():,} policies in force have an exit date, the first in row "
                f"{book.rows[ending][0]}. Each is taken to end on that day. If it is only the day "
                "of the extract, clear it before valuing the book at a later date."
            )
        )
    if unknown := sorted(set(book.text("product").values) - {None, *get_args(Product)}):
        notices.append(
            UNKNOWN_PRODUCTS(
                f"To value the products {', '.join(code[:40] for code in unknown[:20])}, say in "
                f"`products` which each is of {', '.join(get_args(Product))}."
            )
        )
    return notices
