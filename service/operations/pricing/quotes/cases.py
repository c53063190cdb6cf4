"""A policy with every default resolved: its lives, its contract and its assumptions."""

from dataclasses import dataclass

from service.actuarial.mortality.lives import LONGEST_TERM, Person
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.pricing.ages import age_at_issue
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.risks import Risk
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import (
    DATA_OUT_OF_DATE,
    ISSUE_YEAR_ASSUMED,
    PAST_CURVE,
    SHARED_MORTALITY,
)
from service.operations.core.context import Context
from service.operations.mortality.interface import (
    Lives,
    Mortality,
    load_mortality,
)
from service.operations.pricing.bases import Basis, load_basis, sex_notices
from service.operations.pricing.fields import BasisFields
from service.operations.pricing.quotes.contracts import contract_of
from service.operations.pricing.quotes.policy import Insured, Policy

LONGEST_SOUND_LAG = 10
"""In years. National data comes out a few years late, and shock years may be left out."""

_FIXED_BY_A_BASIS = ("mortality_id", "interest", "expenses", "rounding", "period")


@dataclass(frozen=True, eq=False)
class Case:
    """`fields` are the basis's, or the policy's own."""

    lives: Lives
    contract: Contract
    basis: Basis | None
    fields: BasisFields
    age_rule: AgeRule
    notices: tuple[Notice, ...]

    @property
    def inputs(self) -> list[str]:
        return [self.basis.id] if self.basis else [each.id for each in self.lives.mortalities]


def resolve(context: Context, policy: Policy, basis: Basis | None = None) -> Case:
    """Pass `basis` to hold many policies to one version of the name that they give."""
    basis = basis or (load_basis(context, policy.basis) if policy.basis else None)
    _check_source(policy, basis)
    fields: BasisFields = basis.request if basis else policy
    age_rule = policy.age_rule or fields.age_rule or "last_birthday"
    insured: dict[str, Insured] = {"": policy}
    if policy.second_life:
        insured["second_life."] = policy.second_life
    ages = [_age(life, prefix, policy, age_rule) for prefix, life in insured.items()]
    contract = contract_of(policy, ages[0])
    mortalities = tuple(
        _mortality(context, life, prefix, policy, basis) for prefix, life in insured.items()
    )
    notices = [*fields.notices, *_assumed_mortality(policy, mortalities)]
    for mortality, life, age in zip(mortalities, insured.values(), ages, strict=True):
        _check_product(policy, mortality)
        if fields.period:
            mortality.in_period(context, fields.period)
        notices += mortality.notices_at(context, age + life.age_rating)
        notices += sex_notices(mortality, life.sex)
    issue_year = _issue_year(policy, fields, mortalities, notices)
    people = tuple(
        Person(age, issue_year, life.age_rating, life.extra_mortality)
        for age, life in zip(ages, insured.values(), strict=True)
    )
    last = fields.assumptions.discount.terms[-1]
    if last < min(contract.years, LONGEST_TERM):
        message = f"The curve ends at {last:g} years; its last spot rate is used beyond."
        notices.append(PAST_CURVE(message))
    status = policy.second_life.status if policy.second_life else "joint"
    lives = Lives(mortalities, people, fields.period, status)
    return Case(lives, contract, basis, fields, age_rule, tuple(notices))


def build_risk(context: Context, lives: Lives, paths: bool) -> Risk:
    return lives.mortalities[0].risk(context, lives, paths)


def load_risk(context: Context, lives: Lives, paths: bool) -> Risk:
    """As `build_risk`, but kept for the next quote on the same lives."""
    key = ("risk", lives, paths)
    return context.cache.get(
        key, lambda: build_risk(context, lives, paths), lambda risk: risk.fill()
    )


