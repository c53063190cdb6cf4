"""Any upload to its sheets."""

import json
import re
from collections.abc import Mapping, Sequence

import numpy as np

from service.actuarial.problems import InputError
from service.formats.reading.archives import unpack_one
from service.formats.reading.decoding import decode
from service.formats.reading.delimited import read_delimited
from service.formats.reading.sheet import Cell, Sheet, Source, sheet_of
from service.formats.reading.workbooks import is_workbook, read_workbook
from service.formats.upload import ReadingLimits, ReadingOptions, Upload

_MARKUP_START = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')


def read_sheets(upload: Upload, options: ReadingOptions, limits: ReadingLimits) -> list[Sheet]:
    """At least one sheet. A text or JSON file is a single sheet, and may come in an archive."""
    upload = unpack_one(upload, limits)
    place = Source(upload.filename, "").place()
    sheets = []
    if is_workbook(upload.content):
        sheets = read_workbook(upload, options.sheet, limits)
    else:
        text, encoding = decode(upload.content, options.encoding, place)
        if _MARKUP_START.match(text):
            raise InputError(
                "unreadable_file",
                f"{place} is a web page or XML, whatever its name says. Open it in a spreadsheet "
                "program, and save it as XLSX or CSV.",
            )
        if _JSON_START.match(text):
            sheets = [sheet_of_records(_records(text, place), limits, upload.filename)]
        elif text and not text.isspace():
            guessed = not options.encoding and not encoding.startswith("utf")
            source = Source(upload.filename, "text", None, encoding, options.delimiter, guessed)
            sheets = [read_delimited(text, source, limits)]
    if not sheets:
        raise InputError("empty_file", f"{place} is empty. Send a header and at least one row.")
    return sheets


def sheet_of_records(
    records: Sequence[Mapping[str, object]], limits: ReadingLimits, filename: str = ""
) -> Sheet:
    """JSON objects as rows, counted from 1, under a header of all their keys."""
    if not records:
        raise InputError("empty_file", "`rows` is empty. Send at least one row.")
    header = list({key: None for record in records for key in record})
    limits.check(len(records), len(header))
    rows: list[Sequence[Cell]] = [[_cell(key) for key in header]]
    rows += ([_cell(record.get(key)) for key in header] for record in records)
    source = Source(filename, "json")
    return Sheet(source, sheet_of(source, rows, limits).cells, np.arange(len(rows)))


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which no answer could then repeat.
        return value.encode(errors="replace").decode().replace("\x00", "\ufffd")
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**63):
        return value
    return "" if value is None else json.dumps(value, default=str)


def _records(text: str, place: str) -> list[dict[str, object]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError("invalid_json", f"{place} is not valid JSON: {error}.") from None
    rows = document.get("rows") if isinstance(document, dict) else document
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(
            "invalid_json", f'{place} must hold {{"rows": [...]}}, with an object for each row.'
        )
    return rows
