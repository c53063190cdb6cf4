"""Text to a sheet: CSV and its relatives, and the space-aligned files of the HMD."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice, repeat

import numpy as np

from service.actuarial.problems import InputError
from service.formats.reading.sheet import Sheet, Source, sheet_of
from service.formats.upload import Delimiter, ReadingLimits

_CHARACTERS: dict[Delimiter, str] = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ \t;,]*\n', re.IGNORECASE)
_BADLY_SPLIT = re.compile(r"[\t;|]|,(?![\d ])|(?<!\d),\d|\d +\S+ {2,}\d")
_SAMPLE_LINES = 200


def read_delimited(text: str, source: Source, limits: ReadingLimits) -> Sheet:
    """`source.delimiter` is the caller's choice, if any."""
    if "\r" in text:
        text = re.sub(r"\r\r?\n?", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    text = text.rstrip("\n\x1a")
    limits.check(text.count("\n") + 1, 1)
    delimiter = source.delimiter
    if hint := _EXCEL_HINT.match(text):
        names = {character: name for name, character in _CHARACTERS.items()}
        text, delimiter = text[hint.end() - 1 :], delimiter or names.get(hint[1])
    source = replace(source, delimiter=delimiter or _detect(text))
    if source.delimiter not in _CHARACTERS:
        lines = text.replace('"', "").split("\n")
        return sheet_of(source, [line.split() for line in lines], limits)
    character = _CHARACTERS[source.delimiter]
    if '"' in text:
        return sheet_of(source, _quoted_rows(text, character, source), limits)
    return _unquoted_sheet(text, character, source, limits)


def _unquoted_sheet(text: str, character: str, source: Source, limits: ReadingLimits) -> Sheet:
    """One split of the whole text, which is several times faster than a list for each row."""
    widths = np.fromiter(map(str.count, text.split("\n"), repeat(character)), np.int64) + 1
    shape = len(widths), int(widths.max())
    limits.check(*shape)
    flat = np.fromiter(text.replace("\n", character).split(character), object, int(widths.sum()))
    if len(flat) == shape[0] * shape[1]:
        cells = flat.reshape(shape)
    else:
        cells = np.full(shape, "", dtype=object)
        cells[np.arange(shape[1]) < widths[:, None]] = flat
    return Sheet(source, cells, np.arange(1, shape[0] + 1))


def _quoted_rows(text: str, character: str, source: Source) -> list[tuple[str, ...]]:
    # A quote left open swallows every later row, and this last one with them.
    reader = csv.reader(io.StringIO(f"{text}\nend"), delimiter=character, skipinitialspace=True)
    rows: list[tuple[str, ...]] = []
    try:
        rows.extend(map(tuple, reader))
    except csv.Error:
        rows.append(())
    if rows.pop() != ("end",):
        raise InputError(
            "unclosed_quote",
            f'{source.place(len(rows) + 1)}: a quotation mark (") opens a cell and never closes. '
            "Close it or delete it.",
        )
    return rows


def _detect(text: str) -> Delimiter:
    """The delimiter that leaves the most cells free of the other delimiters."""
    lines = (line[:5000] for line in text[: 2**18].split("\n") if line.strip())
    sample = list(islice(lines, _SAMPLE_LINES))
    scores = {}
    for name, character in _CHARACTERS.items():
        rows = (
            next(csv.reader([line], delimiter=character, skipinitialspace=True))
            for line in sample
            if character in line
        )
        scores[name] = sum(
            not _BADLY_SPLIT.search(cell) for row in rows if len(row) > 1 for cell in row
        )
    best = max(scores, key=scores.__getitem__)
    aligned = sum(len(line.split()) > 1 and not re.search(r"[;|]|,\D", line) for line in sample)
    return "space" if scores[best] < 2 * aligned and aligned > len(sample) / 2 else best
