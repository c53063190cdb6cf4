"""What a quote assumed, and by which methods it was worked out."""

from collections.abc import Iterator

from service import VERSION
from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.pricing.products import FOR_LIFE
from service.operations.core.shapes import Answer
from service.operations.pricing.basis_fields import Expenses, Profit, Reserving, Rounding
from service.operations.pricing.fields import SpotRate
from service.operations.pricing.quotes.cases import Case
from service.operations.pricing.quotes.lives import Underwritten

_PERIODS = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}


class LifeAssumptions(Answer):
    mortality_id: str
    sex: Sex | None
    age: int | None
    """At issue, before any rating. Like the ratings, it is null only once erased."""
    age_rating: int | None
    extra_mortality: float | None
    risk_class: str | None = None
    multiplier: float | None = 1.0
    """Of q, from the risk class."""
    reserving_mortality_id: str | None = None
    """Null where reserves are on the mortality of the price."""


class QuoteAssumptions(LifeAssumptions):
    """Every default resolved."""

    basis: str | None
    """As `name@version`."""
    second_life: LifeAssumptions | None
    age_rule: AgeRule
    issue_year: int | None
    """Null where the rates do not depend on it."""
    period: tuple[int, int] | None
    interest: float | list[SpotRate]
    expenses: Expenses
    rounding: Rounding | None
    lapses: list[float] | None = None
    lapse_timing: str | None = None
    surrender_values: list[float] | None = None
    commission: list[float] | None = None
    reserving: Reserving | None = None
    profit: Profit | None = None
    illness_model_id: str | None = None
    """Where critical illness is priced on the deaths of `mortality_id`."""
    premium_term: int | None
    """Null for life."""
    level: float
    path_count: int
    """The paths behind the bands."""
    methods: list[str]
    lifecast_version: str


def state_assumptions(case: Case, level: float, path_count: int) -> QuoteAssumptions:
    lives, fields, premium_years = case.lives, case.fields, case.contract.premium_years
    first, *second = case.underwritten
    return QuoteAssumptions(
        **dict(_life(first)),
        basis=case.basis.label if case.basis else None,
        second_life=_life(second[0]) if second else None,
        age_rule=first.age_rule,
        issue_year=lives.people[0].issue_year,
        period=fields.period,
        interest=fields.interest,
        expenses=fields.expenses or Expenses(),
        rounding=fields.rounding,
        lapses=fields.lapses,
        lapse_timing=(fields.lapse_timing or "yearly") if fields.lapses else None,
        surrender_values=fields.surrender_values,
        commission=fields.commission,
        reserving=fields.reserving,
        profit=fields.profit,
        illness_model_id=lives.illness.id if lives.illness else None,
        premium_term=None if premium_years == FOR_LIFE else premium_years,
        level=level,
        path_count=path_count,
        methods=[
            *_mortality_methods(case),
            *_payment_methods(case),
            *_behaviour_methods(case),
            *_band_methods(case, path_count),
        ],
        lifecast_version=VERSION,
    )


def _life(life: Underwritten) -> LifeAssumptions:
    return LifeAssumptions(
        mortality_id=life.mortality.id,
        sex=life.insured.sex or life.mortality.sex,
        age=life.age,
        age_rating=life.insured.age_rating,
        extra_mortality=life.insured.extra_mortality,
        risk_class=life.risk_class,
        multiplier=life.multiplier,
        reserving_mortality_id=life.reserving.id if life.reserving else None,
    )


def _mortality_methods(case: Case) -> Iterator[str]:
    lives = case.lives
    if any(person.age_rating for person in lives.people):
        yield "A rated life takes the rates of its rated age, in the same calendar years."
    if any(person.extra_mortality for person in lives.people):
        yield "Each q of a rated life is multiplied by 1 + extra_mortality, up to 1."
    if lives.period:
        first, last = lives.period
        yield (
            f"Rates are those of {first}."
            if first == last
            else (f"Rates come from the arithmetic mean of m over {first} to {last}.")
        )
    elif lives.people[0].issue_year:
        yield f"Projected rates follow the life's own cohort from {lives.people[0].issue_year}."
    yield (lives.illness or lives.mortalities[0]).method
    if lives.illness:
        yield "Deaths of the healthy and the ill are scaled each year to add up to the mortality's."
    elif case.underwritten[0].illness:
        yield "With no acceleration this is term cover, and premiums go on during illness."
    if lives.status == "reversionary":
        yield (
            f"The lives are independent. The second is paid {case.contract.reversion:.4g} times "
            "the annuity once the first has died, and premiums stop at that death."
        )
    elif len(lives.people) > 1:
        death = "first" if lives.status == "joint" else "second"
        yield f"The lives are independent, and benefits and premiums follow the {death} death."


def _payment_methods(case: Case) -> Iterator[str]:
    contract, period = case.contract, _PERIODS[case.contract.benefit_frequency]
    if contract.product == "critical_illness":
        yield "Benefits are paid at the moment they fall due, and premiums only while healthy."
    elif contract.product not in ("annuity", "pure_endowment"):
        at_once = contract.death_timing == "moment_of_death"
        when = "the moment" if at_once else f"the end of the {period}"
        yield f"A death benefit is paid at {when} of death."
    if contract.product in ("annuity", "pension"):
        yield f"The annuity is paid each {period} in {contract.timing}."
    if contract.benefit_pattern == "mortgage":
        yield "The benefit is the loan's balance at the start of the policy year."
    if contract.woolhouse:
        yield "Instalments are valued by Woolhouse's formula to two terms: 11/24 if monthly."
    rule = "by the equivalence principle"
    if case.fields.assumptions.has_target:
        rule = "with the gross premium set to earn the profit target"
    if contract.premium_years == contract.premium_frequency == 1:
        yield f"A single premium is paid at issue, {rule}."
    else:
        each = _PERIODS[contract.premium_frequency]
        yield f"Level premiums are paid each {each} in advance, {rule}."
    if isinstance(case.fields.interest, tuple):
        yield "Forward rates are constant between the terms of the curve."


def _behaviour_methods(case: Case) -> Iterator[str]:
    assumptions = case.fields.assumptions
    if assumptions.lapses and not case.contract.lapse_years:
        yield "An annuity that has started does not lapse."
    elif assumptions.lapses:
        each = "month" if assumptions.lapses.monthly else "year"
        yield f"Survivors lapse at the end of each {each}. Only gross figures allow for it."
        paid = "a share of the net premium reserve" if assumptions.pays_surrenders else "nothing"
        yield f"A policy that lapses is paid {paid}."


def _band_methods(case: Case, path_count: int) -> Iterator[str]:
    if path_count:
        yield "A band holds the middle premiums of whole mortality paths; interest is certain."
        if len(case.lives.people) > 1:
            yield "The two lives' paths are paired in order, as far as both have paths."
