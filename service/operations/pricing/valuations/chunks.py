"""Value one chunk of a book. Chunks are cut by policy year and birth, so few share a cohort."""

import json
from dataclasses import asdict
from typing import NamedTuple, get_args

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints
from service.actuarial.experience.book import Book, Coded
from service.actuarial.experience.studies.calendar import DAYS_A_YEAR, year_of
from service.actuarial.pricing.book import distinct
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force import stresses
from service.actuarial.pricing.in_force.curves import Paths
from service.actuarial.pricing.in_force.policies import completed_months
from service.actuarial.pricing.in_force.schedule import PARTS, SIGNS
from service.actuarial.pricing.in_force.values import liabilities, value
from service.actuarial.problems import InputError
from service.formats.writing import Columns
from service.operations.core.context import Context
from service.operations.mortality.interface import Mortality, load_mortality
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.basis_fields import by_sex
from service.operations.pricing.changes.steps import Cause, steps
from service.operations.pricing.valuations.policies import Resolved, in_force
from service.operations.pricing.valuations.request import ValuationRequest
from service.operations.pricing.valuations.selection import part_of

MOST_GROUPS = 5000
CAUSES: tuple[Cause, ...] = get_args(Cause)


class Groups(NamedTuple):
    """Each row's group, and the `columns` that name the groups."""

    numbers: Ints
    columns: Columns
    size: int


def groups_of(book: Book, names: list[str]) -> Groups:
    if not names:
        return Groups(np.zeros(len(book), np.int64), {}, 1)
    coded = {name: _grouping(book, name) for name in names}
    examples, numbers = distinct(*(each.codes.astype(np.int64) for each in coded.values()))
    if len(examples) > MOST_GROUPS:
        raise InputError(
            "too_many_groups",
            f"group_by: it makes {len(examples):,} groups, and the limit is {MOST_GROUPS:,}. Use "
            "fewer columns. The valuation's /policies has each policy's liability.",
        )
    columns = {
        name: [values[code] for code in codes[examples].tolist()]
        for name, (values, codes) in coded.items()
    }
    return Groups(numbers, columns, len(examples))


def _grouping(book: Book, name: str) -> Coded:
    if name != "issue_year" or name in book:
        return book.grouping(name)
    years, codes = np.unique(book.date("issue_date").astype("M8[Y]"), return_inverse=True)
    return Coded.of([each and each.year for each in years.tolist()], codes)


def mortalities_of(context: Context, basis: Basis) -> list[Mortality]:
    of_classes = (each.mortality for each in (basis.request.classes or {}).values())
    ids = (id for each in (basis.request.mortality, *of_classes) for id in by_sex(each).values())
    return [load_mortality(context, id) for id in dict.fromkeys(ids)]


def path_count(context: Context, basis: Basis) -> int:
    """As many as every mortality with paths has."""
    return min(filter(None, (m.path_count for m in mortalities_of(context, basis))), default=0)


def months_a_step(request: ValuationRequest) -> int:
    return 1 if request.monthly_bands else MONTHS


def value_chunk(
    context: Context, whole: Book, request: ValuationRequest, number: int, count: int
) -> Arrays:
    """`index` is its rows' places in the book, and `parts` and `variance` are of those valued."""
    index, groups = (
        _rows_of(whole, np.datetime64(request.valuation_date), number, count),
        groups_of(whole, request.group_by),
    )
    book, basis = part_of(whole, index), load_basis(context, request.basis)
    found = in_force(context, book, basis, request)
    rows, policies, assumptions = found.rows, found.policies, basis.request.assumptions
    present, numbers = np.unique(groups.numbers[index][rows.open], return_inverse=True)
    count_of_paths = path_count(context, basis) * request.bands
    paths = Paths(found.paths, count_of_paths, numbers, len(present), months_a_step(request))
    valued = value(policies, assumptions, paths if count_of_paths else None)
    base, expenses = SIGNS @ valued.parts, valued.parts[PARTS.index("expenses")]
    stressed = []
    for stress in request.stresses.each if request.stresses else ():
        change = stresses.change(stress, policies, assumptions, base, expenses)
        worse = change > 1e-12 * valued.parts.sum(axis=0)
        stressed.append([change[worse].sum(), worse.sum(), change.sum()])
    counted = [(each, int((some & rows.open).sum())) for each, some in rows.concerns.values()]
    words = {
        "refusals": [[each.code, each.detail] for each in rows.refusals],
        "notices": [asdict(each) for each in dict.fromkeys(rows.notices)],
        "concerns": [[asdict(each), size] for each, size in counted if size],
    }
    arrays: Arrays = {
        "index": index.astype(np.int32),
        "outcomes": rows.outcomes.astype(np.int32),
        "parts": valued.parts,
        "variance": valued.variance,
        "flows": valued.flows,
        "moments": valued.moments,
        "stressed": np.array(stressed).reshape(-1, 3),
        "words": np.frombuffer(json.dumps(words).encode(), np.uint8),
    }
    if valued.moves:
        steps_moved = np.flatnonzero(valued.moves[1].any(axis=1)).max(initial=-1) + 1
        arrays |= {"groups": present, "by_group": valued.moves[0]}
        arrays |= {"by_step": valued.moves[1][:steps_moved]}
    if request.compare_with:
        arrays["compared"] = _compared(context, found, base, basis, request)
    return arrays


def _rows_of(book: Book, day: np.datetime64, number: int, count: int) -> Ints:
    """They depend on the book alone, so the totals do not depend on the workers."""
    if count == 1:
        return np.arange(len(book))
    birth, issue = book.date("date_of_birth"), book.date("issue_date")
    issue = np.where(np.isnat(issue), day, issue)
    guessed = issue - (book.number("age", 0) * DAYS_A_YEAR).astype("m8[D]")
    born = np.where(np.isnat(birth), guessed, birth).view(np.int64)
    this_year = year_of(issue.view(np.int64)) + completed_months(issue, np.array([day])) // MONTHS
    keys = (this_year.astype(np.int64) * 10**7 + born) * len(book) + np.arange(len(book))
    ends = [len(book) * each // count for each in (number, number + 1)]
    first, last = np.partition(keys, [ends[0], ends[1] - 1])[[ends[0], ends[1] - 1]]
    return np.flatnonzero((keys >= first) & (keys <= last))


def _compared(
    context: Context, found: Resolved, base: Floats, basis: Basis, request: ValuationRequest
) -> Floats:
    """How many policies every step can value; their liability before, and after each cause."""
    assert request.compare_with
    before, valued = load_basis(context, request.compare_with), found.rows.open
    book, premiums = part_of(found.rows.book, np.flatnonzero(valued)), found.premiums[valued]

    def on(each: Basis) -> Floats:
        other, values = in_force(context, book, each, request, premiums), np.full(len(book), np.nan)
        values[other.rows.open] = liabilities(other.policies, each.request.assumptions)
        return values

    changed, reached = steps(before, basis), [on(before)]
    for cause in CAUSES:
        is_last = bool(changed) and cause == list(changed)[-1]
        reached.append(base if is_last else on(changed[cause]) if cause in changed else reached[-1])
    common = ~np.isnan(reached).any(axis=0)
    return np.array([common.sum(), *(each[common].sum() for each in reached)])
