"""The populations with the lowest mortality, and how far behind them another is."""

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.forecast.calibration.dynamics import long_run_change, long_run_shape

KNOTS = (0, 1, 5, 10, 15, 20, 30, 40, 50, 60, 70, 80, 89)
POOLED_YEARS = 5

# fmt: off
LEADERS: dict[int, tuple[tuple[float, ...], ...]] = {
    1959: ((3.98, 6.46, 7.64, 8.19, 7.89, 7.61, 7.11, 6.31, 5.46, 4.58, 3.49, 2.33, 1.48),
           (3.73, 6.29, 7.28, 7.73, 7.26, 6.46, 6.61, 6.06, 5.01, 4.03, 3.11, 2.15, 1.30)),
    1969: ((4.25, 6.78, 7.77, 8.41, 8.00, 7.63, 7.27, 6.47, 5.58, 4.75, 3.68, 2.53, 1.57),
           (3.97, 6.59, 7.33, 7.78, 7.24, 6.48, 6.48, 5.93, 4.99, 4.05, 3.16, 2.27, 1.44)),
    1979: ((4.66, 7.25, 8.15, 8.60, 8.00, 7.66, 7.51, 6.58, 5.67, 4.84, 3.90, 2.76, 1.75),
           (4.43, 6.99, 7.64, 8.16, 7.30, 6.40, 6.74, 6.04, 5.04, 4.10, 3.20, 2.33, 1.53)),
    1989: ((5.05, 7.59, 8.70, 8.98, 8.32, 7.83, 7.66, 6.83, 5.86, 5.03, 4.04, 2.86, 1.80),
           (4.83, 7.55, 8.32, 8.60, 7.65, 6.66, 6.87, 6.33, 5.33, 4.29, 3.31, 2.34, 1.55)),
    1999: ((5.53, 7.97, 9.10, 9.13, 8.37, 8.09, 7.87, 7.06, 6.03, 5.19, 4.22, 3.02, 1.91),
           (5.30, 7.91, 8.56, 9.10, 8.04, 7.04, 7.11, 6.50, 5.63, 4.56, 3.55, 2.50, 1.60)),
    2009: ((5.74, 8.23, 9.39, 9.68, 8.87, 8.32, 8.17, 7.28, 6.22, 5.37, 4.43, 3.25, 2.02),
           (5.56, 8.12, 9.21, 9.35, 8.50, 7.28, 7.36, 6.83, 5.81, 4.85, 3.87, 2.76, 1.71)),
    2019: ((6.07, 8.61, 9.55, 9.95, 9.21, 8.61, 8.16, 7.49, 6.52, 5.62, 4.68, 3.40, 2.17),
           (5.91, 8.52, 9.54, 9.72, 8.67, 7.67, 7.36, 6.88, 5.99, 5.04, 4.11, 2.96, 1.84)),
}
# fmt: on
"""-ln m at the knots, for women and then men, in the five years to each of these.

It is of the six populations, among 23 of the Human Mortality Database (www.mortality.org), that
then lived longest. `benchmarks/estimate_dynamics.py` prints it.
"""

LARGEST_LAG = 1.5
"""The reference populations say little of a wider one."""

AGE_REACH = 8


def lag(log_rates: Floats, ages: Ints, year: int, sex: str, improvement: float) -> Floats:
    """`(age,)`: how far ln m is above the leaders', smoothed over age, and zero where it is not.

    The leaders' rates are the last known by `year`, carried on at `improvement`, so a backtest
    sees none of their later years. Before the first, there is no lag.
    """
    known, compared = [each for each in LEADERS if each <= year], ages <= KNOTS[-1]
    if not known or not compared.any():
        return np.zeros(len(ages))
    women, men = -np.array(LEADERS[max(known)])
    at_knots = {"female": women, "male": men}.get(sex, (women + men) / 2)
    elapsed = year - max(known) + POOLED_YEARS // 2
    leading = np.interp(ages, KNOTS, at_knots) + elapsed * long_run_change(improvement, ages)
    nearness = np.exp(-0.5 * ((ages[:, None] - ages[compared]) / AGE_REACH) ** 2)
    behind = nearness @ (log_rates - leading)[compared].clip(0, LARGEST_LAG) / nearness.sum(axis=1)
    return np.asarray(behind * long_run_shape(ages) / long_run_shape(ages.clip(max=KNOTS[-1])))
