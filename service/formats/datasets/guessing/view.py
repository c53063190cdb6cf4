"""One table of a sheet, as those who guess at its columns see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.actuarial.arrays import Ints
from service.formats.datasets.guessing.anchors import Block
from service.formats.datasets.layout import Role
from service.formats.datasets.marks import is_count
from service.formats.datasets.meanings import SEX_INITIALS, VALUES
from service.formats.datasets.page import Page
from service.formats.datasets.values import Aside, folded, value_of
from service.formats.reading.headers import Vocabulary
from service.notices import Notice
from service.notices.dataset_files import COLUMN_ASSUMED

_NAMES = {"sex": ("male", "female", "total"), "measure": tuple(VALUES)}
_NO_SEX = ("total", Aside.UNKNOWN_SEX)
_MOST_CODES = 200
_SAMPLE_ROWS = 300


@dataclass(frozen=True, eq=False)
class View:
    page: Page
    block: Block
    vocabulary: Vocabulary
    notices: list[Notice]

    @cached_property
    def rows(self) -> Ints:
        return np.arange(self.block.first, self.block.stop)

    @cached_property
    def lines(self) -> list[list[str]]:
        """The header's rows."""
        return list(map(self.page.row, self.block.header))

    def said(self, position: int) -> list[str]:
        return [line[position] for line in self.lines if line[position]]

    def heading(self, position: int) -> str:
        return " ".join(dict.fromkeys(self.said(position)))

    def texts(self, position: int) -> list[str]:
        return [text for text in self.page.texts(position, self.rows)[0] if text]

    def has_counts(self, position: int) -> bool:
        cells = self.page.sheet.cells[self.rows[:: 1 + len(self.rows) // _SAMPLE_ROWS], position]
        return any(map(is_count, cells))

    def means(self, role: Role, texts: Sequence[str]) -> dict[str, str | None]:
        """Codes that the caller named, or else a pair of initials for the sexes."""
        texts = [text for text in texts[:_MOST_CODES] if text]
        named = set(_NAMES.get(role, ())) & set(self.vocabulary.mapping)
        means: dict[str, str | None] = {
            text: name for text in texts if named and (name := self.vocabulary.field(text)) in named
        }
        if role == "sex" and not means:
            codes = {folded(text): text for text in texts if value_of("sex", text) not in _NO_SEX}
            for known in (each for each in SEX_INITIALS[2:] if each.keys() == codes.keys()):
                return {text: known[code] for code, text in codes.items()}
        return means

    def doubt(self, position: int, what: str) -> None:
        place = self.page.place(column=self.heading(position))
        message = f"{place} was read as {what}. If that is wrong, correct `layout`."
        self.notices.append(COLUMN_ASSUMED(message))
