"""The value of critical illness cover, with each benefit paid at the moment it falls due."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.illness.model import Cohort, IllnessModel
from service.actuarial.illness.quadrature import Panels, whole_years
from service.actuarial.pricing.interest import Discount
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import PAST_HORIZON

DAYS_IN_YEAR = 365.25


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
    model: IllnessModel, cover: Cover, discount: Discount, paths: bool = True, steps: int = 1
) -> Floats:
    """`(scenario, policy year)`: present values at issue, which sum to the net single premium.

    A year holds all benefits of the lives who die healthy or fall ill in it, whenever paid. So
    the later years make up the reserve of a life that is still healthy. With `steps`, each year
    is cut into that many.
    """
    cohort, panels = _cohort(model, cover, paths), _panels(cover, discount, steps)
    blocks = cohort.blocks(len(panels.starts))
    by_panel = [panels.integrals(_Lives(block, cover, panels).mean(discount)) for block in blocks]
    if len(panels.starts) == cover.term:
        return np.concatenate(by_panel)
    first_panels = panels.starts.searchsorted(np.arange(cover.term * steps) / steps)
    return np.add.reduceat(np.concatenate(by_panel), first_panels, axis=1)


def values_by_term(model: IllnessModel, cover: Cover, discount: Discount) -> Floats:
    """`(scenario, term)`: the net single premium if the cover ran 1, 2, ... of its years."""
    cohort, panels = _cohort(model, cover, paths=True), _panels(cover, discount)
    blocks = cohort.blocks(len(panels.starts))
    return np.concatenate([_Lives(block, cover, panels).by_term(discount) for block in blocks])


def benefit_deviation(model: IllnessModel, cover: Cover, discount: Discount) -> float:
    """The standard deviation, between lives, of the present value of the benefits."""
    panels = _panels(cover, discount)
    lives = _Lives(_cohort(model, cover, paths=False), cover, panels)
    mean, square = (panels.integrals(each(discount)).sum() for each in (lives.mean, lives.square))
    return float(np.sqrt(max(square - mean**2, 0)))


def healthy_probabilities(
    model: IllnessModel, cover: Cover, frequency: int = 1, paths: bool = True
) -> Floats:
    """`(scenario, term * frequency + 1)`: of being healthy at issue and after each period."""
    panels = whole_years(cover.term)
    hazards = [
        panels.at_breaks(block.yearly_intensities(cover.term).leaving_health, frequency)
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
    return [PAST_HORIZON(message)]


def _cohort(model: IllnessModel, cover: Cover, paths: bool) -> Cohort:
    check_cover(model, cover)
    return model.cohort(cover.age, cover.issue_year, paths)


def _panels(cover: Cover, discount: Discount, steps: int = 1) -> Panels:
    """Split at every kink of an integrand.

    Those are the birthdays and the terms of an interest curve, a survival period before each,
    and the end of the waiting period.
    """
    kinks = discount.kinks
    if steps > 1:
        kinks = np.append(kinks, np.arange(cover.term * steps) / steps)
    if not (cover.waiting_days or cover.survival_days or len(kinks)):
        return whole_years(cover.term)
    survival = cover.survival_days / DAYS_IN_YEAR
    kinks = np.append(kinks, np.arange(cover.term + np.ceil(survival) + 1))
    breaks = np.concatenate([kinks, kinks - survival, [cover.waiting_days / DAYS_IN_YEAR]])
    return Panels(np.unique(breaks[(breaks >= 0) & (breaks <= cover.term)]))


class _Lives:
    """Densities `(scenario, panel, node)` over the time at which a life stops being healthy."""

    def __init__(self, cohort: Cohort, cover: Cover, panels: Panels) -> None:
        self.cover, self.panels = cover, panels
        if len(panels.starts) == cover.term:
            forces = cohort.yearly_intensities(cover.term)
        else:
            forces = cohort.intensities(panels.nodes)
        healthy = np.exp(-panels.since_start(forces.leaving_health))
        self.healthy_deaths = healthy * forces.healthy_death
        self.claims = self.diagnoses = healthy * forces.incidence
        if cover.waiting_days:
            self.claims = self.claims * (panels.nodes > cover.waiting_days / DAYS_IN_YEAR)
        ill_death = forces.ill_death
        staying_ill = np.exp(-panels.since_start(ill_death))
        self.at_diagnosis = self.at_claim = _Ill(panels.nodes, ill_death, staying_ill)
        if cover.survival_days:
            self.at_claim = _ill_later(cohort, panels, cover.survival_days / DAYS_IN_YEAR)
            self.claims = self.claims * self.at_claim.staying / staying_ill

    def mean(self, discount: Discount) -> Floats:
        """Of the present value of the benefits."""
        share, on_claim = self.cover.acceleration, discount(self.at_claim.times)
        if share is None:
            return self.claims * on_claim
        death, after_claim = self._death_values(discount, power=1)
        return death + share * self.claims * (on_claim - after_claim)

    def by_term(self, discount: Discount) -> Floats:
        """`(scenario, term)`. Deaths of the ill count when they fall, so one pass serves all."""
        panels, share, terms = self.panels, self.cover.acceleration, np.arange(self.cover.term) + 1
        on_claim, ends = discount(self.at_claim.times), panels.starts.searchsorted(terms)
        if share is None:
            return panels.at_breaks(self.claims * on_claim)[:, ends]
        deaths = self.healthy_deaths + self.at_diagnosis.deaths(panels, self.diagnoses)
        paid = panels.at_breaks(deaths * discount(panels.nodes) + share * self.claims * on_claim)
        paid_before = panels.at_breaks(self.at_claim.deaths(panels, self.claims) * on_claim)
        last_claims = panels.starts.searchsorted(terms - self.cover.survival_days / DAYS_IN_YEAR)
        values: Floats = paid[:, ends] - share * paid_before[:, last_claims]
        return values

    def square(self, discount: Discount) -> Floats:
        """Of the square of that present value."""
        share, on_claim = self.cover.acceleration, discount(self.at_claim.times)
        if share is None:
            return self.claims * on_claim**2
        _, after_claim = self._death_values(discount, power=1)
        death_squared, after_claim_squared = self._death_values(discount, power=2)
        change_on_claim = (
            (share * on_claim) ** 2
            + 2 * share * (1 - share) * on_claim * after_claim
            + ((1 - share) ** 2 - 1) * after_claim_squared
        )
        return death_squared + self.claims * change_on_claim

    def _death_values(self, discount: Discount, power: int) -> tuple[Floats, Floats]:
        """Of 1 on death within the term: the density, and the value for a life that has claimed."""
        factors = discount(self.panels.nodes) ** power
        after_claim = once_ill = self.at_diagnosis.death_value(self.panels, factors)
        if self.cover.survival_days:
            times = self.at_claim.times
            in_term = discount(times) ** power * (times < self.cover.term)
            after_claim = self.at_claim.death_value(self.panels, in_term)
        return self.healthy_deaths * factors + self.diagnoses * once_ill, after_claim


class _Ill(NamedTuple):
    """At each of `times`: the force of mortality of the ill, and their survival from issue."""

    times: Floats
    force: Floats
    staying: Floats

    def death_value(self, panels: Panels, factors: Floats) -> Floats:
        """For a life ill at each time, the expected value of the factor at its death."""
        return panels.until_end(self.staying * self.force * factors) / self.staying

    def deaths(self, panels: Panels, arrivals: Floats) -> Floats:
        """The density of death among those who have arrived by each time."""
        return self.staying * self.force * panels.since_start(arrivals / self.staying)


def _ill_later(cohort: Cohort, panels: Panels, delay: float) -> _Ill:
    times, opening = panels.nodes + delay, Panels(np.append(np.arange(delay), delay))
    force = cohort.intensities(times).ill_death
    hazard = opening.integrals(cohort.intensities(opening.nodes).ill_death).sum(axis=1)
    return _Ill(times, force, np.exp(-hazard[:, None, None] - panels.since_start(force)))
