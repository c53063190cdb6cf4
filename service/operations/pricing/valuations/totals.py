"""A valuation's result from its chunks, which are added in their own order."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints
from service.actuarial.experience.book import Book
from service.actuarial.mortality.bands import band
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force.chance import with_chance
from service.actuarial.pricing.in_force.schedule import PARTS, SIGNS
from service.actuarial.pricing.in_force.stresses import life_charge
from service.actuarial.problems import InputError
from service.formats.writing import to_records
from service.notices import Notice, tallied
from service.notices import valuations as notices
from service.operations.core.runs import Outcome
from service.operations.data.books import RowError
from service.operations.pricing.valuations import result as answers
from service.operations.pricing.valuations.chunks import CAUSES, groups_of, months_a_step
from service.operations.pricing.valuations.request import ValuationRequest
from service.operations.pricing.valuations.selection import ENDED, EXITED, ISSUED_LATER, VALUED

TOTALS = "totals/"
GROUPS = "groups"
_ERRORS_SHOWN = 100
_SMALLEST_ANONYMOUS_GROUP = 3
"""A smaller group's name and liability may be one person's, so they are erased with the book."""


def as_bytes(value: Any) -> Any:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def add_up(
    book: Book, request: ValuationRequest, chunks: list[Arrays]
) -> Outcome[answers.ValuationResult]:
    words = [json.loads(chunk["words"].tobytes()) for chunk in chunks]
    outcomes = np.empty(len(book), np.int32)
    refusals: list[list[str]] = []
    parts, variance = np.zeros((len(PARTS), len(book))), np.zeros(len(book))
    for chunk, said in zip(chunks, words, strict=True):
        own, valued = chunk["outcomes"], chunk["index"][chunk["outcomes"] == VALUED]
        outcomes[chunk["index"]] = np.where(own < 0, own, own + len(refusals))
        parts[:, valued], variance[valued] = chunk["parts"], chunk["variance"]
        refusals += said["refusals"]
    amounts = book.number("amount", 0) * book.number("count", 1)
    valued, refused = outcomes == VALUED, np.flatnonzero(outcomes >= 0)
    warnings = _of_rows(book, outcomes, refusals, amounts)
    if len(refused) and not valued.any():
        raise InputError(refusals[outcomes[refused[0]]][0], warnings[0].message)

    groups, moves = _groups(book, request, chunks, outcomes, [*parts, variance, amounts * valued])
    totals, deviation = parts.sum(axis=1), float(np.sqrt(variance.sum()))
    scenarios, level = SIGNS @ totals + moves, request.level
    moments = _sum(chunks, "moments")
    shown = refused[:_ERRORS_SHOWN]
    stressed = _stresses(request, _sum(chunks, "stressed"))
    result = answers.ValuationResult(
        liability=scenarios[0],
        **dict(zip(PARTS, totals, strict=True)),
        basis=request.basis,
        bands={"liability": tuple(band(scenarios[:, None], level)[:, 0])}
        if len(moves) > 1
        else None,
        path_count=len(moves) - 1,
        spread=answers.Spread(
            paths=scenarios[1:].std(ddof=1) if len(moves) > 2 else None,
            deaths=deviation,
            deaths_band=with_chance(scenarios[:1], deviation, level),
            combined_band=with_chance(scenarios[len(moves) > 1 :], deviation, level),
        ),
        duration=_duration(SIGNS @ moments, totals.sum()),
        outgo_duration=_duration((SIGNS > 0) @ moments, 0),
        policy_count=valued.sum(),
        total_amount=amounts[valued].sum(),
        error_count=len(refused),
        error_amount=amounts[refused].sum(),
        errors=[
            RowError(row=book.rows[at], policy_id=id, code=code, detail=detail)
            for at, id in zip(shown, book.policy_ids(shown), strict=True)
            for code, detail in [refusals[outcomes[at]]]
        ],
        not_in_force=answers.NotInForce(
            exited=(outcomes == EXITED).sum(),
            ended=(outcomes == ENDED).sum(),
            issued_later=(outcomes == ISSUED_LATER).sum(),
        ),
        stresses=stressed,
        solvency_ii=life_charge({each.stress: each.change for each in stressed})
        if request.stresses and request.stresses.solvency_ii
        else None,
        comparison=_comparison(request.compare_with, _sum(chunks, "compared"))
        if request.compare_with
        else None,
    )
    if (compared := result.comparison) and compared.policy_count < result.policy_count:
        message = (
            f"{compared.compare_with} cannot value {result.policy_count - compared.policy_count:,} "
            "of these policies, so the comparison is of the rest. A valuation on it lists them."
        )
        warnings.append(notices.NOT_ALL_COMPARED(message))
    least = min(groups["policy_count"], default=0)
    anonymous = not request.group_by or least >= _SMALLEST_ANONYMOUS_GROUP
    arrays = {
        "outcomes": outcomes,
        "parts": parts[:, valued],
        "refusals": as_bytes(refusals),
        (TOTALS + GROUPS if anonymous else GROUPS): as_bytes([list(groups), to_records(groups)]),
        f"{TOTALS}paths": scenarios[1:],
        **_cash_flows(request, chunks, len(moves)),
    }
    return Outcome(result, arrays, warnings + _of_policies(words, result.policy_count))


def _sum(chunks: list[Arrays], name: str) -> Floats:
    return np.asarray(np.sum([chunk[name] for chunk in chunks], axis=0))


def _duration(moments: Floats, size: float) -> float | None:
    return float(moments[1] / moments[0]) if abs(moments[0]) > 1e-9 * size else None


def _groups(
    book: Book, request: ValuationRequest, chunks: list[Arrays], outcomes: Any, summed: list[Floats]
) -> tuple[dict[str, Any], Floats]:
    """The columns of the groups in force, and by scenario how far the total moves."""
    numbers, names, size = groups_of(book, request.group_by)
    with_paths = [chunk for chunk in chunks if "by_group" in chunk]
    moves = np.zeros((size, with_paths[0]["by_group"].shape[1] if with_paths else 1))
    for chunk in with_paths:
        moves[chunk["groups"]] += chunk["by_group"]
    *parts, variance, amounts = (np.bincount(numbers, each, size) for each in summed)
    valued, refused = (
        np.bincount(numbers[some], minlength=size) for some in (outcomes == VALUED, outcomes >= 0)
    )
    liability = SIGNS @ np.array(parts)
    lower, upper = band(liability + moves.T, request.level)
    columns = {name: np.array(each, object) for name, each in names.items()} | {
        "liability": liability,
        "liability_lower": lower,
        "liability_upper": upper,
        "deaths_deviation": np.sqrt(variance),
        **dict(zip(PARTS, parts, strict=True)),
        "policy_count": valued,
        "total_amount": amounts,
        "error_count": refused,
    }
    return {name: each[valued + refused > 0] for name, each in columns.items()}, moves.sum(axis=0)


def _cash_flows(request: ValuationRequest, chunks: list[Arrays], scenarios: int) -> Arrays:
    """By month, to the end of the last year that has any; and the bands by year and by month."""
    flows, step = _sum(chunks, "flows"), months_a_step(request)
    years = np.flatnonzero(flows.any(axis=0)).max(initial=-1) // MONTHS + 1
    flows = flows[:, : years * MONTHS]
    arrays = {f"{TOTALS}flows": flows}
    net = (SIGNS @ flows).reshape(-1, step).sum(axis=1)[:, None].repeat(scenarios, axis=1)
    for moved in (chunk["by_step"][: len(net)] for chunk in chunks if "by_step" in chunk):
        net[: len(moved)] += moved
    by_year = net.reshape(years, MONTHS // step, scenarios).sum(axis=1)
    arrays[f"{TOTALS}bands/year"] = band(by_year.T, request.level)
    if step == 1 or scenarios == 1:
        arrays[f"{TOTALS}bands/month"] = band(net.repeat(step, axis=0).T, request.level)
    return arrays


def _stresses(request: ValuationRequest, sums: Floats) -> list[answers.StressResult]:
    return [
        answers.StressResult(
            stress=each.name, size=each.size, change=worse, policy_count=count, netted_change=netted
        )
        for each, (worse, count, netted) in zip(
            request.stresses.each if request.stresses else (), sums, strict=True
        )
    ]


def _comparison(label: str, sums: Floats) -> answers.ChangeOfBasis:
    return answers.ChangeOfBasis(
        compare_with=label,
        policy_count=sums[0],
        before=sums[1],
        after=sums[-1],
        change=sums[-1] - sums[1],
        causes=dict(zip(CAUSES, np.diff(sums[1:]), strict=True)),
    )


def _of_rows(
    book: Book, outcomes: Any, refusals: Sequence[Sequence[str]], amounts: Floats
) -> list[Notice]:
    def these(rows: Ints) -> str:
        noun = "policy" if len(rows) == 1 else "policies"
        return f"{len(rows):,} {noun}, insuring {amounts[rows].sum():,.0f} in all"

    found = []
    if len(rows := np.flatnonzero(outcomes >= 0)):
        codes = np.array([code for code, _ in refusals])[outcomes[rows]]
        _, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
        reasons = (
            f"Row {book.rows[rows[at]]}: {refusals[outcomes[rows[at]]][1]}"
            + f" ({count - 1:,} more like it.)" * int(count > 1)
            for at, count in sorted(zip(firsts, counts, strict=True))
        )
        message = f"The totals leave out {these(rows)}, which cannot be valued. {' '.join(reasons)}"
        found.append(notices.POLICIES_LEFT_OUT(message))
    for outcome, declaration, what in (
        (ISSUED_LATER, notices.ISSUED_LATER, "issued after the valuation date"),
        (ENDED, notices.COVER_HAS_ENDED, "with no exit, but whose term had run"),
    ):
        if len(rows := np.flatnonzero(outcomes == outcome)):
            first = f"The first is in row {book.rows[rows[0]]}."
            found.append(declaration(f"Not valued: {these(rows)}, {what}. {first}"))
    return found


def _of_policies(words: list[Any], total: int) -> list[Notice]:
    """Those of the mortalities; then one for each other code, with the policies it concerns."""
    general = [Notice.from_json(each) for said in words for each in said["notices"]]
    concerns = (
        (Notice.from_json(each), count) for said in words for each, count in said["concerns"]
    )
    return general + tallied(concerns, total)
