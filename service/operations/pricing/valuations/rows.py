"""A valuation's cash flows, groups, policies and paths, as columns."""

import json
from typing import Literal

import numpy as np

from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.in_force.policies import months_after
from service.actuarial.pricing.in_force.schedule import PARTS, SIGNS
from service.formats.writing import Columns
from service.notices import Notice, Remedy
from service.notices.valuations import NO_MONTHLY_BANDS
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.data.books import load_book
from service.operations.pricing.valuations.chunks import groups_of
from service.operations.pricing.valuations.run import KIND
from service.operations.pricing.valuations.selection import VALUED
from service.operations.pricing.valuations.totals import GROUPS, TOTALS

Step = Literal["year", "month"]
Rows = tuple[Columns, list[Notice]]


def cash_flows(context: Context, id: str, step: Step) -> Rows:
    record = records.load(context, id, KIND)
    arrays = records.load_arrays(context, id, f"{TOTALS}flows", f"{TOTALS}bands/{step}")
    months, warnings = MONTHS if step == "year" else 1, records.warnings_of(record)
    by_month = arrays[f"{TOTALS}flows"]
    flows = by_month.reshape(len(PARTS), by_month.shape[1] // months, months).sum(axis=-1)
    bands = arrays.get(f"{TOTALS}bands/{step}")
    if bands is None:
        bands = np.full((2, flows.shape[1]), np.nan)
        remedy = Remedy("POST /v1/valuations", record.request | {"monthly_bands": True})
        warnings.append(NO_MONTHLY_BANDS(remedy=remedy))
    steps = np.arange(np.flatnonzero(flows.any(axis=0)).max(initial=-1) + 1)
    day = np.array([record.request["valuation_date"]], "M8[D]")
    parts = dict(zip(PARTS, flows[:, steps], strict=True))
    columns = {step: steps + 1, "start": months_after(day, steps * months).astype(str).tolist()}
    columns |= {"premiums": parts["premiums"], **parts, "net_outgo": SIGNS @ flows[:, steps]}
    return columns | {
        "net_outgo_lower": bands[0, steps],
        "net_outgo_upper": bands[1, steps],
    }, warnings


def groups(context: Context, id: str) -> Rows:
    record = records.load(context, id, KIND)
    stored = records.load_arrays(context, id, TOTALS + GROUPS)
    (content,) = (stored or records.load_arrays(context, id, GROUPS)).values()
    names, rows = json.loads(content.tobytes())
    return {name: [row[name] for row in rows] for name in names}, records.warnings_of(record)


def paths(context: Context, id: str) -> Rows:
    record = records.load(context, id, KIND)
    (totals,) = records.load_arrays(context, id, f"{TOTALS}paths").values()
    return {"path": np.arange(len(totals)) + 1, "liability": totals}, records.warnings_of(record)


def policies(context: Context, id: str, only_errors: bool = False) -> Rows:
    """Those in force, in the order of the file."""
    record = records.load(context, id, KIND)
    arrays = records.load_arrays(context, id, "outcomes", "parts", "refusals")
    book, outcomes = load_book(context, record.request["book_id"]), arrays["outcomes"]
    index = np.flatnonzero((outcomes >= 0) | ((outcomes == VALUED) & (not only_errors)))
    parts = np.full((len(PARTS), len(book)), np.nan)
    parts[:, outcomes == VALUED] = arrays["parts"]
    refusals = np.array([*json.loads(arrays["refusals"].tobytes()), [None, None]], object)
    codes, details = refusals[outcomes[index].clip(-1)].T
    numbers, names, _ = groups_of(book, record.request["group_by"])
    columns = {
        "row": book.rows[index],
        "policy_id": book.policy_ids(index),
        **{name: np.array(each, object)[numbers[index]] for name, each in names.items()},
        "liability": SIGNS @ parts[:, index],
        **dict(zip(PARTS, parts[:, index], strict=True)),
    }
    return columns | {"error_code": codes, "error": details}, records.warnings_of(record)
