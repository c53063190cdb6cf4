"""The caller's own columns, which the answer repeats."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
from pydantic_core import from_json, to_json

from service.actuarial.arrays import Arrays
from service.formats.reading.table import Table
from service.formats.writing import Column, Format
from service.notices import Notice

_DELIMITERS = {"semicolon": ";", "tab": "\t", "pipe": "|"}
_FORMATS: dict[str, Format] = {"json": "json", "text": "csv"}


@dataclass(frozen=True, eq=False)
class Own:
    """`format`, `delimiter` and `decimal_comma` are the file's, and `warnings` its reader's."""

    header: list[str]
    columns: Sequence[Column]
    format: Format
    delimiter: str
    decimal_comma: bool
    warnings: list[Notice]

    @classmethod
    def of(cls, table: Table) -> Self:
        """Call it after reading the numbers."""
        delimiter = _DELIMITERS.get(table.source.delimiter or "", ",")
        comma = delimiter != "," and (table.given_mark or table.found_mark) == "comma"
        if len(table.header) == 1:
            delimiter = ";" if comma else ","
        columns = list(table.cells.T)
        return cls(table.header, columns, format_of(table), delimiter, comma, table.warnings())

    def to_arrays(self) -> Arrays:
        """So that a job need not read the file again, which takes several times as long."""
        about = vars(self) | {
            "columns": len(self.columns),
            "warnings": list(map(asdict, self.warnings)),
        }
        texts = {
            str(place): to_json(np.asarray(column, object).tolist())
            for place, column in enumerate(self.columns)
        }
        texts["about"] = to_json(about)
        return {name: np.frombuffer(text, np.uint8) for name, text in texts.items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        about = from_json(arrays["about"].tobytes())
        about["columns"] = [from_json(arrays[str(n)].tobytes()) for n in range(about["columns"])]
        about["warnings"] = list(map(Notice.from_json, about["warnings"]))
        return cls(**about)


def format_of(table: Table) -> Format:
    return _FORMATS.get(table.source.format, "xlsx")
