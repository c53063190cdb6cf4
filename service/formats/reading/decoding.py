"""Bytes to text."""

import codecs
import re

from service.actuarial.problems import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 2**20
_NOT_FILE_ENCODINGS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19]")

# In Windows-874 a Thai word is a run of high bytes, and a Thai digit stands apart from Latin
# letters. In Windows-1252 a high byte is an accented letter inside a word, or a lone symbol.
_THAI_BYTES = re.compile(rb"[\x80-\xff]{3,}|(?<![A-Za-z])[\xf0-\xf9]+(?![A-Za-z])|\xbb\xd5")
_LATIN_BYTES = re.compile(rb"(?<=[A-Za-z])[\xc0-\xff]|[\xc0-\xff](?=[A-Za-z])")
# Other scripts make runs too, but read as Thai they break its spelling or use its rarest letters.
_THAI_SPELLING = re.compile(
    "(?:[\u0e40-\u0e44]?[\u0e01-\u0e2e][\u0e31\u0e34-\u0e39\u0e47]?[\u0e48-\u0e4c]?"
    "\u0e32?[\u0e30\u0e33]?[\u0e2f\u0e46]?|[\xa0\u2013-\u2026])+|[\u0e50-\u0e59\xa0\u2013]+"
)
_RARE_IN_THAI = re.compile("[ฃฅฆฌฎฏฐฑฒฤฦฬฮฯ]")
_THAI_VOWELS = re.compile("[\u0e30-\u0e44]")
_TELLING_WORDS = {
    "windows-874": "อายุ|ชาย|หญิง|จำนวน|ประชากร",
    "windows-1251": "озраст|ужчины|енщины|аселени",
    "windows-1253": "λικία|νδρες|υναίκες",
    "windows-1250": "ężczyźni|gółem|łeć|uži\\b|věk\\b",
}


def decode(content: bytes, encoding: str | None, place: str) -> tuple[str, str]:
    """The text and its encoding. A byte-order mark outranks the `encoding` option."""
    for mark, marked in _MARKS:
        if content.startswith(mark):
            content, encoding = content[len(mark) :], marked
            break
    encoding = encoding or _detect(content)
    codec = _codec(encoding)
    try:
        text = content.decode(codec)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            "unreadable_encoding",
            f"{place}: line {line} is not {encoding} text. Save the file as CSV UTF-8 or XLSX, "
            "or name its `encoding`.",
        ) from None
    found = _CONTROL_CHARACTER.search(text, 0, 4096)
    if (at := found.start() if found else text.find("\x00")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(
            "unreadable_file",
            f"{place} is not text or a workbook: line {line} has the control character "
            f"{ord(text[at]):#04x}. Delete it, or send CSV, XLSX, XLS or ODS.",
        )
    return text, encoding


def _codec(encoding: str) -> str:
    try:
        name = codecs.lookup(re.sub(r"(?i)^windows-?(?=\d)", "cp", encoding)).name
        b" ".decode(name, "ignore")
    except (LookupError, ValueError):
        name = None
    if name is None or name in _NOT_FILE_ENCODINGS:
        raise InputError(
            "unknown_encoding",
            f'`encoding`: "{encoding}" is unknown. Usual ones are utf-8, utf-16, windows-1252 '
            "and windows-874.",
        )
    return name


def _detect(content: bytes) -> str:
    start = content[:4096]
    if start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if content.isascii():
        return "utf-8"
    as_utf8 = content.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    sound = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - broken
    if sound > broken or broken == content.count("\ufffd".encode()):
        return "utf-8"
    sample = content[:_SAMPLE_BYTES]
    for name, telling in _TELLING_WORDS.items():
        if re.search(telling, sample[: 2**16].decode(_codec(name), "replace")):
            return name
    runs = _THAI_BYTES.findall(sample)
    thai = sum(map(len, runs)) > len(_LATIN_BYTES.findall(sample)) and _spelt_as_thai(runs)
    return "windows-874" if thai else "windows-1252"


def _spelt_as_thai(runs: list[bytes]) -> bool:
    texts = [run.decode("cp874", "replace") for run in list(dict.fromkeys(runs))[:1000]]
    letters = re.sub("[\u0e50-\u0e59]", "", "".join(texts))
    return (
        sum(not _THAI_SPELLING.fullmatch(text) for text in texts) <= len(texts) / 10
        and len(_RARE_IN_THAI.findall(letters)) <= len(letters) / 12
        and len(_THAI_VOWELS.findall(letters)) >= len(letters) // 8
    )
