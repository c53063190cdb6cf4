"""Actual over expected, with intervals and credibility. Every array is `(group,)`.

Deaths are Poisson and policies independent. A is actual, E expected, and B the expected sum of the
squares of the claims, which by lives is E. The ratio m = A / E then has the variance m B / E^2.
"""

from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import tails

FULL_CREDIBILITY = (1.6448536269514722 / 0.05) ** 2
"""About 1,082 deaths put a ratio within 5% with probability 90%."""


def quotient(above: Floats, below: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    found: Floats = np.divide(above, below, out=np.full(np.shape(above), np.nan), where=below > 0)
    return found


def share_interval(events: Floats, trials: Floats, level: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's, for lapses."""
    from scipy.special import betaincinv

    low, high = tails(level)
    rest = trials - events
    return (
        np.where(events > 0, betaincinv(events, rest + 1, low), 0.0),
        np.where(rest > 0, betaincinv(events + 1, rest, high), 1.0),
    )


class Ratio(NamedTuple):
    actual: Floats
    expected: Floats
    squares: Floats

    @property
    def value(self) -> Floats:
        return quotient(self.actual, self.expected)

    @property
    def standard_error(self) -> Floats:
        return quotient(np.sqrt(self.value * self.squares), self.expected)

    @property
    def claims(self) -> Floats:
        """How many claims of one size would tell as much. By lives, the deaths."""
        return self.actual * quotient(self.expected, self.squares)

    def interval(self, level: float) -> tuple[Floats, Floats]:
        """The exact Poisson interval for that many claims. With none, it has an upper bound."""
        from scipy.special import gammaincinv

        (low, high), claims = tails(level), self.claims
        each = quotient(self.squares, self.expected**2)
        lower = np.where(claims > 0, gammaincinv(claims, low), 0.0)
        return lower * each, gammaincinv(claims + 1, high) * each

    def limited_fluctuation(self) -> tuple[Floats, Floats]:
        """The credibility Z, and Z m + (1 - Z)."""
        weight = np.minimum(np.sqrt(self.claims / FULL_CREDIBILITY), 1)
        return weight, weight * self.value + 1 - weight

    def buhlmann(self) -> tuple[Floats, Floats]:
        """The credibility Z, and Z m + (1 - Z) M, with M the ratio of all the groups together.

        The variance between groups is the moment estimate, so it needs two groups and a death.
        """
        actual, expected, squares = (each[self.expected > 0] for each in self)
        if len(actual) < 2 or not actual.any():
            return np.full(len(self.actual), np.nan), np.full(len(self.actual), np.nan)
        total = expected.sum()
        overall = actual.sum() / total
        seen = expected @ (actual / expected - overall) ** 2
        by_chance = overall * ((squares / expected).sum() - squares.sum() / total)
        between = max(0.0, (seen - by_chance) / (total - expected @ expected / total))
        weight = between / (between + overall * quotient(self.squares, self.expected**2))
        return weight, weight * self.value + (1 - weight) * overall
