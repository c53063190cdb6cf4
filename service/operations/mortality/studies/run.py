"""Carrying out a study."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Arrays, nest
from service.actuarial.experience.book import Book
from service.actuarial.experience.studies import checks
from service.actuarial.experience.studies.cells import Cells
from service.actuarial.experience.studies.expected import with_expected
from service.actuarial.experience.studies.exposure import KEYS, count_days
from service.actuarial.experience.studies.lapses import as_assumption, count_lapses
from service.actuarial.experience.studies.records import (
    Line,
    Observed,
    Rules,
    observe,
    reasons_left_out,
    reconcile,
)
from service.actuarial.problems import InputError
from service.formats.writing import to_records
from service.notices import Notice
from service.notices.studies import DAYS_COUNTED
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.data import books
from service.operations.mortality.studies.expected import age_basis_of, expected_force, expected_id
from service.operations.mortality.studies.loading import KIND, SEXES, dataset_arrays
from service.operations.mortality.studies.request import StudyRequest
from service.operations.mortality.studies.result import ReconciliationLine, StudyResult
from service.operations.mortality.studies.rows import OWN_KEYS, measures, sex_codes


def _plan(context: Context, request: StudyRequest) -> Plan[StudyRequest]:
    book = records.load(context, request.book_id, books.KIND)
    if book.erased_at:
        books.load_book(context, book.id)
    if "issue_date" not in (book.result or {})["columns"]:
        raise InputError(
            "missing_column",
            "book_id: the book has no issue_date, from which each life is observed. Upload it with "
            "that named in `columns`, or in `defaults` if all were observed from one day.",
        )
    if request.expected and not request.where:
        for sex in (book.result or {})["sexes"] or ["total"]:
            expected_id(request, sex)
    age_basis, warnings = age_basis_of(context, request)
    resolved = request.model_copy(update={"age_basis": age_basis})
    warnings += [_conventions(resolved.rules), *trail.bearing_on_price(context, book)]
    return Plan(resolved, [book.id, *request.expected.values()], warnings=warnings)


def _conventions(rules: Rules) -> Notice:
    return DAYS_COUNTED(
        f"Age is by {rules.age_rule.replace('_', ' ')}"
        + " at issue, and rises on anniversaries" * (rules.age_changes_on == "anniversary")
        + ". The days of issue and exit are both exposed. In a common year 29 February falls on "
        + ("28 February; quotes use 1 March." if rules.leap_day == "february_28" else "1 March.")
    )


def _finish(context: Context, work: Work[StudyRequest], _: list[Arrays]) -> Outcome[StudyResult]:
    request, rules = work.request, work.request.rules
    book = books.load_book(context, request.book_id)
    left_out = reasons_left_out(book, rules, request.where)
    lines, policies = reconcile(book, rules, left_out), observe(book, rules, left_out)
    sexes = sex_codes(book)[policies.index]
    cells = _cells(policies, sexes) if len(policies) else None
    if not cells:
        raise _no_exposure(lines)
    force, notices = expected_force(context, request, cells)
    lapses = count_lapses(policies, sexes, rules, request.lapse_rule).renamed(group="sex")
    totals = measures(with_expected(cells, force).by(), request.level)
    unseen = policies.lapsed.any() and not lapses["lapses"].any()
    rates = [] if unseen else as_assumption(lapses)
    result = StudyResult(
        **to_records(totals)[0],
        sexes=[SEXES[at] for at in np.unique(cells["sex"])],
        ages=(cells["age"].min(), cells["age"].max()),
        years=(cells["year"].min(), cells["year"].max()),
        columns=_columns(book),
        lapses=rates,
        reconciliation=[ReconciliationLine(**line._asdict()) for line in lines],
    )
    notices += [
        *checks.check(book, rules, policies, lines),
        *checks.of_lapses(policies, lapses, rates),
    ]
    arrays = nest("cells", cells.to_arrays()) | nest("lapses", lapses.to_arrays())
    # A dataset has no way to say otherwise, so its ages are always by last birthday.
    if (usual := Rules(rules.period, leap_day=rules.leap_day)) != rules:
        cells = _cells(observe(book, usual, left_out), sexes)
    return Outcome(
        result, arrays | nest("counts", dataset_arrays(cells)) | {"force": force}, notices
    )


def _cells(policies: Observed, sexes: NDArray[Any]) -> Cells:
    return Cells.joined(count_days(policies, sexes)).renamed(group="sex").by("sex", *KEYS)


def _columns(book: Book) -> list[str]:
    return list(dict.fromkeys([*OWN_KEYS, *book.names]))


def _no_exposure(lines: list[Line]) -> InputError:
    reasons = (f"{each.reason}: {each.records:,}" for each in lines if each.line == "left_out")
    return InputError(
        "no_exposure",
        f"period: no policy is in force on any of its days ({', '.join(reasons) or 'count: 0'}).",
    )


STUDY = RunKind(KIND, StudyRequest, StudyResult, _plan, _finish, inherits=False)
