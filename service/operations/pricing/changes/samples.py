"""A few usual policies, by which a basis is shown and compared."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from service.actuarial.experience.dataset import Sex
from service.actuarial.pricing.premiums import PREMIUMS
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.pricing import SINGLE_PREMIUM_COMMISSION
from service.operations.core.context import Context
from service.operations.core.validation import parse
from service.operations.mortality.interface import load_mortality
from service.operations.pricing.bases import Basis
from service.operations.pricing.quotes.cases import Case, resolve
from service.operations.pricing.quotes.many import Priced, price_many
from service.operations.pricing.quotes.policy import Policy

GROSS = PREMIUMS.index("gross_premium")

_POLICIES: dict[str, dict[str, Any]] = {
    "Term, 20 years at 30": {"product": "term", "age": 30, "term": 20, "amount": 100_000},
    "Term, 20 years at 45": {"product": "term", "age": 45, "term": 20, "amount": 100_000},
    "Whole life at 50": {"product": "whole_life", "age": 50, "amount": 100_000},
    "Annuity at 65": {"product": "annuity", "age": 65, "amount": 10_000},
    "Illness, 20 years at 40": {
        "product": "critical_illness",
        "age": 40,
        "term": 20,
        "amount": 100_000,
    },
}
ABOUT = "Gross, a year for cover of 100,000; for an annuity of 10,000 a year, a single premium."


class Sample(NamedTuple):
    policy: str
    sex: Sex


def samples_of(sexes: Iterable[Sex]) -> list[Sample]:
    return [Sample(policy, sex) for sex in sexes for policy in _POLICIES]


def usual_year(context: Context, *bases: Basis) -> int | None:
    """The year of issue of a quote that gives none; of several bases, the latest."""
    years = [basis.request.issue_year for basis in bases]
    for basis in (basis for basis in bases if not basis.request.issue_year):
        timelines = (
            load_mortality(context, id).timeline for id in basis.request.mortality.values()
        )
        years += [each.default_year for each in timelines if each]
    return max(filter(None, years), default=None)


def cases_of(
    context: Context, basis: Basis, samples: list[Sample], year: int | None
) -> list[Case | InputError]:
    """A basis whose commission is for regular premiums is not meant for the annuity."""
    cases: list[Case | InputError] = []
    for name, sex in samples:
        policy = parse(Policy, _POLICIES[name] | {"sex": sex, "issue_year": year})
        try:
            case = resolve(context, policy, basis)
            unmeant = [w for w in case.notices if w.declaration is SINGLE_PREMIUM_COMMISSION]
            cases.append(InputError(unmeant[0].code, unmeant[0].message) if unmeant else case)
        except InputError as refusal:
            cases.append(refusal)
    return cases


def price_samples(
    context: Context, basis: Basis, samples: list[Sample], year: int | None, level: float | None
) -> Priced:
    """One that the basis cannot price has NaN."""
    cases = cases_of(context, basis, samples, year)
    amounts = np.array([_POLICIES[name]["amount"] for name, _ in samples], float)
    return price_many(context, cases, np.arange(len(cases)), amounts, level)


def notices_of(priced: Priced) -> list[Notice]:
    outcomes = (priced.outcomes[number] for number in priced.numbers)
    return list(dict.fromkeys(w for each in outcomes if isinstance(each, list) for w in each))
