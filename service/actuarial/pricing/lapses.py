"""Lapses: the same on every mortality path, so they are weights on a contract's cash flows."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.pricing.cash_flows import MONTHS
from service.actuarial.pricing.products import Contract


def by_policy_year(values: tuple[float, ...], years: int) -> Floats:
    """A list whose last value holds, and is 0 if there is none."""
    return np.array(values or (0.0,), dtype=float).take(np.arange(years), mode="clip")


@dataclass(frozen=True)
class Lapses:
    """`rates` are the shares of each policy year's survivors who leave, at its end or `monthly`.

    They leave just before any payment due that day. Nobody lapses on the day on which the cover
    ends or an annuity starts, or after it.
    """

    rates: tuple[float, ...] = ()
    monthly: bool = False

    def __bool__(self) -> bool:
        return any(self.rates)

    def staying(self, contract: Contract, duration: int = 0) -> Floats:
        """By policy month from 0: the share of those in force at `duration` yet to lapse."""
        kept = np.ones(contract.years * MONTHS + 1)
        yearly = 1 - by_policy_year(self.rates, contract.years)
        if self.monthly:
            kept[1:] = (yearly ** (1 / MONTHS)).repeat(MONTHS)
        else:
            kept[MONTHS::MONTHS] = yearly
        kept[: duration * MONTHS + 1] = 1
        kept[contract.lapse_years * MONTHS :] = 1
        return kept.cumprod()