def _check_source(policy: Policy, basis: Basis | None) -> None:
    if basis is None:
        for name in ("mortality_id", "interest"):
            if getattr(policy, name) is None:
                detail = f'"{name}" is required: give basis and sex, or mortality_id and interest.'
                raise InputError("invalid_request", detail)
        return
    given = [name for name in _FIXED_BY_A_BASIS if getattr(policy, name) is not None]
    if policy.second_life and policy.second_life.mortality_id:
        given.append("second_life.mortality_id")
    if given:
        raise InputError(
            "fixed_by_basis",
            f"{given[0]}: the basis {basis.label} fixes it. Leave it out, or give mortality_id "
            "and interest instead of a basis.",
        )


def _age(life: Insured, prefix: str, policy: Policy, rule: AgeRule) -> int:
    if life.date_of_birth is None:
        if life.age is None:
            detail = f'"{prefix}age" is required, or else {prefix}date_of_birth and issue_date.'
            raise InputError("invalid_request", detail)
        return life.age
    if policy.issue_date is None:
        raise InputError("invalid_request", f'"issue_date" is required with {prefix}date_of_birth.')
    if life.date_of_birth > policy.issue_date:
        raise InputError("invalid_dates", f"{prefix}date_of_birth: it is after issue_date.")
    age = age_at_issue(life.date_of_birth, policy.issue_date, rule == "nearest_birthday")
    if life.age not in (None, age):
        raise InputError(
            "invalid_dates",
            f"{prefix}age: {life.age} disagrees with the dates, which give {age} by {rule}. "
            "Correct one, or leave it out.",
        )
    return age


def _mortality(
    context: Context, life: Insured, prefix: str, policy: Policy, basis: Basis | None
) -> Mortality:
    if basis:
        return load_mortality(context, basis.mortality_id(life.sex, f"{prefix}sex"))
    mortality = load_mortality(context, life.mortality_id or policy.mortality_id or "")
    if mortality.is_of_another_sex(life.sex):
        raise InputError(
            "sex_mismatch",
            f"{prefix}sex: {mortality.id} is of {mortality.sex} lives, not {life.sex}. Give "
            f"another {prefix}mortality_id, or leave {prefix}sex out to use this one.",
        )
    return mortality


def _assumed_mortality(policy: Policy, mortalities: tuple[Mortality, ...]) -> list[Notice]:
    second = policy.second_life
    if policy.basis or not second or second.mortality_id:
        return []
    if second.sex in (None, policy.sex, mortalities[0].sex):
        return []
    message = "Both lives are priced on one mortality. For another, give second_life.mortality_id."
    return [SHARED_MORTALITY(message)]


def _check_product(policy: Policy, mortality: Mortality) -> None:
    if policy.product not in mortality.products:
        needed = (
            "an illness model" if policy.product == "critical_illness" else "a table or projection"
        )
        raise InputError(
            "wrong_mortality",
            f"product: {policy.product} is priced on {needed}, and {mortality.id} is none. "
            "Give another basis or mortality_id.",
        )
    for name in mortality.refused_fields:
        if getattr(policy, name):
            detail = f"{name}: the product {policy.product} does not take it. Leave it out."
            raise InputError("field_not_applicable", detail)


def _issue_year(
    policy: Policy, fields: BasisFields, mortalities: tuple[Mortality, ...], notices: list[Notice]
) -> int | None:
    """None where it cannot change the premium."""
    dated = policy.issue_date.year if policy.issue_date else None
    if dated and policy.issue_year not in (None, dated):
        raise InputError(
            "invalid_dates",
            f"issue_year: {policy.issue_year} is not the year of issue_date. Leave it out.",
        )
    defaults = [each.timeline.default_year for each in mortalities if each.timeline]
    given = dated or policy.issue_year or fields.issue_year
    data_end = min((each.data_end for each in mortalities if each.data_end), default=None)
    if given and data_end and given - data_end > LONGEST_SOUND_LAG:
        message = (
            f"The cover starts {given - data_end} years after the data ends, in {data_end}. Its "
            "starting rates are a forecast or an assumption: use later data if there is any."
        )
        notices.append(DATA_OUT_OF_DATE(message))
    if fields.period or not defaults:
        return None
    if given:
        return given
    message = f"No issue_year was given, so it is {max(defaults)}, where the projected rates start."
    notices.append(ISSUE_YEAR_ASSUMED(message))
    return max(defaults)
