"""The four-state model: healthy, ill, dead from the illness, dead from anything else.

There is no recovery, and nobody dies of the illness without first being ill.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints
from service.actuarial.illness.quadrature import whole_years
from service.actuarial.models.gompertz_makeham import Curves
from service.actuarial.mortality.projection import Projection
from service.actuarial.problems import InputError

_PANELS_PER_BLOCK = 1500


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
            return np.broadcast_to(factors, (scenario_count, count))
        return factors[np.r_[0, 1 + np.arange(scenario_count - 1) % (len(factors) - 1)]]


class Intensities(NamedTuple):
    """Yearly forces of transition, each `(scenario, panel, node)` or broadcasting to it."""

    incidence: Floats
    healthy_death: Floats
    illness_death: Floats
    ill_other_death: Floats

    @property
    def leaving_health(self) -> Floats:
        return self.incidence + self.healthy_death

    @property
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

    The ill die of other causes at `1 + extra_mortality` times the rate of the healthy. A model
    aligned to one life has `death_factors`, `(scenario, year)`, on all its forces of death.
    `by_age`, `(scenario, year of age)`, is the incidence of one that has been smoothed.
    """

    boundaries: Ints
    incidence: Floats
    ill_mortality: Curves
    other_mortality: Curves
    extra_mortality: float = 0.0
    improvement: Improvement | None = None
    death_factors: Floats | None = None
    by_age: Floats | None = None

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
    def yearly_incidence(self) -> Floats:
        """`(scenario, year of age)`."""
        if self.by_age is not None:
            return self.by_age
        return self.incidence.repeat(np.diff(self.boundaries), axis=1)

    @cached_property
    def central_intensities(self) -> Intensities:
        """At the nodes of every year of age. Most quotes need nothing else."""
        nodes = whole_years(self.end_age - self.first_age).nodes
        return self.cohort(self.first_age, paths=False).intensities(nodes)

    def cohort(self, age: int, year: int | None = None, paths: bool = True) -> "Cohort":
        """Lives of exact `age` in `year`. Without a year, mortality stays that of the data."""
        self.check_age(age)
        count = len(self.incidence) if paths else 1
        factors = None
        if self.improvement is not None and year is not None:
            factors = self.improvement.factors(age, year, self.end_age - age, count)
        return Cohort(self, age, range(count), factors)

    def check_age(self, age: int) -> None:
        if not self.first_age <= age < self.end_age:
            raise InputError(
                "age_not_covered",
                f"age: {age} is outside the illness model, which covers ages {self.first_age} to "
                f"{self.end_age - 1} and is not extrapolated.",
            )

    def states(self, age: int, year: int | None = None) -> States:
        """From a life healthy at exact `age` to the end of the data."""
        term = self.end_age - age
        blocks = self.cohort(age, year).blocks(term)
        return States(*np.concatenate([_states(block, term) for block in blocks], axis=1))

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
        } | ({} if self.by_age is None else {"by_age": self.by_age})

    @classmethod
    def from_arrays(cls, arrays: Arrays, improvement: Improvement | None = None) -> Self:
        ill, other = (
            Curves(tuple(arrays[f"{name}_order"].tolist()), arrays[f"{name}_coefficients"])
            for name in ("ill", "other")
        )
        extra = float(arrays["extra_mortality"])
        boundaries, incidence = arrays["boundaries"], arrays["incidence"]
        return cls(
            boundaries, incidence, ill, other, extra, improvement, by_age=arrays.get("by_age")
        )


@dataclass(frozen=True, eq=False)
class Cohort:
    """Lives of one exact age at time 0, under some of a model's scenarios.

    `factors` `(scenario, year)` multiplies other-cause mortality, in all of the model's scenarios.
    """

    model: IllnessModel
    age: int
    scenarios: range
    factors: Floats | None

    def blocks(self, panel_count: int) -> Iterator["Cohort"]:
        """A few scenarios at a time, which bounds memory and keeps the work in the CPU's cache."""
        size = max(_PANELS_PER_BLOCK // panel_count, 1)
        for start in range(0, len(self.scenarios), size):
            yield Cohort(self.model, self.age, self.scenarios[start : start + size], self.factors)

    def yearly_intensities(self, years: int) -> Intensities:
        """At the nodes of `whole_years(years)`."""
        plain = self.factors is None and self.model.death_factors is None
        if self.scenarios != range(1) or not plain:
            return self.intensities(whole_years(years).nodes)
        start = self.age - self.model.first_age
        span = slice(start, start + years)
        return Intensities(*(force[:, span] for force in self.model.central_intensities))

    def intensities(self, times: Floats) -> Intensities:
        """At `(panel, node)` times. No panel may span a birthday."""
        model, rows = self.model, slice(self.scenarios.start, self.scenarios.stop)
        ages, elapsed = self.age + times, times[:, 0].astype(np.int64)
        # Only a bootstrap replicate can dip below zero: such a central curve is never chosen.
        other = np.maximum(model.other_mortality(ages, rows), 0)
        if self.factors is not None:
            other *= self.factors[rows, elapsed, None]
        illness = np.maximum(model.ill_mortality(ages, rows), 0)
        if model.death_factors is not None:
            other *= model.death_factors[rows, elapsed, None]
            illness *= model.death_factors[rows, elapsed, None]
        return Intensities(
            incidence=model.yearly_incidence[rows, self.age - model.first_age + elapsed, None],
            healthy_death=other,
            illness_death=illness,
            ill_other_death=(1 + model.extra_mortality) * other,
        )


def _states(cohort: Cohort, term: int) -> Floats:
    """`(state, scenario, year)`, in the order of the fields of `States`."""
    panels = whole_years(term)
    forces = cohort.yearly_intensities(term)
    healthy = np.exp(-panels.since_start(forces.leaving_health))
    staying_ill = np.exp(-panels.since_start(forces.ill_death))
    arrivals = healthy * forces.incidence / staying_ill
    ill = staying_ill * panels.since_start(arrivals)
    return np.array(
        [
            np.exp(-panels.at_breaks(forces.leaving_health)),
            np.exp(-panels.at_breaks(forces.ill_death)) * panels.at_breaks(arrivals),
            panels.at_breaks(ill * forces.illness_death),
            panels.at_breaks(healthy * forces.healthy_death + ill * forces.ill_other_death),
        ]
    )
