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
_EXCEL_HINT = re.compile(r'"?sep ?=(.)"?[ \t;,]*\n', re.IGNORECASE)
_BADLY_SPLIT = re.compile(r"[\t;|]|,(?![\d ])|(?<!\d),\d|\d +\S+ {2,}\d")
_PACKED_HEADER = re.compile(r"[\w ]+(?:,[\w ]+)+\\[\w ]+\t")
_PACKED_LABELS = re.compile(r"^[^\t\n]*", re.MULTILINE)
_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_QUOTED_BETWEEN_SPACES = re.compile(r'" +["\d]')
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
    if _PACKED_HEADER.match(text) and delimiter in (None, "tab"):
        # Eurostat packs a row's labels into its first cell, with commas.
        text = _PACKED_LABELS.sub(lambda labels: labels[0].replace(",", "\t"), text)
    source = replace(source, delimiter=delimiter or _detect(text))
    if source.delimiter not in _CHARACTERS:
        return sheet_of(source, _with_corner(_spaced_rows(text), text), limits)
    character = _CHARACTERS[source.delimiter]
    limits.check_sheet(lines, text.count(character) // lines)
    if (cells := _large_rectangle(text, character, limits)) is not None:
        return Sheet(source, cells, np.arange(1, len(cells) + 1))
    return sheet_of(source, _with_corner(_rows(text, character, source), text), limits)


def _spaced_rows(text: str) -> list[tuple[str, ...]]:
    """A spreadsheet quotes whole lines that it took for one cell; others quote a label's spaces."""
    if not _QUOTED_BETWEEN_SPACES.search(text):
        return list(map(tuple, map(str.split, text.replace('"', "").split("\n"))))
    return [tuple(map("".join, _SPACED_CELL.findall(line))) for line in text.split("\n")]


def _with_corner(rows: list[tuple[str, ...]], text: str) -> list[tuple[str, ...]]:
    """R's `write.table` starts each row with its name, and gives that column no header."""
    if len(rows) < 2 or any(len(row) != len(rows[0]) + 1 for row in islice(rows, 1, None)):
        return rows
    names = [row[0] for row in rows[1:]]
    quoted = text.startswith('"') and text[text.find("\n") + 1] == '"'
    numbered = len(names) > 1 and all(name.rstrip("+").isdigit() for name in names)
    years = all(re.fullmatch(r"X?\d{4}", cell) for cell in rows[0])
    numbered = numbered and (years or names[:2] == ["1", "2"])
    if (quoted or numbered) and len(set(names)) == len(names) and any(row[-1] for row in rows[1:]):
        return [("", *rows[0]), *rows[1:]]
    return rows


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
            if '"' in line or " " in line
            else line.split(character)
            for line in sample
            if character in line
        )
        scores[name] = sum(
            cell.isalnum() or not _BADLY_SPLIT.search(cell)
            for row in rows
            if len(row) > 1
            for cell in row
        )
    best = max(scores, key=scores.__getitem__)
    bare = (re.sub(r'"[^"]*"(?= )', "0", line) if '"' in line else line for line in sample)
    aligned = sum(len(line.split()) > 1 and not re.search(r"[;|]|,\D", line) for line in bare)
    return "space" if scores[best] < 2 * aligned and aligned > len(sample) / 2 else best
