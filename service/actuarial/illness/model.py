"""The four-state model: healthy, ill, dead from the illness, dead from anything else.

There is no recovery, and nobody dies of the illness without first being ill.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints
from service.actuarial.illness.curves import Curves
from service.actuarial.illness.quadrature import whole_years
from service.actuarial.problems import InputError
from service.actuarial.projection.projection import Projection


@dataclass(frozen=True, eq=False)
class Improvement:
    """Other-cause mortality moves as a projection's rates do after `base_year`."""

    projection: Projection
    base_year: int

    def factors(self, age: int, year: int, count: int, scenario_count: int) -> Floats:
        """`(scenario, count)`: along one cohort. The projection's paths repeat if too few."""
        if year < self.projection.years[0]:
            raise InputError(
                "year_not_covered",
                f"issue_year: {year} is before {self.projection.years[0]}, the first year of the "
                "projection that improves this illness model.",
            )
        steps = np.arange(count)
        paths = scenario_count > 1
        later = self.projection.rates(age + steps, year + steps, paths)
        factors = later / self.projection.rates(age + steps, np.array([self.base_year]), paths)
        if len(factors) == 1:
            return factors
        return factors[np.r_[0, 1 + np.arange(scenario_count - 1) % (len(factors) - 1)]]


@dataclass(frozen=True, eq=False)
class Intensities:
    """Yearly forces of transition, each `(scenario, panel, node)` or broadcasting to it."""

    incidence: Floats
    healthy_death: Floats
    illness_death: Floats
    ill_other_death: Floats

    @cached_property
    def leaving_health(self) -> Floats:
        return self.incidence + self.healthy_death

    @cached_property
    def ill_death(self) -> Floats:
        return self.illness_death + self.ill_other_death


@dataclass(frozen=True, eq=False)
class States:
    """Probabilities `(scenario, year)` at each birthday, of a life healthy at the first."""

    healthy: Floats
    ill: Floats
    dead_from_illness: Floats
    dead_from_other: Floats

    @property
    def prevalence(self) -> Floats:
        return self.ill / (self.healthy + self.ill)


@dataclass(frozen=True, eq=False)
class IllnessModel:
    """`incidence` is `(scenario, group)`, constant between each pair of `boundaries`.

    The ill die of other causes at `1 + extra_mortality` times the rate of the healthy.
    """

    boundaries: Ints
    incidence: Floats
    ill_mortality: Curves
    other_mortality: Curves
    extra_mortality: float = 0.0
    improvement: Improvement | None = None

    @cached_property
    def first_age(self) -> int:
        return int(self.boundaries[0])

    @cached_property
    def end_age(self) -> int:
        """The exact age at which the data ends: 65 if its last group is 60-64."""
        return int(self.boundaries[-1])

    @property
    def path_count(self) -> int:
        return len(self.incidence) - 1

    @cached_property
    def central(self) -> "IllnessModel":
        """This model without its paths."""
        curves = self.ill_mortality.central(), self.other_mortality.central()
        return IllnessModel(
            self.boundaries, self.incidence[:1], *curves, self.extra_mortality, self.improvement
        )

    def intensities(self, age: int, times: Floats, year: int | None = None) -> Intensities:
        """At `(panel, node)` times since exact `age`. No panel may span a birthday.

        `year` is the calendar year at time 0. Without it, mortality is that of the data.
        """
        ages, elapsed = age + times, times[:, 0].astype(np.int64)
        groups = self.boundaries.searchsorted(age + elapsed, side="right") - 1
        # Only a bootstrap replicate can dip below zero: such a central curve is never chosen.
        other = np.maximum(self.other_mortality(ages), 0)
        if self.improvement is not None and year is not None:
            factors = self.improvement.factors(age, year, int(elapsed[-1]) + 1, len(other))
            other *= factors[:, elapsed, None]
        return Intensities(
            incidence=self.incidence[:, groups, None],
            healthy_death=other,
            illness_death=np.maximum(self.ill_mortality(ages), 0),
            ill_other_death=(1 + self.extra_mortality) * other,
        )

    def states(self, age: int, year: int | None = None) -> States:
        """From a life healthy at exact `age` to the end of the data."""
        if not self.first_age <= age < self.end_age:
            raise InputError(
                "age_not_covered",
                f"age: {age} is outside the illness model, which covers ages {self.first_age} to "
                f"{self.end_age - 1} and is not extrapolated.",
            )
        panels = whole_years(self.end_age - age)
        forces = self.intensities(age, panels.nodes, year)
        healthy = np.exp(-panels.since_start(forces.leaving_health))
        staying_ill = np.exp(-panels.since_start(forces.ill_death))
        arrivals = healthy * forces.incidence / staying_ill
        ill = staying_ill * panels.since_start(arrivals)
        return States(
            healthy=np.exp(-panels.at_breaks(forces.leaving_health)),
            ill=np.exp(-panels.at_breaks(forces.ill_death)) * panels.at_breaks(arrivals),
            dead_from_illness=panels.at_breaks(ill * forces.illness_death),
            dead_from_other=panels.at_breaks(
                healthy * forces.healthy_death + ill * forces.ill_other_death
            ),
        )

    def implied_prevalence(self) -> Floats:
        """`(scenario, group)`: at the end of each group, in a cohort healthy at the first age."""
        return self.states(self.first_age).prevalence[:, self.boundaries[1:] - self.first_age]

    def to_arrays(self) -> Arrays:
        """Everything but the improvement, whose projection is stored on its own."""
        return {
            "boundaries": self.boundaries,
            "incidence": self.incidence,
            "ill_order": np.array(self.ill_mortality.order),
            "ill_coefficients": self.ill_mortality.coefficients,
            "other_order": np.array(self.other_mortality.order),
            "other_coefficients": self.other_mortality.coefficients,
            "extra_mortality": np.array(self.extra_mortality),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays, improvement: Improvement | None = None) -> Self:
        ill, other = (
            Curves(tuple(arrays[f"{name}_order"].tolist()), arrays[f"{name}_coefficients"])
            for name in ("ill", "other")
        )
        extra = float(arrays["extra_mortality"])
        return cls(arrays["boundaries"], arrays["incidence"], ill, other, extra, improvement)
