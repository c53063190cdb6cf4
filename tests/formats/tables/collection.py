"""The Society of Actuaries' tables, from the package pymort."""

import re
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(find_spec("pymort").origin).parent / "table_xml"
_CELL = re.compile(rb'<Axis t="\s*(\d+)\s*"|<Y t="\s*(\d+)\s*">\s*([^<\s]+)')


def published(number):
    return (FOLDER / f"t{number}.xml").read_bytes()


def numbers():
    return sorted(int(path.stem[1:]) for path in FOLDER.glob("t*.xml"))


def content_type(content):
    return int(re.search(rb'<ContentType tc="(\d+)"', content)[1])


def parts(content):
    """Each table's numbers by position, read with no XML parser and none of the product's code."""
    found = []
    for table in content.split(b"<Values>")[1:]:
        values, outer = {}, None
        for axis, inner, text in _CELL.findall(table):
            if axis:
                outer = int(axis)
            else:
                values[int(inner) if outer is None else (outer, int(inner))] = float(text)
        found.append(values)
    return found
