"""What can be asked of a fit."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Literal, get_args

import numpy as np

from service.actuarial.arrays import Arrays, Ints
from service.actuarial.models import family

FamilyName = Literal[
    "lee_carter",
    "renshaw_haberman",
    "renshaw_haberman_full",
    "apc",
    "cbd",
    "m6",
    "m7",
    "m8",
    "plat",
]
TransformName = Literal["proportional_hazard", "linear_hazard", "wang"]
DistributionName = Literal["poisson", "binomial", "negative_binomial", "negative_binomial_by_age"]
Method = Literal["likelihood", "svd", "wls"]
CohortTrend = Literal["none", "free"]
RefitIndex = Literal["none", "total_deaths", "life_expectancy"]
Link = Literal["log", "logit", "hazard", "wang"]

TRANSFORM_NAMES: tuple[TransformName, ...] = get_args(TransformName)


@dataclass(frozen=True)
class Specification:
    """A model and the way to fit it. `sex` sets a(0) in a life expectancy."""

    model: FamilyName | TransformName = "lee_carter"
    distribution: DistributionName = "poisson"
    method: Method = "likelihood"
    exclude_years: tuple[int, ...] = ()
    clip_cohorts: int = 0
    cohort_trend: CohortTrend = "none"
    cohort_pivot_age: int | None = None
    refit_index: RefitIndex = "none"
    survival_years: int = 1
    sex: str = "total"

    @property
    def is_transform(self) -> bool:
        return self.model in TRANSFORM_NAMES

    @property
    def link(self) -> Link:
        """What the parameters predict: ln m, logit q, -ln(1 - q), or the z-score of survival."""
        if self.is_transform:
            return "wang" if self.model == "wang" else "hazard"
        return "logit" if self.distribution == "binomial" else "log"

    def declare(self, ages: Ints) -> family.Model:
        free = self.cohort_trend == "free"
        pivot = int(ages[-1]) if self.cohort_pivot_age is None else self.cohort_pivot_age
        models: dict[str, Callable[[], family.Model]] = {
            "lee_carter": family.lee_carter,
            "renshaw_haberman": lambda: family.renshaw_haberman(
                np.ones(len(ages)), free_trend=free
            ),
            "renshaw_haberman_full": lambda: family.renshaw_haberman(
                family.ESTIMATED, free_trend=free
            ),
            "apc": lambda: family.apc(ages),
            "cbd": lambda: family.cbd(ages),
            "m6": lambda: family.m6(ages),
            "m7": lambda: family.m7(ages),
            "m8": lambda: family.m8(ages, pivot),
            "plat": lambda: family.plat(ages),
        }
        return models[self.model]()

    def to_arrays(self) -> Arrays:
        return {"json": np.array(json.dumps(asdict(self)))}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Specification":
        fields = json.loads(str(arrays["json"]))
        return cls(**fields | {"exclude_years": tuple(fields["exclude_years"])})
