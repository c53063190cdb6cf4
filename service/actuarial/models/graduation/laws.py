"""Five laws of mortality, as cases of Perks's, fitted by Poisson likelihood.

The rate at age x is (C + g) / (1 + R g), with g = exp(a + b (x + 1/2)). They are fitted and drawn
in C and R, whose errors are near normal, and reported as c = ln C and r = ln R.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.models.gompertz_makeham import Ratio, fit_curve, poisson_deviance
from service.actuarial.problems import InputError

Law = Literal["gompertz", "makeham", "beard", "perks", "kannisto"]

NAMES = ("a", "b", "c", "r")
_A, _B, _C, _R = range(4)
_FREE: dict[Law, list[int]] = {
    "gompertz": [_A, _B],
    "makeham": [_A, _B, _C],
    "beard": [_A, _B, _R],
    "perks": [_A, _B, _C, _R],
    "kannisto": [_A, _B],
}
SPARE_AGES = 3
"""A law needs deaths at this many more ages than it has parameters."""
_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """`values` are a, b, C and R, and `covariance` is that of the `free` ones.

    `dropped` names those whose best value is zero.
    """

    values: Floats
    free: list[int]
    covariance: Floats
    deviance: float
    dropped: list[str]

    @property
    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each free parameter as it is reported, with its standard error."""
        found = zip(self.free, self.values[self.free], np.diag(self.covariance) ** 0.5, strict=True)
        return {
            NAMES[place]: (value, error) if place < _C else (np.log(value), error / value)
            for place, value, error in found
        }

    def rates(self, ages: Ints) -> Floats:
        return _rates(self.values[:, None], _middles(ages))

    def paths(self, random: np.random.Generator, count: int, ages: Ints) -> Floats:
        """`(path, age)` rates. A draw with a negative C or R is no law, and is drawn again."""
        root, kept = np.linalg.cholesky(self.covariance), np.empty((0, 4))
        while len(kept) < count:
            draws = np.tile(self.values, (count, 1))
            draws[:, self.free] += random.standard_normal((count, len(self.free))) @ root.T
            kept = np.vstack([kept, draws[(draws[:, _C:] >= 0).all(axis=1)]])
        return _rates(kept[:count].T[..., None], _middles(ages))


def fit_law(law: Law, ages: Ints, deaths: Floats, exposure: Floats) -> FittedLaw:
    free, seen = _FREE[law], exposure > 0
    if (count := np.count_nonzero(deaths)) < len(free) + SPARE_AGES:
        raise InputError(
            "too_little_data",
            f"method: {law} needs deaths at {len(free) + SPARE_AGES} ages or more, and there are "
            f"deaths at {count}. Widen `ages`, or give a `standard_id` instead of a law.",
        )
    times, counts = _middles(ages[seen]), Ratio(deaths[seen][None], exposure[seen][None])
    fits = []
    if gompertz := fit_curve(times, counts, (0, 2), "poisson"):
        start = np.array([*gompertz.curve.coefficients[0], 0, law == "kannisto"])
        for terms in (each for name, each in _FREE.items() if name != "kannisto"):
            if set(terms) <= set(free) and (found := _maximum(start, terms, times, counts)):
                dropped = [NAMES[place] for place in free if place not in terms]
                fits.append(FittedLaw(found[0], terms, *found[1:], dropped))
    if not fits:
        raise InputError("not_converged", f"method: no {law} curve fits these deaths best.")
    return min(fits, key=lambda fit: fit.deviance)


def _middles(ages: Ints) -> Floats:
    return np.asarray(ages + 0.5, float)


def _rates(values: Floats, times: Floats) -> Floats:
    a, b, constant, slowing = values
    growth = np.exp((a + b * times).clip(-200, 200))
    rates: Floats = (constant + growth) / (1 + slowing * growth)
    return rates


def _maximum(
    start: Floats, free: list[int], times: Floats, counts: Ratio
) -> tuple[Floats, Floats, float] | None:
    """The values, covariance and deviance by Fisher scoring; None unless C and R are positive."""

    def deviance(values: Floats) -> float:
        return float(poisson_deviance(counts, _rates(values[:, None], times)[None])[0])

    def score(values: Floats) -> tuple[Floats, Floats]:
        """With the expected information."""
        rates, growth = _rates(values[:, None], times), np.exp(values[_A] + values[_B] * times)
        by_level = growth * (1 - values[_R] * rates)
        slopes = np.array([by_level, by_level * times, np.ones(len(times)), -growth * rates])[free]
        slopes /= 1 + values[_R] * growth
        gaps = counts.events[0] / rates - counts.exposure[0]
        return slopes @ gaps, (slopes * counts.exposure[0] / rates) @ slopes.T

    values, basis = start, np.eye(4)[free]
    for _ in range(_ITERATIONS):
        gradient, information = score(values)
        scales = np.diag(information) ** -0.5
        balanced = information * np.outer(scales, scales)
        if np.linalg.cond(balanced) > 1e12:
            return None
        step = scales * np.linalg.solve(balanced, gradient * scales)
        if step @ gradient < 1e-16:
            break
        ceiling = deviance(values) * (1 + 1e-12) + 1e-12
        trials = (values + step @ basis / 2**halvings for halvings in range(40))
        values = next((trial for trial in trials if deviance(trial) <= ceiling), values)
    else:
        return None
    nudges = 1e-4 * scales[:, None] * basis
    slopes = np.array([score(values - each)[0] - score(values + each)[0] for each in nudges])
    observed = (slopes * scales + (slopes * scales).T) / 4e-4
    if (values[free[2:]] <= 0).any() or np.linalg.eigvalsh(observed)[0] <= 0:
        return None
    return values, np.linalg.inv(observed) * np.outer(scales, scales), deviance(values)
