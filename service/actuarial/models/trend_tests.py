"""Whether each age's series follows the straight line that a transform assumes."""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import stdtr

from service.actuarial.arrays import Floats, Ints
from service.actuarial.models.fit import Fit
from service.actuarial.models.transforms import estimate_transform

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class TrendTests:
    """Each is `(age,)`, about the least-squares line, and NaN where it cannot be tested.

    - `runs`, `runs_p_value`: runs of residuals of one sign, and the exact chance of so few.
    - `linearity_p_value`: the F test of the line against a parabola.
    - `slope_p_value`: the t test of the line against no trend.
    """

    runs: Ints
    runs_p_value: Floats
    linearity_p_value: Floats
    slope_p_value: Floats

    @property
    def bent(self) -> Ints:
        """The rows in which either test rejects the line."""
        return np.flatnonzero(np.fmin(self.runs_p_value, self.linearity_p_value) < SIGNIFICANCE)


def transform_trend_tests(fit: Fit) -> TrendTests:
    transform = estimate_transform(
        fit.experience, fit.specification, fit.cells, fit.experience.deaths
    )
    return trend_tests(transform.series, fit.years[fit.fitted_years])


def trend_tests(series: Floats, years: Ints) -> TrendTests:
    """`series` is `(age, year)`, with three years or more."""
    level, line, bend = np.linalg.qr(np.vander(years - years.mean(), 3, increasing=True)).Q.T
    rounding = 1e-12 * np.abs(series).max(axis=1)
    residuals = series - np.outer(series @ level, level) - np.outer(series @ line, line)
    rest = residuals - np.outer(series @ bend, bend)
    signs = [row[np.abs(row) > least] > 0 for row, least in zip(residuals, rounding, strict=True)]
    runs = [np.count_nonzero(np.diff(row)) + bool(len(row)) for row in signs]
    chances = [
        chance_of_few_runs(int(count), int(row.sum()), int((~row).sum()))
        for count, row in zip(runs, signs, strict=True)
    ]
    return TrendTests(
        np.array(runs),
        np.array(chances),
        _t_test(series @ bend, rest, len(years) - 3, rounding),
        _t_test(series @ line, residuals, len(years) - 2, rounding),
    )


def chance_of_few_runs(runs: int, above: int, below: int) -> float:
    """The share of all orders of the signs that have at most `runs` runs (Wald and Wolfowitz)."""
    if not (above and below):
        return np.nan

    def splits(blocks_above: int, blocks_below: int) -> int:
        return comb(above - 1, blocks_above - 1) * comb(below - 1, blocks_below - 1)

    halves = ((count // 2, count - count // 2) for count in range(2, runs + 1))
    return sum(splits(a, b) + splits(b, a) for a, b in halves) / comb(above + below, above)


def _t_test(effect: Floats, residuals: Floats, freedom: int, rounding: Floats) -> Floats:
    if freedom < 1:
        return np.full(len(effect), np.nan)
    error = np.maximum(np.sqrt((residuals**2).sum(axis=1) / freedom), rounding + 1e-300)
    chances: Floats = 2 * stdtr(freedom, -np.abs(effect) / error)
    return chances
