"""Text to a sheet: CSV and its relatives, and the space-aligned files of the HMD."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice

import numpy as np

from service.actuarial.problems import InputError
from service.formats.reading.sheet import MANY_ROWS, Cells, Sheet, Source, sheet_of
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
    lines = text.count("\n") + 1
    limits.check_sheet(lines, 1)
    delimiter = source.delimiter
    if hint := _EXCEL_HINT.match(text):
        names = {character: name for name, character in _CHARACTERS.items()}
        text, delimiter = text[hint.end() - 1 :], delimiter or names.get(hint[1])
    source = replace(source, delimiter=delimiter or _detect(text))
    if source.delimiter not in _CHARACTERS:
        rows = map(str.split, text.replace('"', "").split("\n"))
        return sheet_of(source, list(map(tuple, rows)), limits)
    character = _CHARACTERS[source.delimiter]
    limits.check_sheet(lines, text.count(character) // lines)
    if (cells := _large_rectangle(text, character, limits)) is not None:
        return Sheet(source, cells, np.arange(1, len(cells) + 1))
    return sheet_of(source, _rows(text, character, source), limits)


def _large_rectangle(text: str, character: str, limits: ReadingLimits) -> Cells | None:
    """Many rows of equal width and no quotes, which pandas splits several times faster."""
    if '"' in text or text.count("\n") < MANY_ROWS:
        return None
    content = f"{text}\n".encode()
    octets = np.frombuffer(content, np.uint8)
    marks = octets[(octets == ord(character)) | (octets == ord("\n"))]
    widths = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)
    limits.check_sheet(len(widths), int(widths.max()))
    if widths.min() != widths.max() or widths[0] == 1:
        return None
    import pandas as pd

    return pd.read_csv(
        io.BytesIO(content),
        sep=character,
        header=None,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        low_memory=False,
    ).to_numpy(copy=True)


def _rows(text: str, character: str, source: Source) -> list[tuple[str, ...]]:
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
            f'{source.place(len(rows) + 1)}: a quotation mark (") opens a cell and never closes, '
            "or a cell is far too long. Close it or delete it.",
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
