"""The value of critical illness cover, with each benefit paid at the moment it falls due."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.model import Cohort, IllnessModel
from service.actuarial.illness.quadrature import Panels, whole_years
from service.actuarial.problems import InputError, Notice

DAYS_IN_YEAR = 365.25

Discount = Callable[[Floats], Floats]
"""From times in years, of any shape, to the present value of 1 due at each."""


@dataclass(frozen=True)
class Cover:
    """Cover of 1 on a life healthy at exact `age`.

    Stand-alone cover (no `acceleration`) pays on a claim. Accelerated cover pays on death within
    the term, and brings that share of the payment forward on a claim. A claim needs a diagnosis
    within the term, after `waiting_days` from issue, and is paid once the life has outlived it by
    `survival_days`. A diagnosis that gives no claim leaves the whole death benefit in force.
    """

    age: int
    term: int
    acceleration: float | None = None
    waiting_days: int = 0
    survival_days: int = 0
    issue_year: int | None = None


def benefit_values(
    model: IllnessModel, cover: Cover, discount: Discount, paths: bool = True
) -> Floats:
    """`(scenario, policy year)`: present values at issue, which sum to the net single premium.

    A year holds all benefits of the lives who die healthy or fall ill in it, whenever paid. So
    the later years make up the reserve of a life that is still healthy.
    """
    panels, blocks = _panels(cover), _cohort(model, cover, paths).blocks(cover.term)
    by_panel = [panels.integrals(_Lives(block, cover, panels).mean(discount)) for block in blocks]
    first_panels = panels.starts.searchsorted(np.arange(cover.term))
    return np.add.reduceat(np.concatenate(by_panel), first_panels, axis=1)


def benefit_deviation(model: IllnessModel, cover: Cover, discount: Discount) -> float:
    """The standard deviation, between lives, of the present value of the benefits."""
    panels = _panels(cover)
    lives = _Lives(_cohort(model, cover, paths=False), cover, panels)
    mean, square = (panels.integrals(each(discount)).sum() for each in (lives.mean, lives.square))
    return float(np.sqrt(max(square - mean**2, 0)))


def healthy_probabilities(
    model: IllnessModel, cover: Cover, frequency: int = 1, paths: bool = True
) -> Floats:
    """`(scenario, term * frequency + 1)`: of being healthy at issue and after each period."""
    panels = whole_years(cover.term)
    hazards = [
        panels.at_breaks(block.intensities(panels.nodes).leaving_health, frequency)
        for block in _cohort(model, cover, paths).blocks(cover.term)
    ]
    return np.exp(-np.concatenate(hazards))


def check_cover(model: IllnessModel, cover: Cover) -> None:
    """Refuse cover that needs an age outside the data."""
    model.check_age(cover.age)
    overhang = int(np.ceil(cover.survival_days / DAYS_IN_YEAR))
    longest = model.end_age - cover.age - overhang
    if cover.term > longest:
        what = "cover and its survival period" if overhang else "cover"
        remedy = f"the longest term is {longest}" if longest > 0 else "no term fits"
        raise InputError(
            "term_not_covered",
            f"term: {cover.term} years of {what} from age {cover.age} run past exact age "
            f"{model.end_age}, where the illness model ends. It is not extrapolated, so {remedy}.",
        )
    if cover.waiting_days / DAYS_IN_YEAR >= cover.term:
        raise InputError(
            "waiting_period_too_long",
            f"waiting_days: {cover.waiting_days} days leave no cover in a term of {cover.term} "
            "years. Shorten the waiting period.",
        )


def cover_notices(model: IllnessModel, cover: Cover) -> list[Notice]:
    if model.improvement is None or cover.issue_year is None:
        return []
    horizon = model.improvement.projection.years[-1]
    if cover.issue_year + cover.term - 1 <= horizon:
        return []
    message = f"The projection ends in {horizon}; other-cause mortality improves no further."
    return [Notice("past_horizon", message)]


def _cohort(model: IllnessModel, cover: Cover, paths: bool) -> Cohort:
    check_cover(model, cover)
    return model.cohort(cover.age, cover.issue_year, paths)


def _panels(cover: Cover) -> Panels:
    """Integrands have kinks at birthdays, a survival period before each, and where waiting ends."""
    if not (cover.waiting_days or cover.survival_days):
        return whole_years(cover.term)
    survival = cover.survival_days / DAYS_IN_YEAR
    early = np.arange(1, cover.term + np.ceil(survival) + 1) - survival
    extra = np.append(early, cover.waiting_days / DAYS_IN_YEAR)
    return Panels(
        np.union1d(np.arange(cover.term + 1.0), extra[(extra > 0) & (extra < cover.term)])
    )


class _Lives:
    """Densities `(scenario, panel, node)` over the time at which a life stops being healthy."""

    def __init__(self, cohort: Cohort, cover: Cover, panels: Panels) -> None:
        self.cover, self.panels = cover, panels
        survival = cover.survival_days / DAYS_IN_YEAR
        self.forces = forces = cohort.intensities(panels.nodes)
        self.healthy = np.exp(-panels.since_start(forces.leaving_health))
        self.diagnoses = self.healthy * forces.incidence
        self.claim_times = panels.nodes + survival
        self.claims = self.diagnoses * (panels.nodes > cover.waiting_days / DAYS_IN_YEAR)
        self.staying_ill = np.exp(-panels.since_start(forces.ill_death))
        self.ill_death_at_claim, self.staying_ill_to_claim = forces.ill_death, self.staying_ill
        if survival:
            later = cohort.intensities(self.claim_times).ill_death
            first = Panels(np.append(np.arange(survival), survival))
            opening = first.integrals(cohort.intensities(first.nodes).ill_death).sum(axis=1)
            self.ill_death_at_claim = later
            self.staying_ill_to_claim = np.exp(-opening[:, None, None] - panels.since_start(later))
            self.claims *= self.staying_ill_to_claim / self.staying_ill

    def mean(self, discount: Discount) -> Floats:
        """Of the present value of the benefits."""
        share, on_claim = self.cover.acceleration, discount(self.claim_times)
        if share is None:
            return self.claims * on_claim
        brought_forward = on_claim - self._death_after_claim(on_claim)
        return self._death(discount(self.panels.nodes)) + share * self.claims * brought_forward

    def square(self, discount: Discount) -> Floats:
        """Of the square of that present value."""
        share, on_claim = self.cover.acceleration, discount(self.claim_times)
        if share is None:
            return self.claims * on_claim**2
        change_on_claim = (
            (share * on_claim) ** 2
            + 2 * share * (1 - share) * on_claim * self._death_after_claim(on_claim)
            + ((1 - share) ** 2 - 1) * self._death_after_claim(on_claim**2)
        )
        return self._death(discount(self.panels.nodes) ** 2) + self.claims * change_on_claim

    def _death(self, factors: Floats) -> Floats:
        """The value of 1 on death within the term, from either state."""
        ill_deaths = self.staying_ill * self.forces.ill_death * factors
        once_ill = self.panels.until_end(ill_deaths) / self.staying_ill
        return self.healthy * self.forces.healthy_death * factors + self.diagnoses * once_ill

    def _death_after_claim(self, factors: Floats) -> Floats:
        """Likewise for a life that has just claimed, with `factors` at the times of claims."""
        in_term = factors * (self.claim_times < self.cover.term)
        deaths = self.staying_ill_to_claim * self.ill_death_at_claim * in_term
        return self.panels.until_end(deaths) / self.staying_ill_to_claim
