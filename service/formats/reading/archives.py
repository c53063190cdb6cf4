"""Zip and gzip archives to the files in them, within the limit on unpacked bytes."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from service.actuarial.problems import InputError, TooLargeError
from service.formats.reading.sheet import Source
from service.formats.upload import ReadingLimits, Upload

ZIP = b"PK\x03\x04"
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, IndexError, OSError)
"""What the standard library raises for an archive that is broken or has a password."""
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""Python unpacks the other methods without a bound."""

_GZIP = b"\x1f\x8b"
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_MOST_FILES = 64


def unpack(upload: Upload, limits: ReadingLimits) -> list[Upload]:
    """The files in an archive. Anything else, a workbook included, comes back as it is."""
    try:
        if upload.content.startswith(_GZIP):
            return [_gunzip(upload, limits)]
        return _unzip(upload, limits) if upload.content.startswith(ZIP) else [upload]
    except DAMAGE:
        raise _unreadable(upload, "is damaged or has a password. Save it again") from None


def unpack_one(upload: Upload, limits: ReadingLimits) -> Upload:
    """As `unpack`, for a route that takes one file."""
    first, *others = unpack(upload, limits)
    if others:
        names = f'"{first.filename[:80]}" and "{others[0].filename[:80]}"'
        raise _unreadable(upload, f"holds several files, such as {names}. Send one of them")
    return first


def _gunzip(upload: Upload, limits: ReadingLimits) -> Upload:
    # The size that a gzip file states is that of its last part alone, so the bytes are counted.
    with gzip.open(io.BytesIO(upload.content)) as stream:
        content = stream.read(limits.unpacked_bytes + 1)
    _check_size(upload, len(content), limits)
    return Upload(upload.filename.removesuffix(".gz"), content)


def _unzip(upload: Upload, limits: ReadingLimits) -> list[Upload]:
    with zipfile.ZipFile(io.BytesIO(upload.content)) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return [upload]
        members = [member for member in archive.infolist() if _is_a_file(member)]
        _check_size(upload, sum(member.file_size for member in members), limits)
        if not 0 < len(members) <= _MOST_FILES:
            raise _unreadable(upload, f"holds {len(members)} files. Send 1 to {_MOST_FILES}")
        files = []
        for member in members:
            if member.compress_type not in METHODS:
                raise _unreadable(upload, "is packed by an unusual method. Zip it with Deflate")
            with archive.open(member) as stream:
                files.append(Upload(member.filename, stream.read(member.file_size)))
    return files


def _is_a_file(member: zipfile.ZipInfo) -> bool:
    """Not a folder, nor one of the hidden files that macOS adds."""
    return member.file_size > 0 and not PurePosixPath(member.filename).name.startswith(".")


def _check_size(upload: Upload, size: int, limits: ReadingLimits) -> None:
    if size > limits.unpacked_bytes:
        raise TooLargeError(
            "archive_too_large",
            f"{Source(upload.filename, '').place()} unpacks to more than "
            f"{limits.unpacked_bytes:,} bytes. Send it in parts.",
        )


def _unreadable(upload: Upload, reason: str) -> InputError:
    return InputError("unreadable_file", f"{Source(upload.filename, '').place()} {reason}.")
