"""Any table file to a mortality table."""

import re

from service.actuarial.problems import InputError
from service.formats.reading.decoding import decode
from service.formats.reading.workbooks import is_workbook
from service.formats.tables.rates import TableFile
from service.formats.tables.sheets import read_sheet_table
from service.formats.tables.xtbml import read_xtbml
from service.formats.upload import (
    DEFAULT_LIMITS,
    DEFAULT_OPTIONS,
    ReadingLimits,
    ReadingOptions,
    Upload,
)

_XML_START = re.compile(r"\s*<[?!A-Za-z]")


def read_table_file(
    upload: Upload,
    sex: str | None = None,
    part: int | None = None,
    options: ReadingOptions = DEFAULT_OPTIONS,
    limits: ReadingLimits = DEFAULT_LIMITS,
) -> TableFile:
    """`sex` chooses among the columns or rows of a sheet, and `part` among XTbML's tables."""
    if not is_workbook(upload.content):
        text, _ = decode(upload.content, options.encoding, "The file")
        if _XML_START.match(text):
            limits.check(text.count("<") // 2, 1)
            return read_xtbml(text, part)
    if part is not None:
        raise InputError("invalid_part", "part: only XTbML has parts. For a workbook, use `sheet`.")
    return read_sheet_table(upload, sex, options, limits)
