"""Planning a valuation, and adding up its chunks."""

import re
from math import ceil

from models_store.records import Json
from service.actuarial.arrays import Arrays
from service.actuarial.pricing.in_force.stresses import SOLVENCY_II
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import COLUMN_NOT_READ, DATA_OUT_OF_DATE
from service.notices.valuations import (
    CURVE_FROM_TODAY,
    RUN_OFF_BAND,
    STANDARD_FORMULA,
)
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.core.personal import Personal
from service.operations.core.runs import Outcome, Plan, RunKind, Work
from service.operations.data import books
from service.operations.mortality.pairing import pairing_notices
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.quotes.cases import LONGEST_SOUND_LAG
from service.operations.pricing.valuations.chunks import mortalities_of, path_count, value_chunk
from service.operations.pricing.valuations.request import MOST_WITH_MONTHLY_BANDS, ValuationRequest
from service.operations.pricing.valuations.result import GroupRow, PolicyRow, ValuationResult
from service.operations.pricing.valuations.totals import TOTALS, add_up

KIND = "valuation"
VALUATION_CONTENT = Personal(KIND, result={"errors": []}, totals=(TOTALS,), follows=(books.KIND,))

POLICIES_A_CHUNK = 500_000
_OF_A_CLASS = re.compile(r"smok|tobacco|class|preferred|underwrit|สูบบุหรี่", re.IGNORECASE)


def _plan(context: Context, request: ValuationRequest) -> Plan[ValuationRequest]:
    book = records.load(context, request.book_id, books.KIND)
    if book.erased_at:
        books.load_book(context, book.id)
    columns, size = (book.result or {})["columns"], (book.result or {})["policy_count"]
    _check_columns(columns, request.group_by)
    basis = load_basis(context, request.basis)
    other = load_basis(context, request.compare_with) if request.compare_with else None
    monthly = request.monthly_bands
    settled = {
        "basis": basis.label,
        "compare_with": other and other.label,
        "group_by": list(dict.fromkeys(request.group_by)),
        "monthly_bands": size <= MOST_WITH_MONTHLY_BANDS if monthly is None else monthly,
    }
    at_once = MOST_WITH_MONTHLY_BANDS if settled["monthly_bands"] else POLICIES_A_CHUNK
    return Plan(
        request.model_copy(update=settled),
        [book.id, basis.id, *([other.id] if other else [])],
        ceil(size / at_once),
        [
            *trail.bearing_on_price(context, book),
            *basis.request.notices,
            *_unread_classes(book.result or {}, basis),
        ],
    )


def _unread_classes(book: Json, basis: Basis) -> list[Notice]:
    if not basis.request.classes or "risk_class" in book["columns"]:
        return []
    headers = {*book["columns"], *book["dropped_columns"]} - {"second_life.risk_class"}
    return [
        COLUMN_NOT_READ(
            f'The column "{header[:80]}" played no part, so no class of {basis.label} applies. '
            f"Upload the book with risk_class={header[:80]} in `columns`."
        )
        for header in sorted(filter(_OF_A_CLASS.search, headers))[:1]
    ]


def _check_columns(columns: list[str], group_by: list[str]) -> None:
    for name, example in (("product", "product=term"), ("amount", "amount=1000")):
        if name not in columns:
            raise InputError(
                "missing_column",
                f"book_id: the book has no {name}. Upload it with that named in `columns`, or in "
                f"`defaults`, as {example}.",
            )
    taken = GroupRow.model_fields.keys() | PolicyRow.model_fields.keys()
    usable = [name for name in dict.fromkeys([*columns, "issue_year"]) if name not in taken]
    for name in group_by:
        if name not in usable:
            raise InputError(
                "unknown_column",
                f'group_by: the book cannot be grouped by "{name[:80]}". Use {", ".join(usable)}; '
                "or upload the file with that header in `keep`.",
            )


def _chunk(context: Context, work: Work[ValuationRequest], number: int) -> Arrays:
    book = books.load_book(context, work.request.book_id)
    return value_chunk(context, book, work.request, number, work.chunk_count)


def _finish(
    context: Context, work: Work[ValuationRequest], chunks: list[Arrays]
) -> Outcome[ValuationResult]:
    request = work.request
    outcome = add_up(books.load_book(context, request.book_id), request, chunks)
    notices = _of_the_method(context, load_basis(context, request.basis), request)
    return Outcome(outcome.result, outcome.arrays, [*outcome.warnings, *notices])


def _of_the_method(context: Context, basis: Basis, request: ValuationRequest) -> list[Notice]:
    notices, year = [], request.valuation_date.year
    mortalities = mortalities_of(context, basis)
    data_end = min(filter(None, (each.data_end for each in mortalities)), default=year)
    if year - data_end > LONGEST_SOUND_LAG:
        message = (
            f"The valuation date is {year - data_end} years after the data ends, in {data_end}. "
            "Today's rates are a forecast or an assumption: use later data if there is any."
        )
        notices.append(DATA_OUT_OF_DATE(message))
    if request.bands and (count := path_count(context, basis)):
        message = (
            f"The band holds {request.level * 100:g}% of {count:,} mortality paths, over the whole "
            "run-off of the book. It is not one-year capital, and it allows for no change in "
            "interest, lapses or expenses."
        )
        notices += [RUN_OFF_BAND(message), *pairing_notices(context, mortalities)]
    if len(basis.request.assumptions.discount.rates) > 1:
        message = (
            "The curve's terms run from the valuation date. In a quote they run from issue, so "
            "its later reserves are on the forward rates."
        )
        notices.append(CURVE_FROM_TODAY(message))
    if request.stresses and request.stresses.solvency_ii:
        own = [
            name for name, size in SOLVENCY_II.items() if getattr(request.stresses, name) != size
        ]
        message = (
            "The life charge is by the standard formula, without disability, revision, "
            "reinsurance, tax or the 70% mass lapse of non-retail business. It is no whole SCR."
        )
        changed = f" These sizes are not the regulation's: {', '.join(own)}." * bool(own)
        notices.append(STANDARD_FORMULA(message + changed))
    return notices


VALUATION = RunKind(KIND, ValuationRequest, ValuationResult, _plan, _finish, _chunk, inherits=False)
