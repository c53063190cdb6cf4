"""Discounting at a flat rate or along a zero-coupon curve."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import log1p
from typing import Self

import numpy as np

from service.actuarial.arrays import Floats


@dataclass(frozen=True)
class Discount:
    """Yearly effective spot `rates` for increasing `terms`, seen from `elapsed` years on.

    Forward rates are constant between terms. Past the last term its spot rate holds.
    """

    terms: tuple[float, ...]
    rates: tuple[float, ...]
    elapsed: float = 0.0

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls((np.inf,), (rate,))

    def __call__(self, times: Floats) -> Floats:
        """The value now of 1 due at each of `times`, in years from now."""
        if len(self.rates) == 1:
            return np.exp(times * -log1p(self.rates[0]))
        force = self._force(times + self.elapsed) - self._force(np.float64(self.elapsed))
        factors: Floats = np.exp(-force)
        return factors

    @property
    def kinks(self) -> Floats:
        """The times at which the forward rate changes, where an integral should be split."""
        return np.array(
            [term - self.elapsed for term in self.terms if self.elapsed < term < np.inf]
        )

    def after(self, years: float) -> Self:
        """The forward curve that this one implies."""
        return replace(self, elapsed=self.elapsed + years)

    def _force(self, times: Floats | np.float64) -> Floats:
        """The force of interest, integrated from the curve's own date."""
        terms, integrals, last = self._points
        within = np.interp(times, terms, integrals)
        return np.asarray(np.where(times < terms[-1], within, times * last))

    @cached_property
    def _points(self) -> tuple[Floats, Floats, float]:
        forces = np.log1p(self.rates)
        return np.append(0.0, self.terms), np.append(0.0, forces * self.terms), forces[-1]
