"""The age-period-cohort family: each named model is a short declaration.

Every member predicts the log of m (or the logit of q) at age x in year t by

    a(x) + sum over i of b_i(x) k_i(t) + b0(x) g(t - x)

with a static age term a, period indices k, a cohort index g and their loadings b. Over the fitted
cells each estimated loading sums to 1, and so that a is the mean level, each k beside it sums to 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints

Loading = Floats | None
"""A given function of age, `(age,)`, or `ESTIMATED`."""

ESTIMATED: Loading = None


@dataclass(frozen=True, eq=False)
class Cohort:
    """A cohort term whose index has no part that is a polynomial in the year of birth."""

    loading: Loading
    orthogonal_to_degree: int


@dataclass(frozen=True, eq=False)
class Model:
    period_loadings: Sequence[Loading]
    static_age: bool = False
    cohort: Cohort | None = None

    @property
    def loadings(self) -> list[Loading]:
        """The period loadings, then the cohort's."""
        return [*self.period_loadings, *([self.cohort.loading] if self.cohort else [])]

    @property
    def parameters_per_age(self) -> int:
        return self.static_age + sum(loading is ESTIMATED for loading in self.loadings)

    @property
    def is_linear(self) -> bool:
        return all(loading is not ESTIMATED for loading in self.loadings)


def lee_carter() -> Model:
    """Lee and Carter (1992): one index, felt at each age to its own degree."""
    return Model([ESTIMATED], static_age=True)


def renshaw_haberman(cohort_loading: Loading, *, free_trend: bool) -> Model:
    """Renshaw and Haberman (2006). Denying g a trend (Hunt and Villegas 2015) restricts it."""
    cohort = Cohort(cohort_loading, orthogonal_to_degree=0 if free_trend else 1)
    return Model([ESTIMATED], static_age=True, cohort=cohort)


def apc(ages: Ints) -> Model:
    """Currie (2006): additive age, period and cohort effects."""
    ones = np.ones(len(ages))
    return Model([ones], static_age=True, cohort=Cohort(ones, orthogonal_to_degree=1))


def cbd(ages: Ints) -> Model:
    """Cairns, Blake and Dowd (2006): level and slope by year."""
    return Model([np.ones(len(ages)), ages - ages.mean()])


def m6(ages: Ints) -> Model:
    """Cairns et al. (2009): CBD with a cohort effect."""
    ones = np.ones(len(ages))
    return Model([ones, ages - ages.mean()], cohort=Cohort(ones, orthogonal_to_degree=1))


def m7(ages: Ints) -> Model:
    """Cairns et al. (2009): level, slope and curvature by year, plus a cohort effect."""
    ones, centred = np.ones(len(ages)), ages - ages.mean()
    return Model(
        [ones, centred, centred**2 - centred.var()], cohort=Cohort(ones, orthogonal_to_degree=2)
    )


def m8(ages: Ints, pivot_age: int) -> Model:
    """Cairns et al. (2009): CBD with a cohort effect that fades to nothing at the pivot age."""
    cohort = Cohort((pivot_age - ages).astype(float), orthogonal_to_degree=0)
    return Model([np.ones(len(ages)), ages - ages.mean()], cohort=cohort)


def plat(ages: Ints) -> Model:
    """Plat (2009): level, slope, and a second slope for the younger half of the ages."""
    ones, younger = np.ones(len(ages)), ages.mean() - ages
    return Model(
        [ones, younger, np.maximum(younger, 0)],
        static_age=True,
        cohort=Cohort(ones, orthogonal_to_degree=2),
    )
