"""A policy with every default resolved: its lives, its contract and its assumptions."""

from collections.abc import Hashable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from service.actuarial.mortality.lives import LONGEST_TERM, Follower, follow
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.profit import Business
from service.actuarial.pricing.risks import Risk
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.illness import ILLNESS_BAND_NARROW, ILLNESS_OWN_DEATHS
from service.notices.pricing import (
    DATA_OUT_OF_DATE,
    ISSUE_YEAR_ASSUMED,
    ISSUE_YEAR_UNUSED,
    PAST_CURVE,
)
from service.operations.core.context import Context
from service.operations.mortality.interface import Lives, Mortality
from service.operations.mortality.pairing import pairing_notices
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.basis_fields import BasisFields
from service.operations.pricing.quotes.contracts import contract_notices, contract_of
from service.operations.pricing.quotes.lives import Underwritten, underwrite
from service.operations.pricing.quotes.policy import Insured, Policy

LONGEST_SOUND_LAG = 10
"""In years. National data comes out a few years late, and shock years may be left out."""

_A_QUOTE_MAY_REPLACE = ("issue_year", "age_rule", "annuity_method")
FIXED_BY_A_BASIS = (
    "mortality_id",
    *(name for name in BasisFields.model_fields if name not in _A_QUOTE_MAY_REPLACE),
)
_of_the_lives = attrgetter(
    *Insured.model_fields, "second_life", "product", "issue_date", *_A_QUOTE_MAY_REPLACE
)
"""All that `_insure` reads of a policy that has a basis."""


@dataclass(frozen=True, eq=False)
class Case:
    """`fields` are the basis's, or the policy's own.

    `reserving` is the same lives on the reserving mortality, where that is another.
    """

    lives: Lives
    reserving: Lives | None
    contract: Contract
    basis: Basis | None
    fields: BasisFields
    underwritten: tuple[Underwritten, ...]
    notices: tuple[Notice, ...]

    @property
    def inputs(self) -> list[str]:
        if self.basis:
            return [self.basis.id]
        return [each.id for each in _all_mortalities(self.underwritten)]


class Insurance(NamedTuple):
    """The part of a case that does not depend on the terms of its contract."""

    people: tuple[Underwritten, ...]
    lives: Lives
    reserving: Lives | None
    notices: tuple[Notice, ...]


def resolve(
    context: Context,
    policy: Policy,
    basis: Basis | None = None,
    kept: dict[Hashable, Insurance] | None = None,
) -> Case:
    """Pass `basis` to hold many policies to one version of the name that they give.

    Pass one `kept` for them all, and the same lives on a basis are looked up once.
    """
    basis = basis or (load_basis(context, policy.basis) if policy.basis else None)
    _check_source(policy, basis)
    fields: BasisFields = basis.request if basis else policy
    if kept is None or basis is None:
        found = _insure(context, policy, basis, fields)
    elif (key := (basis.id, basis.version, _of_the_lives(policy))) in kept:
        found = kept[key]
    else:
        found = kept[key] = _insure(context, policy, basis, fields)
    (people, lives, reserving, notices), assumptions = found, fields.assumptions
    woolhouse = (policy.annuity_method or fields.annuity_method) == "woolhouse"
    contract = contract_of(policy, people[0].age, woolhouse)
    if lives.illness and contract.acceleration == 0:
        # Nothing is claimed on illness, so premiums do not stop then: this is plain death cover.
        contract = contract._replace(product="term", death_timing="moment_of_death")
        lives = lives._replace(illness=None)
        reserving = reserving and reserving._replace(illness=None)
    if assumptions.depends_on_amount:
        contract = contract._replace(size=policy.amount)
    notices += tuple(contract_notices(contract, assumptions))
    if (last := assumptions.discount.terms[-1]) < min(contract.years, LONGEST_TERM):
        message = f"The curve ends at {last:g} years; its last spot rate is used beyond."
        notices += (PAST_CURVE(message),)
    if contract.product == "critical_illness":
        notices += tuple(_illness_notices(lives, contract))
    return Case(lives, reserving, contract, basis, fields, people, notices)


def _insure(
    context: Context, policy: Policy, basis: Basis | None, fields: BasisFields
) -> Insurance:
    people: tuple[Underwritten, ...] = (underwrite(context, policy, basis, second=False),)
    if policy.second_life:
        people += (underwrite(context, policy, basis, second=True),)
    notices = [*fields.notices, *(notice for each in people for notice in each.notices)]
    mortalities = tuple(each.mortality for each in people)
    if fields.period:
        for mortality in mortalities:
            mortality.in_period(context, fields.period)
    if policy.second_life:
        notices += pairing_notices(context, mortalities)
    issue_year = _issue_year(policy, fields, people, notices)
    persons = tuple(each.person(issue_year) for each in people)
    status = policy.second_life.status if policy.second_life else "joint"
    lives, reserving = Lives(mortalities, persons, fields.period, status, people[0].illness), None
    if others := tuple(each.reserving for each in people if each.reserving):
        period = fields.period if all(each.timeline for each in others) else None
        reserving = lives._replace(mortalities=others, period=period)
    return Insurance(people, lives, reserving, tuple(dict.fromkeys(notices)))


