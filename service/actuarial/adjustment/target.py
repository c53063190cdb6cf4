"""Projecting to a target life expectancy at birth, as national statistics offices do."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.mortality import life_table
from service.actuarial.mortality.projection import Projection, close, closed_probabilities
from service.actuarial.mortality.surface import LOWEST_RATE, Layer, Surface, Term
from service.actuarial.problems import InputError

AGES: Ints = np.arange(life_table.LAST_AGE + 1)
ALPHAS: Floats = np.linspace(3, -3, 6001)
"""Interpolating between these misses a target by under 0.00001 years."""


@dataclass(frozen=True)
class LogisticTrend:
    """e0 = lower + (upper - lower) / (1 + exp(-(intercept + slope (year - origin))))."""

    lower: float
    upper: float
    origin: int
    intercept: float
    slope: float

    @classmethod
    def fit(cls, years: Ints, expectancies: Floats, lower: float, upper: float) -> Self:
        """Least squares on ln((e0 - lower) / (upper - e0)); the origin is the last year."""
        outside = (expectancies <= lower) | (expectancies >= upper)
        if outside.any():
            raise InputError(
                "outside_logistic_bounds",
                f"logistic: the life expectancy of {expectancies[outside][0]:g} in "
                f"{years[outside][0]} is not strictly between {lower:g} and {upper:g}. "
                "Widen `lower` and `upper`.",
            )
        origin = int(years.max())
        logits = np.log((expectancies - lower) / (upper - expectancies))
        slope, intercept = np.polyfit(years - origin, logits, 1)
        return cls(lower, upper, origin, float(intercept), float(slope))

    def at(self, years: Ints) -> Floats:
        logits = self.intercept + self.slope * (years - self.origin)
        return self.lower + (self.upper - self.lower) * np.exp(-np.logaddexp(0, -logits))


def blend(weighted: list[tuple[float, Floats]]) -> Floats:
    """The weighted mean of `(scenario, year)` series; one with a single row has no paths."""
    total = sum(weight for weight, _ in weighted)
    first, *others = (weight / total * series for weight, series in weighted)
    return sum(others, first)


def differentials(means: dict[str, float]) -> dict[str, float]:
    """Each region's life expectancy over the unweighted mean of the regions, less 1."""
    overall = sum(means.values()) / len(means)
    return {region: mean / overall - 1 for region, mean in means.items()}


def closed_standard(probabilities: Floats) -> Floats:
    """m at ages 0 to 120 from a table's q at ages 0 onward, continued where q reaches 1 or ends."""
    usable = int(np.argmax(np.append(probabilities, 1) >= 1))
    if usable == 0:
        raise InputError("unusable_standard", "standard_id: the table has no survivors of age 0.")
    rates = life_table.central_rates(probabilities[:usable], np.arange(usable))[: len(AGES)]
    term = Term.static(np.log(rates.clip(LOWEST_RATE))[None], 1)
    year = np.zeros(1, dtype=np.int64)
    closed: Floats = close(Surface(AGES[:usable], year, (Layer((term,)),))).rates(AGES, year)[0]
    return closed


def brass(standard: Floats, years: Ints, targets: Floats) -> tuple[Projection, Floats]:
    """Tables whose e0 are the `(scenario, year)` targets, and the alpha that gives each.

    With Y = ln((1 - l) / l) / 2, each table is Y = alpha + the Y of `standard`, which is m at
    ages 0 to 120.
    """
    probabilities = life_table.death_probabilities(standard, AGES).clip(LOWEST_RATE, 1 - 1e-9)
    log_survival = np.log1p(-probabilities).cumsum()
    logits = (np.log(-np.expm1(log_survival)) - log_survival) / 2

    def surface(alphas: Floats, over: Ints) -> Surface:
        shift = Term(np.ones((1, 1, len(AGES))), alphas[:, None, :])
        return Surface(AGES, over, (Layer((Term.static(logits[None], len(over)), shift), "brass"),))

    rates = np.exp(surface(ALPHAS[:, None], years[:1]).log_rates(AGES, years[:1]))
    reachable = life_table.years_lived(closed_probabilities(rates, AGES), AGES).sum(axis=-1)
    beyond = (targets[0] < reachable[0]) | (targets[0] > reachable[-1])
    if beyond.any():
        raise InputError(
            "target_out_of_reach",
            f"The target of {targets[0, beyond][0]:.2f} years in {years[beyond][0]} is outside the "
            f"{reachable[0]:.1f} to {reachable[-1]:.1f} that this standard can give. Check the "
            "targets, or choose a standard nearer to them.",
        )
    alphas = np.interp(targets, reachable, ALPHAS)
    return close(surface(alphas, years)), alphas
