"""Find the columns that label a table's rows with an age, a year, a sex or a measure."""

import re
from functools import partial

import numpy as np

from service.actuarial.arrays import Ints
from service.formats.datasets.checking import BIRTH_YEAR
from service.formats.datasets.guessing.anchors import is_age, is_age_header, is_row_numbers
from service.formats.datasets.guessing.view import View
from service.formats.datasets.layout import LayoutLabel, Role
from service.formats.datasets.marks import is_count
from service.formats.datasets.meanings import column_meaning, key_of
from service.formats.datasets.page import Page
from service.formats.datasets.values import holds, value_of
from service.formats.reading.headers import header_key
from service.formats.reading.numbers import is_number
from service.notices.dataset_files import AGES_MAY_BE_ROW_NUMBERS

_ROLES: tuple[Role, ...] = ("age", "year", "sex", "measure")
_OTHER_YEARS = re.compile(rf"{BIRTH_YEAR.pattern}|source|revis|updat|issue|entry", re.IGNORECASE)
_LABELS_WITHIN = 60
_SAMPLE_ROWS = 5000


def labels_down(view: View) -> list[LayoutLabel]:
    """By their headers, or else by their cells."""
    block, labels = view.block, []
    counted = {
        at for at in block.columns if any(_names_counts(view, text) for text in view.said(at))
    }
    keys = {at: _key(view, at) for at in block.columns if at not in counted}
    spare = [at for at in keys if at != block.age_column][:_LABELS_WITHIN]
    for role in _ROLES:
        found = [at for at, key in keys.items() if key == role and _may_hold(view, role, at)]
        if role == "age" and block.age_column is None:
            continue
        if role == "age" and not found:
            found = [block.age_column or 0]
            _doubt_ages(view, found[0])
        elif not found and role not in view.vocabulary.mapping:
            found = [at for at in spare if _looks_like(view, role, at)]
            if role == "year" and found and view.heading(found[0]):
                view.doubt(found[0], "calendar years")
        if found:
            labels.append(_label(view, role, max(found, key=partial(_fitness, view, role))))
            spare = [at for at in spare if at not in found]
    return sorted(labels, key=lambda label: label.column or 0)


def _names_counts(view: View, text: str) -> bool:
    if key_of(text, view.vocabulary):
        return False
    across = view.block.age_row is not None and is_age_header(text)
    return bool(across or holds("year", text) or column_meaning(text, view.vocabulary))


def _key(view: View, position: int) -> str | None:
    """The lowest header that is not a mere unit. "Time" above "Geo" names the years beside it."""
    keys = [key_of(text, view.vocabulary) for text in view.said(position) if text[0] not in "(["]
    if position == view.block.age_column:
        return "age" if "age" in keys else None
    return keys[-1] if keys else None


def _may_hold(view: View, role: Role, position: int) -> bool:
    texts = view.texts(position)
    if role == "measure":
        return any(holds(role, text) for text in texts[:200]) or bool(view.means(role, texts))
    return role == "age" or bool(texts)


def _doubt_ages(view: View, position: int) -> None:
    texts = list(filter(is_age, view.texts(position)))
    if is_row_numbers(texts) and not view.heading(position):
        message = (
            f"{view.page.place(column=str(position + 1))} has no header, and counts the rows. It "
            "was read as ages, but may be row numbers: if the first row is another age, set the "
            "label's `shift` in `layout`, which is added to each number."
        )
        view.notices.append(AGES_MAY_BE_ROW_NUMBERS(message))
    elif (view.heading(position) or not view.lines) and all(map(is_number, texts)):
        view.doubt(position, "ages")


def _looks_like(view: View, role: Role, position: int) -> bool:
    """Whether most of a column under no known header is this kind of label."""
    page, rows = view.page, view.rows[:_SAMPLE_ROWS]
    if (page.sheet.cells[rows[:_LABELS_WITHIN], position] == "").all():
        return False
    if role == "year":
        across = any(holds("year", text) for line in view.lines for text in line[:_LABELS_WITHIN])
        beyond = view.block.age_column is not None and position > view.block.age_column + 3
        if across or beyond or _OTHER_YEARS.search(view.heading(position)):
            return False
    elif not view.vocabulary.mapping and all(map(is_count, page.sheet.cells[rows[:3], position])):
        return False
    texts, codes = page.texts(position, rows)
    means = view.means(role, texts)
    meant = [means.get(text) or text for text in texts]
    known = np.array([holds(role, text) for text in meant], dtype=bool)
    values = {value_of(role, text) for text, fine in zip(meant, known, strict=True) if fine}
    if role == "year" and view.block.age_row is None and len(values) > max(len(rows) / 2, 1):
        return False
    if role == "measure":
        return len(values) > 1 and all(len(texts[at]) > 1 for at in np.flatnonzero(known))
    terse = max(map(len, texts), default=0) < 3
    if role == "sex" and len(values) < 2 and (values <= {"total"} or terse):
        return False
    written = np.array(list(map(bool, texts)), dtype=bool)[codes].sum()
    return bool(written and known[codes].sum() >= 0.65 * written)


def _fitness(view: View, role: Role, position: int) -> tuple[float, ...]:
    """Of two columns for one label, such as a code and its name, the one that says it best."""
    heading, texts = view.heading(position), view.texts(position)[:300]
    means = view.means(role, texts)
    known = [text for text in texts if text in means or holds(role, text)]
    return (
        heading == view.vocabulary.mapping.get(role),
        len(known) > len(texts) / 2,
        len({value_of(role, text) for text in known}),
        not all(map(is_number, known)),
        header_key(heading) == role,
    )


def _label(view: View, role: Role, position: int) -> LayoutLabel:
    texts = view.texts(position)
    others = [text for text in texts[:200] if role == "measure" and not holds(role, text)]
    sections = view.block.sections and role == "age"
    return LayoutLabel(
        holds=role,
        column=position + 1,
        header=view.heading(position) or None,
        means=dict.fromkeys(others) | view.means(role, texts),
        fill=not sections and is_sparse(view.page, position, view.rows),
        sections=sections,
    )


def is_sparse(page: Page, position: int, rows: Ints) -> bool:
    """Whether labels are written once for a block of rows, as pivot tables write them."""
    rows = rows[:_SAMPLE_ROWS]
    blank = page.where(position, rows, lambda text: not text)
    if not blank.any() or blank.all():
        return False
    counted = page.any_in(range(position + 1, page.width), rows, is_count)
    unlabelled = (blank & counted).sum()
    return bool(unlabelled >= max(0.9 * (~blank & counted).sum(), 1 + blank[0]))
