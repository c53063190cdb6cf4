"""The value of critical illness cover, with each benefit paid at the moment it falls due."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.model import IllnessModel
from service.actuarial.illness.quadrature import Panels, partial_weights, whole_years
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
    lives = _Lives(model if paths else model.central, cover)
    if cover.acceleration is None:
        return lives.by_year(lives.claims * discount(lives.claim_times))
    brought_forward = discount(lives.claim_times) - lives.death_after_claim(discount)
    return lives.by_year(
        lives.death_benefits(discount) + cover.acceleration * lives.claims * brought_forward
    )


def benefit_deviation(model: IllnessModel, cover: Cover, discount: Discount) -> float:
    """The standard deviation, between lives, of the present value of the benefits."""

    def squared(times: Floats) -> Floats:
        return discount(times) ** 2

    lives, share = _Lives(model.central, cover), cover.acceleration
    on_claim = discount(lives.claim_times)
    if share is None:
        density = lives.claims * on_claim**2
    else:
        change = (
            share**2 * on_claim**2
            + 2 * share * (1 - share) * on_claim * lives.death_after_claim(discount)
            + ((1 - share) ** 2 - 1) * lives.death_after_claim(squared)
        )
        density = lives.death_benefits(squared) + lives.claims * change
    mean = benefit_values(model, cover, discount, paths=False).sum()
    return float(np.sqrt(max(lives.by_year(density).sum() - mean**2, 0)))


def healthy_probabilities(
    model: IllnessModel, cover: Cover, frequency: int = 1, paths: bool = True
) -> Floats:
    """`(scenario, term * frequency + 1)`: of being healthy at issue and after each period."""
    check_cover(model, cover)
    model = model if paths else model.central
    panels = whole_years(cover.term)
    force = model.intensities(cover.age, panels.nodes, cover.issue_year).leaving_health
    birthdays = panels.at_breaks(force)
    within = birthdays[:, :-1, None] + force @ partial_weights(np.arange(frequency) / frequency)
    within[..., 0] = birthdays[:, :-1]
    hazards: Floats = np.column_stack([within.reshape(len(force), -1), birthdays[:, -1]])
    return np.exp(-hazards)


def check_cover(model: IllnessModel, cover: Cover) -> None:
    """Refuse cover that needs an age outside the data."""
    covered = f"The illness model covers ages {model.first_age} to {model.end_age - 1}"
    if not model.first_age <= cover.age < model.end_age:
        raise InputError(
            "age_not_covered",
            f"age: {cover.age} is not covered. {covered} and is not extrapolated.",
        )
    overhang = int(np.ceil(cover.survival_days / DAYS_IN_YEAR))
    longest = model.end_age - cover.age - overhang
    if cover.term > longest:
        what = "cover and its survival period" if overhang else "cover"
        remedy = f"the longest term is {longest}" if longest > 0 else "no term fits"
        raise InputError(
            "term_not_covered",
            f"term: {cover.term} years of {what} from age {cover.age} run past exact age "
            f"{model.end_age}. {covered} and is not extrapolated, so {remedy}.",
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


class _Lives:
    """Densities `(scenario, panel, node)` over the time at which a life stops being healthy.

    Panels break wherever an integrand has a kink: at birthdays, at the end of the waiting period,
    and one survival period before each birthday.
    """

    def __init__(self, model: IllnessModel, cover: Cover) -> None:
        check_cover(model, cover)
        self.term = cover.term
        waiting, survival = cover.waiting_days / DAYS_IN_YEAR, cover.survival_days / DAYS_IN_YEAR
        breaks = np.arange(cover.term + 1.0)
        if waiting or survival:
            early = np.arange(1, cover.term + np.ceil(survival) + 1) - survival
            extra = np.append(early, waiting)
            breaks = np.union1d(breaks, extra[(extra > 0) & (extra < cover.term)])
        self.panels = panels = Panels(breaks)
        self.forces = forces = model.intensities(cover.age, panels.nodes, cover.issue_year)
        self.healthy = np.exp(-panels.since_start(forces.leaving_health))
        self.diagnoses = self.healthy * forces.incidence
        self.claim_times = panels.nodes + survival
        self.claims = self.diagnoses * (panels.nodes > waiting)
        if cover.acceleration is None and not survival:
            return
        self.staying_ill = np.exp(-panels.since_start(forces.ill_death))
        self.ill_death_at_claim, self.staying_ill_to_claim = forces.ill_death, self.staying_ill
        if survival:
            later = model.intensities(cover.age, self.claim_times, cover.issue_year).ill_death
            first = Panels(np.append(np.arange(survival), survival))
            opening = model.intensities(cover.age, first.nodes, cover.issue_year).ill_death
            hazard = first.integrals(opening).sum(axis=1)[:, None, None] + panels.since_start(later)
            self.ill_death_at_claim, self.staying_ill_to_claim = later, np.exp(-hazard)
            self.claims *= self.staying_ill_to_claim / self.staying_ill

    def death_benefits(self, discount: Discount) -> Floats:
        """Of 1 on death within the term, from either state."""
        factors = discount(self.panels.nodes)
        ill_deaths = self.staying_ill * self.forces.ill_death * factors
        once_ill = self.panels.until_end(ill_deaths) / self.staying_ill
        return self.healthy * self.forces.healthy_death * factors + self.diagnoses * once_ill

    def death_after_claim(self, discount: Discount) -> Floats:
        """The value of 1 on death within the term, for a life that has just claimed."""
        factors = discount(self.claim_times) * (self.claim_times < self.term)
        deaths = self.staying_ill_to_claim * self.ill_death_at_claim * factors
        return self.panels.until_end(deaths) / self.staying_ill_to_claim

    def by_year(self, density: Floats) -> Floats:
        values = self.panels.integrals(density)
        return np.add.reduceat(
            values, self.panels.starts.searchsorted(np.arange(self.term)), axis=1
        )
