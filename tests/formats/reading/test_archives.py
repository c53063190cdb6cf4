import gzip
import io
import zipfile

import pytest

from service.actuarial.problems import InputError, TooLargeError
from service.formats.reading.archives import unpack, unpack_one
from service.formats.reading.finding import read_table
from service.formats.upload import ReadingLimits, Upload
from tests.files import as_workbook

LIMITS = ReadingLimits(rows=100, unpacked_bytes=10**5)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_an_archive_gives_its_files_without_folders_and_hidden_ones():
    content = zipped({"in/": "", "in/a.csv": "1", "__MACOSX/in/._a.csv": "x", "b.csv": "2"})
    assert unpack(Upload("", content), LIMITS) == [Upload("in/a.csv", b"1"), Upload("b.csv", b"2")]
    assert unpack_one(Upload("a.csv.gz", gzip.compress(b"1")), LIMITS) == Upload("a.csv", b"1")
    with pytest.raises(InputError, match="several files"):
        unpack_one(Upload("", content), LIMITS)


def test_a_workbook_is_no_archive_but_may_be_in_one():
    book = Upload("a.xlsx", as_workbook({"a": [["age"], [40]]}))
    assert unpack(book, LIMITS) == [book]
    assert unpack(Upload("", zipped({"a.xlsx": book.content})), LIMITS) == [book]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"0" * (10**5 + 1)),
        gzip.compress(b"0" * 10**5) + gzip.compress(b"0"),
        zipped({"a": "0" * 60_000, "b": "0" * 60_000}),
    ],
    ids=["gzip", "gzip in two parts", "zip"],
)
def test_an_archive_that_unpacks_past_the_limit_is_refused(content):
    with pytest.raises(TooLargeError):
        unpack(Upload("", content), LIMITS)


@pytest.mark.parametrize(
    "content",
    [gzip.compress(b"age")[:-9], zipped({"a": "1"})[:-9], zipped({"a": "1"}, zipfile.ZIP_BZIP2)],
    ids=["cut gzip", "cut zip", "bzip2"],
)
def test_an_archive_that_cannot_be_opened_is_refused(content):
    with pytest.raises(InputError) as refused:
        unpack(Upload("", content), LIMITS)
    assert refused.value.code == "unreadable_file"


def test_the_limit_on_rows_counts_only_data():
    def read(rows):
        content = gzip.compress(b"Our policies\nage,term\n" + b"40,5\n" * rows)
        return read_table(Upload("", content), {"age": (), "term": ()}, limits=LIMITS)

    assert len(read(100)) == 100
    with pytest.raises(TooLargeError, match="101 rows"):
        read(101)
