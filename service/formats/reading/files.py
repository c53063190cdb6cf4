"""Any upload to its sheets."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from service.actuarial.problems import InputError
from service.formats.json_rows import json_rows
from service.formats.reading.archives import unpack_one
from service.formats.reading.decoding import decode
from service.formats.reading.delimited import read_delimited
from service.formats.reading.sheet import Cell, Sheet, Source
from service.formats.reading.workbooks import is_workbook, read_workbook
from service.formats.upload import ReadingLimits, ReadingOptions, Upload

_MARKUP_START = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
_JSON_START = re.compile(r"""\s*+(?:(?://|/\*|```).*+\s*+)*+(\{\s*["'}]|\[\s*[{\]])""")
"""Faulty JSON too, such as after a comment, so that it is not split at its commas."""
_RECORDS_AT_ONCE = 1000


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
    records: Iterable[Mapping[str, object]], limits: ReadingLimits, filename: str = ""
) -> Sheet:
    """JSON objects as rows, counted from 1, under a header of all their keys."""
    columns: dict[str, list[Cell]] = {}
    remaining, count = iter(records), 0
    while block := list(islice(remaining, _RECORDS_AT_ONCE)):
        keys = dict.fromkeys(chain(columns, *block))
        if count + len(block) > limits.rows:
            count += sum(1 for _ in remaining)
        limits.check(count + len(block), len(keys))
        for key in keys:
            if key not in columns:
                columns[key] = [_cell(key)] + [""] * count
            columns[key] += _cells([record.get(key) for record in block])
        count += len(block)
    if not count:
        raise InputError("empty_file", "`rows` is empty. Send at least one row.")
    cells = np.full((count + 1, len(columns) or 1), "", dtype=object)
    for position, key in enumerate(list(columns)):
        cells[:, position] = columns.pop(key)
    return Sheet(Source(filename, "json"), cells, np.arange(count + 1))


def _cells(values: list[Any]) -> list[Cell]:
    """A column repeats its texts, so each is kept once."""
    texts = {text: _cell(text) for text in {value for value in values if type(value) is str}}
    return [texts[value] if type(value) is str else _cell(value) for value in values]


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which no answer could then repeat.
        return value.encode(errors="replace").decode().replace("\x00", "\ufffd")
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**63):
        return value
    return "" if value is None else json.dumps(value, default=str)


def _records(text: str, place: str) -> Iterator[dict[str, object]]:
    beside: dict[str, Any] = {}
    misshapen = InputError(
        "invalid_json", f'{place} must hold {{"rows": [...]}}, with an object for each row.'
    )
    try:
        for row in json_rows(text, beside):
            if not isinstance(row, dict):
                raise misshapen
            yield row
    except (ValueError, RecursionError) as error:
        raise InputError("invalid_json", f"{place} is not valid JSON: {error}.") from None
    if beside.get("rows") != []:
        raise misshapen
