"""What a quote assumed, and by which methods it was worked out."""

from collections.abc import Iterator

from service import VERSION
from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.pricing.products import FOR_LIFE
from service.operations.core.shapes import Answer
from service.operations.pricing.fields import Expenses, Rounding, SpotRate
from service.operations.pricing.quotes.cases import Case
from service.operations.pricing.quotes.policy import Insured, Policy

_PERIODS = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}


class LifeAssumptions(Answer):
    mortality_id: str
    sex: Sex | None
    age: int
    """At issue, before any rating."""
    age_rating: int
    extra_mortality: float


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
    premium_term: int | None
    """Null for life."""
    level: float
    path_count: int
    """The paths behind the bands."""
    methods: list[str]
    lifecast_version: str


def state_assumptions(
    policy: Policy, case: Case, level: float, path_count: int
) -> QuoteAssumptions:
    lives, fields, premium_years = case.lives, case.fields, case.contract.premium_years

    def life(number: int, insured: Insured) -> LifeAssumptions:
        return LifeAssumptions(
            mortality_id=lives.mortalities[number].id,
            sex=insured.sex or lives.mortalities[number].sex,
            age=lives.people[number].age,
            age_rating=insured.age_rating,
            extra_mortality=insured.extra_mortality,
        )

    return QuoteAssumptions(
        **dict(life(0, policy)),
        basis=case.basis.label if case.basis else None,
        second_life=life(1, policy.second_life) if policy.second_life else None,
        age_rule=case.age_rule,
        issue_year=lives.people[0].issue_year,
        period=fields.period,
        interest=fields.interest,
        expenses=fields.expenses or Expenses(),
        rounding=fields.rounding,
        premium_term=None if premium_years == FOR_LIFE else premium_years,
        level=level,
        path_count=path_count,
        methods=[
            *_mortality_methods(case),
            *_payment_methods(case),
            *_band_methods(case, path_count),
        ],
        lifecast_version=VERSION,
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
    yield lives.mortalities[0].method
    if len(lives.people) > 1:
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
    if contract.premium_years == contract.premium_frequency == 1:
        yield "A single premium is paid at issue, by the equivalence principle."
    else:
        each = _PERIODS[contract.premium_frequency]
        yield f"Level premiums are paid each {each} in advance, by the equivalence principle."
    if isinstance(case.fields.interest, tuple):
        yield "Forward rates are constant between the terms of the curve."


def _band_methods(case: Case, path_count: int) -> Iterator[str]:
    if path_count:
        yield "A band holds the middle premiums of whole mortality paths; interest is certain."
        if len(case.lives.people) > 1:
            yield "The two lives' paths are paired in order, as far as both have paths."
