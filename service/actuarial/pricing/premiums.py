"""Premiums and reserves by the equivalence principle, from the values of a contract's streams."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.notices.pricing import COARSE_ROUNDING

Premium = Literal["net_single_premium", "net_premium", "gross_premium"]
PREMIUMS: tuple[Premium, ...] = get_args(Premium)
RoundingMode = Literal["nearest", "up", "down"]

# A premium within this relative distance of a rounding step is on it: 1.005 is stored as 1.00499...
_NOISE = 1e-14
_COARSE = 0.01
ROUNDED_FAR = COARSE_ROUNDING(
    f"Rounding moved a premium by over {_COARSE:.0%}. Is amount the whole sum?"
)


@dataclass(frozen=True)
class Expenses:
    """Initial expenses fall in the first policy year, and renewal expenses in each later one.

    Shares of the premium are paid with it; the others at the start of the year, while in force.
    Only those per policy and year grow with `inflation`.
    """

    initial_per_policy: float = 0.0
    initial_share_of_amount: float = 0.0
    initial_share_of_premium: float = 0.0
    renewal_per_policy: float = 0.0
    renewal_share_of_amount: float = 0.0
    renewal_share_of_premium: float = 0.0
    inflation: float = 0.0
    per_claim: float = 0.0
    per_surrender: float = 0.0

    @property
    def has_fees(self) -> bool:
        """Whether any is a sum of money, and not a share."""
        return any(
            (self.initial_per_policy, self.renewal_per_policy, self.per_claim, self.per_surrender)
        )

    def premium_left(self, first_year: Floats, later_years: Floats) -> Floats:
        """The value of a premium of 1 a year, after the expenses that are a share of it."""
        return first_year * (1 - self.initial_share_of_premium) + later_years * (
            1 - self.renewal_share_of_premium
        )


@dataclass(frozen=True)
class Rounding:
    """As a spreadsheet rounds: halves and `up` go away from zero."""

    decimals: int
    mode: RoundingMode = "nearest"

    def __call__(self, premiums: Floats) -> Floats:
        up, down = 10.0 ** max(self.decimals, 0), 10.0 ** max(-self.decimals, 0)
        steps = np.abs(premiums) * up / down
        if self.mode == "up":
            whole = np.ceil(steps * (1 - _NOISE))
        else:
            whole = np.floor(steps * (1 + _NOISE) + (0.5 if self.mode == "nearest" else 0.0))
        rounded: Floats = np.copysign(whole, premiums) * down / up + 0.0
        return rounded


def moved_far(exact: Floats | float, rounded: Floats | float) -> Bools:
    """Whether a premium needs `ROUNDED_FAR`, as a rate for an amount of 1 would."""
    return np.asarray(np.abs(rounded - exact) > _COARSE * np.abs(exact))


@dataclass(frozen=True, eq=False)
class Tariff:
    """Each premium is amount x `rates` + `fees`. Both are `(contract, premium, scenario)`."""

    rates: Floats
    fees: Floats

    @cached_property
    def unpayable(self) -> Bools:
        """By contract: whether expenses take the whole premium in some scenario."""
        return np.asarray(np.isnan(self.rates[:, -1]).any(axis=-1))


def tariff(values: Floats, expenses: Expenses) -> Tariff:
    """From `(contract, stream, scenario)` values: a risk's four, and any three of `gross`."""
    benefits, first_year, later_years, renewals, *gross = values.swapaxes(0, 1)
    outgo, per_policy, left = gross or (
        benefits + expenses.initial_share_of_amount + expenses.renewal_share_of_amount * renewals,
        expenses.initial_per_policy + expenses.renewal_per_policy * renewals,
        expenses.premium_left(first_year, later_years),
    )
    annuities = first_year + later_years
    left = np.where(left > _NOISE * annuities, left, np.nan)
    rates, fees = np.zeros((2, len(values), len(PREMIUMS), values.shape[-1]))
    rates[:, 0] = benefits
    np.divide(benefits, annuities, out=rates[:, 1])
    np.divide(outgo, left, out=rates[:, 2])
    np.divide(per_policy, left, out=fees[:, 2])
    return Tariff(rates, fees)


def reserves(
    values: Floats, expenses: Expenses, amount: float, net_premium: float, gross_premium: float
) -> tuple[Floats, Floats]:
    """Net and gross prospective reserves `(duration, scenario)` from values by duration.

    The premiums are those charged, so they are the same on every path.
    """
    benefits, first_year, later_years, renewals = values.swapaxes(0, 1)
    costs = renewals * (expenses.renewal_per_policy + expenses.renewal_share_of_amount * amount)
    costs[0] += expenses.initial_per_policy + expenses.initial_share_of_amount * amount
    return (
        difference(amount * benefits, net_premium * (first_year + later_years)),
        difference(
            amount * benefits + costs,
            gross_premium * expenses.premium_left(first_year, later_years),
        ),
    )


def difference(outgo: Floats, income: Floats) -> Floats:
    """Zero where the two differ by rounding error alone, as they do at issue."""
    return np.where(np.abs(outgo - income) <= _NOISE * np.abs(outgo), 0.0, outgo - income)
