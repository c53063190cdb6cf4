"""The parts that reports and workbooks share: data, assumptions, charts, backtests and ids."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from models_store import records as store
from models_store.records import Record
from service import VERSION
from service.actuarial.experience.dataset import Sex
from service.formats.documents.parts import (
    PERCENT,
    Chart,
    Digits,
    Facts,
    Grid,
    Part,
    Series,
    Warnings,
)
from service.formats.writing import Columns
from service.notices import Notice
from service.operations.core import records, runs
from service.operations.core.context import Context
from service.operations.core.shapes import as_json, dotted
from service.operations.mortality.interface import Mortality, load_mortality
from service.operations.mortality.life_tables.rows import at_age, life_table
from service.operations.mortality.life_tables.view import Choice
from service.operations.mortality.projections.rows import history
from service.operations.pricing.bases import Basis

LEVEL = 0.95
AGE = 65
YEARS_CHARTED = 40
OLDEST_CHARTED = 100
MOST_BACKTESTS = 6

_ALWAYS_SHOWN = ("model", "uncertainty", "closure", "simulations", "seed")
_SHARES = re.compile(
    r"interest|lapses|commission|surrender_values|share|inflation|margin|irr|discount_rate"
    r"|multiplier|weight|improvement|catch_up|\.rate"
)


def words(name: str) -> str:
    return name.replace("_", " ").replace(".", ": ").capitalize()


def shown(value: Any, name: str = "") -> str:
    """A value of a request, as people read it."""
    if isinstance(value, list):
        if len(value) == 2 and name.endswith(("ages", "years", "period")) and "exclude" not in name:
            return f"{value[0]} to {value[1]}"
        return ", ".join(shown(each, name) for each in value) or "none"
    if isinstance(value, dict):
        pairs = (f"{key} {shown(each, '.' + key)}" for key, each in dotted(value).items())
        return f"({', '.join(pairs)})"
    if isinstance(value, float):
        return f"{100 * value:.10g}%" if _SHARES.search(name) else f"{value:,.12g}"
    return "none" if value is None else value if isinstance(value, str) else json.dumps(value)


def columns_of(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {words(name): [row[name] for row in rows] for name in rows[0]}


def title_of(record: Record) -> str:
    return f"{words(record.kind)}: {record.name or record.id}"


def data(chain: Iterable[Record]) -> list[Part]:
    """The uploads."""
    rows = [
        {"kind": words(record.kind), "name": record.name, "covers": _coverage(record.result or {})}
        for record in chain
        if not record.inputs
    ]
    return [Grid("Files", "As they were uploaded.", columns_of(rows))]


def _coverage(result: dict[str, Any]) -> str:
    spans = (
        f"{name} {shown(result[name], name)}" for name in ("ages", "years") if result.get(name)
    )
    count = [f"{result['policy_count']:,} policies"] if "policy_count" in result else []
    return ", ".join([*filter(None, result.get("sexes") or [result.get("sex")]), *spans, *count])


def assumptions(context: Context, basis: Basis) -> Facts:
    def text(name: str, value: Any) -> str:
        record = context.record(value) if records.is_id(value) else None
        return title_of(record) if record else shown(value, name)

    fields = dotted(as_json(basis.request)).items()
    given = ((name, value) for name, value in fields if value or name == "interest")
    return Facts({words(name): text(name, value) for name, value in given if name != "name"})


def methods(chain: Iterable[Record]) -> list[Part]:
    """Each step from the files to the rates."""
    rows = [
        {"step": title_of(record), "choices": "; ".join(_choices(record))}
        for record in chain
        if record.inputs and record.kind != "basis"
    ]
    about = "From the files to the rates. Other choices are the defaults."
    return [Grid("Steps", about, columns_of(rows))] if rows else []


def _choices(record: Record) -> Iterator[str]:
    kind, result = runs.kinds().get(record.kind), record.result or {}
    fields = kind.request.model_fields.items() if kind else ()
    defaults = to_jsonable_python({n: each.default for n, each in fields}, fallback=lambda _: None)
    for name, value in dotted(record.request).items():
        is_usual = name not in _ALWAYS_SHOWN and value == defaults.get(name, False)
        if name != "name" and not is_usual and not records.is_id(value):
            yield f"{words(name).lower()} {shown(value, name)}"
    yield from filter(None, [result.get("formula")])


def cautions(chain: Iterable[Record], notices: Sequence[Notice]) -> list[Part]:
    """`notices` are the answer's own. The chain's other cautions were dealt with on the way."""
    codes = {each.code for each in notices}
    met = (each for record in chain for each in records.warnings_of(record))
    rest = dict.fromkeys(w.message for w in met if w.severity == "caution" and w.code not in codes)
    about = "These do not reach the figures here. Most were mended, or left out, by a later step."
    found = Grid("Also found", about, {"Finding": [each.replace("`", "") for each in rest]})
    return [Warnings(notices), *([found] if rest else [])]


def mortality_charts(context: Context, ids: Mapping[Sex, str], year: int | None) -> list[Part]:
    """Life expectancy by year, where rates change with time; and rates by age."""
    by_age, by_year = [], []
    for colour, (sex, id) in enumerate(ids.items()):
        mortality, name = load_mortality(context, id), sex.capitalize()
        if mortality.products != Mortality.products:
            continue
        timeline = mortality.timeline
        when = min(max(year or 0, timeline.first_year), timeline.last_year) if timeline else None
        table = life_table(context, id, Choice(when), LEVEL)[0]
        by_age.append(_series(name, table, "age", "q", table["age"] <= OLDEST_CHARTED, colour))
        if timeline and mortality.ages[0] <= AGE < mortality.ages[1]:
            table = life_table(context, id, Choice(), LEVEL, age=AGE)[0]
            near = table["year"] < (when or 0) + YEARS_CHARTED
            by_year.append(_series(name, table, "year", "e", near, colour))
            seen = at_age(history(context, id), AGE)
            if np.isfinite(seen["e"]).any():
                dots = Series(f"{name}, observed", seen["year"], seen["e"], None, "dots", colour)
                by_year.append(dots)
    title = "Probability of death" + f" in {year}" * bool(by_year and year)
    charts = [
        Chart(f"Period life expectancy at {AGE}", "Year", "Years", by_year),
        Chart(title, "Age", "q (log scale)", by_age, logarithmic=True),
    ]
    drawn: list[Part] = [each for each in charts if each.series]
    banded = any(len(series.points) > 2 for series in by_age)
    return drawn + [f"Bands hold {LEVEL:.0%} of the simulated paths."] * banded


def _series(name: str, table: Mapping[str, Any], x: str, y: str, kept: Any, colour: int) -> Series:
    band = table[f"{y}_lower"][kept], table[f"{y}_upper"][kept]
    return Series(name, table[x][kept], table[y][kept], band, colour=colour)


def backtests(context: Context, chain: Iterable[Record]) -> list[Part]:
    """Those that anyone has run on the data."""
    with context.engine.connect() as connection:
        found = [
            each
            for record in chain
            if record.kind == "dataset"
            for each in store.newest(
                connection, "backtest", MOST_BACKTESTS, input_id=record.id
            ).values()
        ]
    digits = {"Inside": PERCENT, "Bias": Digits(3), "Mean": Digits(3)}
    grids: list[Part] = []
    for record in found:
        rows = [
            {"model": model["label"], "outcomes": scores["count"], "bias": scores["bias"]}
            | {"mean_absolute_error": scores["mean_absolute_error"]}
            | {f"inside_{level}%": scores[f"coverage_{level}"] for level in (80, 95)}
            for model in (record.result or {}).get("models", ())
            if (scores := model["log_rate"])
        ]
        request = record.request
        about = (
            f"Forecasts of ln m for {request['sex']} lives, from {shown(request['origins'])}, "
            f"up to {request['horizon']} years ahead ({record.id})."
        )
        grids += [Grid(record.name or "Backtest", about, columns_of(rows), digits)] if rows else []
    return grids


def identities(chain: Iterable[Record]) -> list[Part]:
    rows = [
        {"id": record.id, "name": record.name, "made": f"{record.created_at:%Y-%m-%d}"}
        | {"by": record.created_by, "version": record.lifecast_version}
        for record in chain
    ]
    about = "None of them ever changes. Each holds its request, with every default and seed."
    return [
        Grid("Records", about, columns_of(rows)),
        f"This page was written by Lifecast {VERSION}.",
    ]
