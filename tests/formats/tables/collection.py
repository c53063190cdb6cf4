"""The Society of Actuaries' tables, from the package pymort."""

from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(find_spec("pymort").origin).parent / "table_xml"


def published(number):
    return (FOLDER / f"t{number}.xml").read_bytes()
