"""The report on a valuation. It names no policy; a workbook may add a sheet of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from service.actuarial.pricing.in_force.schedule import PARTS
from service.formats.documents.parts import (
    Chart,
    Digits,
    Document,
    Facts,
    Grid,
    Part,
    Series,
    number,
)
from service.formats.writing import Columns
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.core.errors import ErasedError
from service.operations.pricing.bases import load_basis
from service.operations.pricing.changes.run import rests_on
from service.operations.pricing.reports import sections
from service.operations.pricing.reports.sections import columns_of, shown, words
from service.operations.pricing.valuations import rows
from service.operations.pricing.valuations.request import ValuationRequest
from service.operations.pricing.valuations.result import ValuationResult
from service.operations.pricing.valuations.run import KIND

MOST_GROUPS_SHOWN = 40
_LEAST_CHARTED = 1e-3
"""Of the largest flow. The chart ends with the last year that has so much."""
_MONEY = (*PARTS, "liability", "net_outgo")
_METHOD = (
    "The liability is the present value of benefits, expenses and commission, less that of "
    "premiums, before any payment due on the valuation date. Each policy is taken to be in force "
    "on that day, with all its lives alive, and is followed from the day that it has reached. "
    "Deaths are uniform within each policy year, and lives are independent on each path."
)


def valuation_report(context: Context, id: str) -> Document:
    record = records.load(context, id, KIND)
    request = ValuationRequest.model_validate(record.request)
    result, basis = (
        ValuationResult.model_validate(record.result),
        load_basis(context, request.basis),
    )
    book = records.load(context, request.book_id, "book")
    chain, year = rests_on(context, basis), request.valuation_date.year
    largest = max(result.benefits, result.premiums, result.expenses)
    money = Digits(0 if largest >= 10_000 else 2)
    return Document(
        f"Valuation of {record.name or book.name or book.id}",
        f"As at {request.valuation_date}, on the basis {basis.label}.",
        {
            "Liability": [headline(result, request.level), *_totals(result, request, money)],
            "Groups": _groups(context, id, request, money),
            "Cash flows": _cash_flows(rows.cash_flows(context, id, "year")[0], request),
            "Stresses": _stresses(result, request, money),
            "Change of basis": _change(result, money),
            "Data and its cautions": [
                _reconciliation(result),
                *sections.data([book, *chain]),
                *sections.cautions(chain, records.warnings_of(record)),
            ],
            "Assumptions": [sections.assumptions(context, basis)],
            "Mortality": sections.mortality_charts(context, basis.request.mortality, year),
            "Methods": [_METHOD, *sections.methods(chain)],
            "Backtests": sections.backtests(context, chain) or ["None has been run on this data."],
            "What reproduces it": sections.identities(trail.behind(context, [id]).values()),
        },
    )


def with_sheets(context: Context, id: str, document: Document) -> Document:
    """For a workbook, which has every policy."""
    undiscounted = "Expected and undiscounted, from the valuation date."
    tables = {
        "Groups": ("Present values.", rows.groups(context, id)),
        "Cash flows by year": (undiscounted, rows.cash_flows(context, id, "year")),
        "Cash flows by month": (undiscounted, rows.cash_flows(context, id, "month")),
        "Policies": ("Those in force, each for all of its count.", rows.policies(context, id)),
        "Paths": ("The total on each mortality path.", rows.paths(context, id)),
    }
    if not document.sections["Groups"]:
        del tables["Groups"]
    sheets = {
        name: Grid(name, about, _filled(columns), dict.fromkeys(_MONEY, Digits(2)))
        for name, (about, (columns, _)) in tables.items()
        if len(next(iter(columns.values())))
    }
    return replace(document, sheets=sheets)


def headline(result: ValuationResult, level: float) -> Facts:
    band, left_out = result.bands.liability if result.bands else None, result.error_count
    return Facts(
        {
            "Liability": number(result.liability),
            f"{level * 100:g}% band over mortality": " to ".join(map(number, band))
            if band
            else None,
            "Policies": f"{result.policy_count:,}",
            "Left out": f"{left_out:,}, insuring {number(result.error_amount)}"
            if left_out
            else None,
        },
        headline=True,
    )


def _filled(columns: Columns) -> Columns:
    """Without those that are wholly blank, as bands are where there are no paths."""
    return {
        name: column
        for name, column in columns.items()
        if any(cell is not None and cell == cell for cell in column)
    }


def _totals(result: ValuationResult, request: ValuationRequest, money: Digits) -> list[Part]:
    parts = {name: [getattr(result, name)] for name in ("benefits", "expenses", "commission")}
    parts |= {"less_premiums": [result.premiums], "liability": [result.liability]}
    spread = result.spread
    causes = [("Who dies when", spread.deaths, spread.deaths_band)]
    if result.bands and spread.paths is not None:
        causes.insert(0, ("Future mortality", spread.paths, result.bands.liability))
        causes.append(("Both", float(np.hypot(spread.paths, spread.deaths)), spread.combined_band))
    bands = [
        {"cause": cause, "standard_deviation": deviation, "lower": lower, "upper": upper}
        for cause, deviation, (lower, upper) in causes
    ]
    about = (
        f"Each band holds {request.level * 100:g}% of outcomes over the whole run-off, and is not "
        "one-year capital. The chance of who dies when is taken as normal."
    )
    durations = {"Duration": result.duration, "Duration of outgo alone": result.outgo_duration}
    if not result.premiums:
        del durations["Duration of outgo alone"]
    elif result.liability < result.premiums:
        # That of a small difference of large sums would mislead.
        del durations["Duration"]
    return [
        Grid("Its parts", "Present values.", _headed(parts), {"": money}),
        Grid("Its spread", about, columns_of(bands), {"": money}),
        Facts({name: f"{each:.1f} years" for name, each in durations.items() if each is not None}),
    ]


def _headed(columns: Mapping[str, Any]) -> Columns:
    return {words(name): column for name, column in columns.items()}


def _groups(context: Context, id: str, request: ValuationRequest, money: Digits) -> list[Part]:
    if not request.group_by:
        return []
    try:
        groups = rows.groups(context, id)[0]
    except ErasedError:
        return ["Some were so small that they have been erased with the book."]
    count = len(groups["liability"])
    kept = np.sort(np.argsort(-np.abs(groups["liability"]), kind="stable")[:MOST_GROUPS_SHOWN])
    columns = {name: [shown(each) for each in groups[name]] for name in request.group_by} | {
        "policies": groups["policy_count"],
        "liability": groups["liability"],
        "lower": groups["liability_lower"],
        "upper": groups["liability_upper"],
    }
    found = _filled({name: [column[at] for at in kept] for name, column in columns.items()})
    about = f"The {len(kept)} largest of {count:,}. " * (count > len(kept))
    about += "Bands are over future mortality, and do not add up." * ("lower" in found)
    digits = {"Policies": Digits(0), "": money}
    title = f"By {', '.join(request.group_by)}".replace("_", " ")
    return [Grid(title, about, _headed(found), digits)] if count else []


def _cash_flows(flows: Mapping[str, Any], request: ValuationRequest) -> list[Part]:
    size = np.maximum(flows["premiums"], np.abs(flows["net_outgo"]))
    if not size.any():
        return []
    charted = slice(np.flatnonzero(size >= _LEAST_CHARTED * size.max())[-1] + 1)
    years, band = flows["year"][charted], (flows[f"net_outgo_{end}"] for end in ("lower", "upper"))
    lower, upper = (each[charted] for each in band)
    series = [Series("Net outgo", years, flows["net_outgo"][charted], (lower, upper))]
    if flows["premiums"].any():
        series += [
            Series(words(name), years, flows[name][charted], None, "dashes", colour)
            for colour, name in enumerate(("benefits", "premiums"), start=1)
        ]
    return [
        Chart("Expected cash flows", f"Year from {request.valuation_date}", "Undiscounted", series)
    ]


def _stresses(result: ValuationResult, request: ValuationRequest, money: Digits) -> list[Part]:
    if not (request.stresses and result.stresses):
        return []
    inflation = request.stresses.expense_inflation
    found = [
        {
            "stress": words(each.stress),
            "size": shown(each.size, "share")
            + f", inflation {100 * (inflation or 0):+g}%"
            * bool(inflation and each.stress == "expenses"),
            "policies_made_worse": each.policy_count,
            "rise_in_liability": each.change,
            "netted_over_the_book": each.netted_change,
        }
        for each in result.stresses
    ]
    about = "A stress touches only the policies that it makes worse. Netted, it touches all."
    parts: list[Part] = [Grid("Each alone", about, columns_of(found), {"": money})]
    if result.solvency_ii:
        about = "By the standard formula. Life joins the others by its correlations."
        parts.append(
            Grid("Solvency II", about, columns_of([dict(result.solvency_ii)]), {"": money})
        )
    return parts


def _change(result: ValuationResult, money: Digits) -> list[Part]:
    if not (compared := result.comparison):
        return []
    lines = [
        (f"On {compared.compare_with}", compared.before),
        *((words(cause), change) for cause, change in compared.causes.items() if change),
        (f"On {result.basis}", compared.after),
    ]
    about = f"For {compared.policy_count:,} policies. Each cause is measured after those above it."
    found = columns_of([{"step": step, "liability": value} for step, value in lines])
    return [Grid(f"From {compared.compare_with}", about, found, {"": money})]


def _reconciliation(result: ValuationResult) -> Grid:
    idle = result.not_in_force
    counts = {
        "valued": result.policy_count,
        "could_not_be_valued": result.error_count,
        "had_left": idle.exited,
        "had_run_their_term": idle.ended,
        "issued_later": idle.issued_later,
    }
    found = columns_of([counts | {"in_the_file": sum(counts.values())}])
    return Grid("Rows", "What became of each row of the book.", found, {"": Digits(0)})