def build_risk(context: Context, lives: Lives, paths: bool, follower: Follower = follow) -> Risk:
    return (lives.illness or lives.mortalities[0]).risk(context, lives, paths, follower)


def load_risk(context: Context, lives: Lives, paths: bool) -> Risk:
    """As `build_risk`, but kept for the next quote on the same lives."""
    key = ("risk", lives, paths)
    return context.cache.get(
        key, lambda: build_risk(context, lives, paths), lambda risk: risk.fill()
    )


def load_business(context: Context, case: Case, paths: bool) -> Business:
    risk = load_risk(context, case.lives, paths)
    reserving = load_risk(context, case.reserving, paths) if case.reserving else risk
    return Business(risk, reserving, case.contract, case.fields.assumptions)


def _check_source(policy: Policy, basis: Basis | None) -> None:
    if basis is None:
        for name in ("mortality_id", "interest"):
            if getattr(policy, name) is None:
                detail = f'"{name}" is required: give basis and sex, or mortality_id and interest.'
                raise InputError("invalid_request", detail)
        return
    given = [name for name in FIXED_BY_A_BASIS if getattr(policy, name) is not None]
    if policy.second_life and policy.second_life.mortality_id:
        given.append("second_life.mortality_id")
    if given:
        raise InputError(
            "fixed_by_basis",
            f"{given[0]}: the basis {basis.label} fixes it. Leave it out, or give mortality_id "
            "and interest instead of a basis.",
        )


def _all_mortalities(people: tuple[Underwritten, ...]) -> list[Mortality]:
    found = (each for life in people for each in (life.mortality, life.reserving, life.illness))
    return [each for each in found if each]


def _illness_notices(lives: Lives, contract: Contract) -> list[Notice]:
    model, notices = lives.illness or lives.mortalities[0], []
    if model.path_count:
        trend = "" if lives.mortalities[0].timeline else " or in mortality"
        message = (
            "The band allows for chance in the illness data's own years. It leaves out future "
            f"change in incidence{trend}, patients who were never counted, and the choice of "
            "curves, each of which may matter more."
        )
        notices.append(ILLNESS_BAND_NARROW(message))
    if contract.acceleration is not None and not lives.illness:
        message = (
            "The death benefit is priced on the deaths in the illness data, so it may be far from "
            "the price of life cover. To have the two agree, give a life mortality, and this "
            "model as `illness` beside it."
        )
        notices.append(ILLNESS_OWN_DEATHS(message))
    return notices


def _issue_year(
    policy: Policy, fields: BasisFields, people: tuple[Underwritten, ...], notices: list[Notice]
) -> int | None:
    """None where it cannot change the premium."""
    dated = policy.issue_date.year if policy.issue_date else None
    if dated and policy.issue_year not in (None, dated):
        raise InputError(
            "invalid_dates",
            f"issue_year: {policy.issue_year} is not the year of issue_date. Leave it out.",
        )
    mortalities = _all_mortalities(people)
    # An illness model beside a life mortality takes its trend from that.
    of_deaths = (each for each in mortalities if each is not people[0].illness)
    defaults = [each.timeline.default_year for each in of_deaths if each.timeline]
    given = dated or policy.issue_year or fields.issue_year
    data_end = min((each.data_end for each in mortalities if each.data_end), default=None)
    if given and data_end and given - data_end > LONGEST_SOUND_LAG:
        message = (
            f"The cover starts {given - data_end} years after the data ends, in {data_end}. Its "
            "starting rates are a forecast or an assumption: use later data if there is any."
        )
        notices.append(DATA_OUT_OF_DATE(message))
    if fields.period or not defaults:
        if policy.issue_year or fields.issue_year:
            why = "period fixes the rates" if fields.period else "the rates are the same every year"
            advice = "" if fields.period else " For rates that improve, see POST /v1/adjustments."
            notices.append(ISSUE_YEAR_UNUSED(f"issue_year changes nothing, since {why}.{advice}"))
        return None
    if given:
        return given
    message = f"No issue_year was given, so it is {max(defaults)}, where the projected rates start."
    notices.append(ISSUE_YEAR_ASSUMED(message))
    return max(defaults)
