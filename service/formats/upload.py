"""A file as it arrives, what its sender may say about it, and how large it may be."""

import json
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from service.actuarial.problems import InputError, TooLargeError

DecimalMark = Literal["point", "comma"]
Delimiter = Literal["comma", "semicolon", "tab", "pipe", "space"]

_MOST_COLUMNS = 16_384
"""As many as a spreadsheet has."""
_FRAME_ROWS = 200
"""Room for the titles, headers and notes around the data."""


@dataclass(frozen=True)
class Upload:
    """`filename` is empty for a raw body. The format is told from the content, never the name."""

    filename: str
    content: bytes


class ReadingOptions(BaseModel):
    """Each settles something that is otherwise worked out from the file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = Field(
        None, max_length=40, description="Of a text file, such as `utf-8` or `windows-874`."
    )
    delimiter: Delimiter | None = Field(None, description="What separates a text file's cells.")
    decimal_mark: DecimalMark | None = Field(
        None, description="With `comma`, 1.234 is a thousand and more; with `point`, 1,234 is."
    )
    sheet: str | None = Field(None, max_length=200, description="The workbook sheet to read.")
    columns: str | None = Field(
        None,
        max_length=4000,
        description="The file's own headers, as `age=Edad,year=Periodo` or as a JSON object.",
    )

    def column_mapping(self) -> dict[str, str]:
        """Lifecast's name for a column, to the header that it has in the file."""
        text = (self.columns or "").strip()
        try:
            if text.startswith("{"):
                pairs = list(json.loads(text).items())
            else:
                pairs = [pair.split("=", 1) for pair in text.split(",") if pair.strip()]
            return {name.strip(): str(header).strip() for name, header in pairs}
        except (ValueError, RecursionError):
            raise InputError(
                "invalid_columns",
                "`columns` must pair our names with the file's headers, as age=Edad,year=Periodo "
                'or as {"age": "Edad", "year": "Periodo"}.',
            ) from None


@dataclass(frozen=True)
class ReadingLimits:
    rows: int = 1_000_000
    unpacked_bytes: int = 256 * 2**20

    @property
    def cells(self) -> int:
        """Bounds the rectangle, which one long row or one distant cell can make enormous."""
        return 20 * (self.rows + _FRAME_ROWS)

    def check_sheet(self, rows: int, columns: int) -> None:
        """For a sheet whose data has not yet been told from its header and notes."""
        self.check(rows, columns, _FRAME_ROWS)

    def check(self, rows: int, columns: int, frame: int = 0) -> None:
        if rows > self.rows + frame:
            raise TooLargeError(
                "too_many_rows",
                f"The file has {rows:,} rows, and the limit is {self.rows:,}. Send it in parts.",
            )
        if rows * columns > self.cells or columns > _MOST_COLUMNS:
            raise TooLargeError(
                "too_many_cells",
                f"The file spans {rows:,} rows by {columns:,} columns, and the limit is "
                f"{self.cells:,} cells and {_MOST_COLUMNS:,} columns. Delete unused rows and "
                "columns, or send it in parts.",
            )


DEFAULT_OPTIONS = ReadingOptions()
DEFAULT_LIMITS = ReadingLimits()
