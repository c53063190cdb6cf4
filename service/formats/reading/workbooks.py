"""XLSX, XLS and ODS files to sheets."""

import io
import marshal
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from service.actuarial.problems import InputError, TooLargeError
from service.formats.reading.archives import DAMAGE, METHODS, ZIP
from service.formats.reading.sheet import Sheet, Source, sheet_of
from service.formats.upload import ReadingLimits, Upload

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_SCRIPT = Path(__file__).with_name("workbook_process.py")
_SECONDS = 120
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c\s[^<>]{0,200}?\bt=)"e"')


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, _COMPOUND_FILE))


def read_workbook(upload: Upload, wanted: str | None, limits: ReadingLimits) -> list[Sheet]:
    """The sheet named `wanted`, or else every visible sheet that holds anything."""
    place = Source(upload.filename, "").place()
    content, kind = upload.content, "xls"
    if content.startswith(ZIP):
        content, kind = _checked_archive(content, limits, place)
    memory = 2**28 + 4 * limits.unpacked_bytes
    command = [sys.executable, "-P", str(_SCRIPT), str(limits.cells), str(memory)]
    try:
        child = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise _too_large(place, f"takes more than {_SECONDS} seconds to open") from None
    if re.search(rb"memory allocation|MemoryError|Cell limit", child.stderr):
        raise _too_large(place, "spans too many cells to open, or is damaged")
    if child.returncode:
        if child.returncode > 0 and not re.search(rb"calamine\.\w+|Panic|OSError", child.stderr):
            raise RuntimeError(child.stderr.decode(errors="replace"))
        raise _unreadable(place)
    sheets, names = [], []
    for name, visible, height, width, rows in marshal.loads(child.stdout):
        names.append(f'"{name}"')
        if visible if wanted is None else name.strip().casefold() == wanted.strip().casefold():
            limits.check_sheet(height, width)
            if height and not rows:
                raise _too_large(place, f"has more than {limits.cells:,} cells in all")
            sheets.append(sheet_of(Source(upload.filename, kind, name), rows, limits))
    if wanted is not None and not sheets:
        raise InputError(
            "unknown_sheet",
            f'{place} has no sheet "{wanted}". Set `sheet` to one of {", ".join(names)}.',
        )
    return [sheet for sheet in sheets if len(sheet.rows)]


def _checked_archive(content: bytes, limits: ReadingLimits, place: str) -> tuple[bytes, str]:
    """Repack the archive, so that calamine meets only the bytes that were counted here.

    Calamine gives an error cell such as #REF! as empty, so those are relabelled as text.
    """
    repacked = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(repacked, "w") as out:
            members = {member.filename: member for member in archive.infolist()}
            if sum(member.file_size for member in members.values()) > limits.unpacked_bytes:
                raise _too_large(place, f"unpacks to more than {limits.unpacked_bytes:,} bytes")
            for name, member in members.items():
                if member.compress_type not in METHODS:
                    raise _unreadable(place)
                with archive.open(member) as stream:
                    part = stream.read(member.file_size)
                out.writestr(name, _ERROR_CELL.sub(rb'\1"str"', part) if b't="e"' in part else part)
    except DAMAGE:
        raise _unreadable(place) from None
    return repacked.getvalue(), "ods" if "content.xml" in members else "xlsx"


def _too_large(place: str, reason: str) -> TooLargeError:
    return TooLargeError(
        "workbook_too_large", f"{place} {reason}. Copy the table alone to a new workbook or a CSV."
    )


def _unreadable(place: str) -> InputError:
    return InputError(
        "unreadable_file",
        f"{place} is damaged, has a password, or is not a workbook. "
        "Save it again as XLSX or CSV, without a password.",
    )
