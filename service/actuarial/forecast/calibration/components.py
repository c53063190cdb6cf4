"""What the ensemble makes of its own history: levels, cohort effects, trends and residuals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints, nest, unnest
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration.dynamics import long_run_change
from service.actuarial.forecast.calibration.ensemble import Ensemble
from service.actuarial.forecast.calibration.state_space import smoothed
from service.actuarial.models.parameters import cohort_positions


@dataclass(frozen=True, eq=False)
class Components:
    """Each year's estimates rest on all the years, earlier and later.

    `level` and `trend`, the yearly change of the level less its random step, are `(age, year)`.
    `effects` and the `lasting_effects` that a forecast keeps are `(cohort,)`, oldest first.
    `outlook` holds `(age,)` yearly changes of ln m: each member's, and those made from them.
    """

    years: Ints
    level: Floats
    trend: Floats
    effects: Floats
    lasting_effects: Floats
    outlook: dict[str, Floats]

    @classmethod
    def of(cls, ensemble: Ensemble) -> Self:
        space, means, ages = ensemble.state.space, smoothed(ensemble.states), ensemble.ages
        effects = np.append(means[space.cohorts.start, :-1], means[space.cohorts, -1])
        catching_up = -ensemble.catch_up * ensemble.lag
        outlook = ensemble.trends | {
            "catch_up": catching_up,
            "improvement": ensemble.trend + catching_up,
            "long_run": long_run_change(ensemble.long_run_improvement, ages),
        }
        return cls(
            ensemble.history.years,
            means[space.levels],
            space.long_run[:, None] + space.shapes @ means[space.trends],
            effects,
            effects * ensemble.lasting_share(ages[0] + np.arange(len(effects))[::-1]),
            outlook,
        )

    @property
    def cohort_effects(self) -> Floats:
        """`(age, year)`."""
        return self.effects[cohort_positions(*self.level.shape)]

    @property
    def rates(self) -> Floats:
        """`(age, year)`: m without the year's noise or the cell's scatter."""
        return np.exp(self.level + self.cohort_effects)

    def within(self, experience: Experience) -> Experience:
        return experience.window(years=(int(self.years[0]), int(self.years[-1])))

    def to_arrays(self) -> Arrays:
        arrays = {name: value for name, value in vars(self).items() if name != "outlook"}
        return arrays | nest("outlook", self.outlook)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        own = {name: array for name, array in arrays.items() if "/" not in name}
        return cls(**own, outlook=unnest("outlook", arrays))
