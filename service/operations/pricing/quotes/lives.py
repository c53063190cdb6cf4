"""From the people on a policy to their ages, risk classes and mortalities."""

from dataclasses import dataclass

from service.actuarial.mortality.lives import Person
from service.actuarial.mortality.rates import AgeRule
from service.actuarial.pricing.ages import age_at_issue
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import (
    AGE_RULE_CONFLICT,
    INCIDENCE_NOT_BY_CLASS,
    RISK_CLASS_ASSUMED,
    SHARED_MORTALITY,
)
from service.operations.core.context import Context
from service.operations.mortality.interface import Mortality, load_mortality
from service.operations.pricing.bases import Basis, id_for, sex_notices
from service.operations.pricing.basis_fields import BasisFields, Mortalities, RiskClass, class_key
from service.operations.pricing.quotes.policy import Insured, Policy

_NO_CLASS = RiskClass()


@dataclass(frozen=True, eq=False)
class Underwritten:
    """One life. `reserving` is None where it is the price's, and `illness` where none is needed."""

    insured: Insured
    age: int
    age_rule: AgeRule
    risk_class: str | None
    multiplier: float
    mortality: Mortality
    reserving: Mortality | None
    illness: Mortality | None
    notices: list[Notice]

    def person(self, issue_year: int | None) -> Person:
        life = self.insured
        return Person(self.age, issue_year, life.age_rating, life.extra_mortality, self.multiplier)


def underwrite(context: Context, policy: Policy, basis: Basis | None, second: bool) -> Underwritten:
    """The policy's first life, or its `second`."""
    life = policy.second_life if second and policy.second_life else policy
    fields: BasisFields = basis.request if basis else policy
    prefix, notices = "second_life." * second, []

    def choose(choices: Mortalities, holder: str) -> Mortality:
        mortality = load_mortality(context, id_for(choices, life.sex, holder, f"{prefix}sex"))
        notices.extend(sex_notices(mortality, life.sex or ("total" if basis else None)))
        return mortality

    name, risk_class = _risk_class(life, prefix, fields, notices)
    if risk_class.mortality:
        mortality = choose(risk_class.mortality, f"the class {name}")
    elif basis:
        mortality = choose(basis.request.mortality, basis.label)
    else:
        mortality = _own_mortality(context, life, prefix, policy, notices)
    illness = reserving = None
    if policy.product == "critical_illness" and (models := risk_class.illness or fields.illness):
        illness = choose(models, "illness")
        if risk_class != _NO_CLASS and not risk_class.illness:
            message = (
                f"The class {name} changes deaths, but its lives fall ill as others do. "
                f"For other incidence, give classes.{name}.illness."
            )
            notices.append(INCIDENCE_NOT_BY_CLASS(message))
    if fields.reserving and fields.reserving.mortality:
        reserving = choose(fields.reserving.mortality, "reserving.mortality")
    _check_product(policy, mortality, illness, reserving, risk_class)
    rule = _age_rule(policy.age_rule or fields.age_rule, mortality, notices)
    age = _age(life, prefix, policy, rule)
    for each in filter(None, (mortality, illness, reserving)):
        notices += each.notices_at(context, age + life.age_rating)
    return Underwritten(
        life, age, rule, name, risk_class.multiplier, mortality, reserving, illness, notices
    )


def _risk_class(
    life: Insured, prefix: str, fields: BasisFields, notices: list[Notice]
) -> tuple[str | None, RiskClass]:
    classes = fields.classes or {}
    if life.risk_class is None:
        if classes:
            message = f"No {prefix}risk_class was given, so none of {', '.join(classes)} applies."
            notices.append(RISK_CLASS_ASSUMED(message))
        return None, _NO_CLASS
    wanted = class_key(life.risk_class)
    for name, risk_class in classes.items():
        if class_key(name) == wanted:
            return name, risk_class
    advice = f"Give {' or '.join(classes)}" if classes else "No classes are defined: leave it out"
    detail = f'{prefix}risk_class: there is no class "{life.risk_class}". {advice}.'
    raise InputError("class_not_covered", detail)


def _own_mortality(
    context: Context, life: Insured, prefix: str, policy: Policy, notices: list[Notice]
) -> Mortality:
    mortality = load_mortality(context, life.mortality_id or policy.mortality_id or "")
    if mortality.is_of_another_sex(life.sex):
        raise InputError(
            "sex_mismatch",
            f"{prefix}sex: {mortality.id} is of {mortality.sex} lives, not {life.sex}. Give "
            f"another {prefix}mortality_id, or leave {prefix}sex out to use this one.",
        )
    if not life.mortality_id and life.sex not in (None, policy.sex, mortality.sex):
        message = (
            "Both lives are priced on one mortality. For another, give second_life.mortality_id."
        )
        notices.append(SHARED_MORTALITY(message))
    return mortality


def _check_product(
    policy: Policy,
    mortality: Mortality,
    illness: Mortality | None,
    reserving: Mortality | None,
    risk_class: RiskClass,
) -> None:
    priced_on = illness or mortality
    if policy.product not in priced_on.products:
        needed = (
            "an illness model" if policy.product == "critical_illness" else "a table or projection"
        )
        raise InputError(
            "wrong_mortality",
            f"product: {policy.product} is priced on {needed}, and {priced_on.id} is none. "
            "Give another basis or mortality_id.",
        )
    if reserving and reserving.products != mortality.products:
        detail = f"reserving.mortality: {reserving.id} prices other products than {mortality.id}."
        raise InputError("wrong_mortality", detail)
    for name in priced_on.refused_fields:
        if getattr(policy, name):
            detail = f"{name}: the product {policy.product} does not take it. Leave it out."
            raise InputError("field_not_applicable", detail)
    if risk_class.multiplier != 1 and "extra_mortality" in mortality.refused_fields:
        detail = "risk_class: a multiplier acts on a table or projection, not an illness model."
        raise InputError("field_not_applicable", detail)


def _age_rule(given: AgeRule | None, mortality: Mortality, notices: list[Notice]) -> AgeRule:
    if given and mortality.age_basis not in (None, given):
        message = (
            f"age_rule is {given}, but the rates of {mortality.id} are by {mortality.age_basis}, "
            "which is half a year of age apart on average. Leave age_rule out to use theirs."
        )
        notices.append(AGE_RULE_CONFLICT(message))
    return given or mortality.age_basis or "last_birthday"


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
