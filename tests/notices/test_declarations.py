import re

from service.notices import declarations, declarations_by_topic
from service.notices.__main__ import page
from tests.data import ROOT


def test_each_code_is_declared_once():
    assert sum(map(len, declarations_by_topic().values())) == len(declarations())


def test_no_warning_is_made_without_its_declaration():
    sources = (path for path in (ROOT / "service").rglob("*.py") if "notices" not in path.parts)
    assert [path for path in sources if re.search(r"\bNotice\(", path.read_text())] == []


def test_the_manual_lists_the_declarations():
    assert (ROOT / "docs" / "warnings.md").read_text() == page(), "run `make warnings`"
