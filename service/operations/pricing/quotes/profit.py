"""A profit test, as a quote shows it."""

from typing import Literal, get_args

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import band
from service.actuarial.pricing.profit import ProfitTest
from service.notices import Notice
from service.notices.pricing import NO_SINGLE_IRR
from service.operations.core.shapes import Answer

ProfitField = Literal[
    "npv", "npv_lower", "npv_upper", "loss_probability", "irr", "margin", "payback_year"
]
PROFIT_FIELDS: tuple[ProfitField, ...] = get_args(ProfitField)
_LINES = ("premiums", "expenses", "commission", "claims", "surrenders")


class ProfitYear(Answer):
    """Expected sums for each policy issued, which add up to `signature`. Year 0 is the issue."""

    year: int
    in_force: float
    """At the end of the year."""
    premiums: float
    expenses: float
    commission: float
    claims: float
    """All benefits, on survival too."""
    surrenders: float
    interest: float
    change_in_reserve: float
    reserve: float | None
    """For each policy in force at the end of the year, after that day's maturities."""
    profit: float | None
    """For each policy in force at the start of the year."""
    signature: float


class ProfitBands(Answer):
    npv: tuple[float, float]


class ProfitSummary(Answer):
    """The profit expected from one policy."""

    premium: float
    """The yearly total that was tested."""
    discount_rate: float | None
    """Null where profits are discounted along the curve of `interest`."""
    npv: float
    """The net present value of the signature."""
    irr: float | None
    """The internal rate of return; null unless there is exactly one."""
    irrs: list[float]
    """Every rate at which the net present value is zero."""
    margin: float | None
    """`npv` over the present value of the premiums."""
    payback_year: int | None
    """By whose end the discounted profits have made good the losses; null if they never do."""
    bands: ProfitBands | None
    """Over the mortality's paths, with the premium and the reserves as they are."""
    loss_probability: float | None
    """The share of those paths whose net present value is below zero."""
    years: list[ProfitYear]


def figures(test: ProfitTest, level: float) -> dict[str, float | None]:
    """In the order of `PROFIT_FIELDS`."""
    paths, rates = test.npv[1:], test.rates_of_return
    lower, upper = band(test.npv[:, None], level)[:, 0].tolist() if len(paths) else (None, None)
    return {
        "npv": float(test.npv[0]),
        "npv_lower": lower,
        "npv_upper": upper,
        "loss_probability": float((paths < 0).mean()) if len(paths) else None,
        "irr": rates[0] if len(rates) == 1 else None,
        "margin": test.margin,
        "payback_year": test.payback_year,
    }


def irr_notices(test: ProfitTest) -> list[Notice]:
    rates = test.rates_of_return
    if len(rates) == 1:
        return []
    if rates:
        listed = " and ".join(f"{rate:.2%}" for rate in rates)
        return [NO_SINGLE_IRR(f"The profits have {len(rates)} rates of return, {listed}. Use npv.")]
    why = "no rate makes their value zero" if test.signature.min() < 0 else "no year makes a loss"
    return [NO_SINGLE_IRR(f"The profits have no rate of return, since {why}. Use npv.")]


def summarise(test: ProfitTest, premium: float, level: float) -> ProfitSummary:
    found = figures(test, level)
    ends = found.pop("npv_lower"), found.pop("npv_upper")
    columns = {
        "year": range(len(test.signature)),
        "in_force": test.in_force.tolist(),
        **dict(zip(_LINES, test.lines.tolist(), strict=True)),
        "interest": test.interest.tolist(),
        "change_in_reserve": test.change_in_reserve.tolist(),
        "reserve": _each(test.reserves, test.in_force),
        "profit": _each(test.signature, np.append(1.0, test.in_force[:-1])),
        "signature": test.signature.tolist(),
    }
    rows = zip(*columns.values(), strict=True)
    return ProfitSummary(
        **found,
        premium=premium,
        discount_rate=test.rate.rates[0] if len(test.rate.rates) == 1 else None,
        irrs=test.rates_of_return,
        bands=None if ends[0] is None else ProfitBands(npv=ends),
        years=[ProfitYear(**dict(zip(columns, row, strict=True))) for row in rows],
    )


def _each(sums: Floats, in_force: Floats) -> list[float | None]:
    pairs = zip(sums.tolist(), in_force.tolist(), strict=True)
    return [total / count if count > 1e-200 else None for total, count in pairs]
