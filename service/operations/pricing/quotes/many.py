"""Price many policies, some of which may be refused."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.mortality.lives import Cohorts
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.book import Book, distinct, price_book
from service.actuarial.pricing.premiums import PREMIUMS, ROUNDED_FAR
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.profit import profit_test
from service.actuarial.problems import InputError
from service.notices import Notice, tallied
from service.operations.core.context import Context
from service.operations.mortality.interface import Lives
from service.operations.pricing.quotes.cases import Case, build_risk, load_business
from service.operations.pricing.quotes.profit import PROFIT_FIELDS, figures, irr_notices

Outcome = InputError | list[Notice]
_Insured = tuple[Lives, Lives | None]


@dataclass(frozen=True, eq=False)
class Priced:
    """`premiums` is `(premium, policy)` and `bands` `(premium, end, policy)`, NaN where none.

    A policy's refusal or warnings are `outcomes[numbers[policy]]`. `profits` is by
    `PROFIT_FIELDS` and policy.
    """

    premiums: Floats
    bands: Floats
    numbers: Ints
    outcomes: list[Outcome]
    profits: Floats | None = None

    @property
    def refusals(self) -> list[tuple[InputError, int]]:
        """Each refusal, with the number of policies that it concerns."""
        return [(each, count) for each, count in self._counted() if isinstance(each, InputError)]

    def warnings(self) -> list[Notice]:
        """One for each code, with the number of policies that it concerns."""
        concerns = (
            (notice, count)
            for outcome, count in self._counted()
            if isinstance(outcome, list)
            for notice in {each.code: each for each in outcome}.values()
        )
        return tallied(concerns, len(self.numbers))

    def _counted(self) -> Iterable[tuple[Outcome, int]]:
        counts = np.bincount(self.numbers, minlength=len(self.outcomes)).tolist()
        return (pair for pair in zip(self.outcomes, counts, strict=True) if pair[1])


def price_many(
    context: Context,
    cases: Sequence[Case | InputError],
    numbers: Ints,
    amounts: Floats,
    level: float | None,
) -> Priced:
    """Each policy has an amount and the number of its case. Without `level` there are no bands."""
    groups: dict[Assumptions, int] = {}
    lives: dict[_Insured, int] = {}
    contracts: dict[Contract, int] = {}
    places = np.full((len(cases), 3), -1)
    for number, case in enumerate(cases):
        if isinstance(case, Case):
            places[number] = (
                groups.setdefault(case.fields.assumptions, len(groups)),
                lives.setdefault((case.lives, case.reserving), len(lives)),
                contracts.setdefault(case.contract, len(contracts)),
            )
    all_contracts, resolved = list(contracts), places[:, 0] >= 0
    by_cohort = sorted(lives, key=lambda each: _cohort(each[0]))
    ranks = np.argsort([lives[each] for each in by_cohort])
    places[resolved, 1] = ranks[places[resolved, 1]]
    years, longest = np.array([each.years for each in contracts], int), np.zeros(len(lives), int)
    np.maximum.at(longest, places[resolved, 1], years[places[resolved, 2]])
    cohorts = Cohorts()
    risks = [
        partial(build_risk, context, each, level is not None, partial(cohorts.follow, years=count))
        for (each, _), count in zip(by_cohort, longest.tolist(), strict=True)
    ]
    reserving = [each and partial(build_risk, context, each, False) for _, each in by_cohort]
    group_numbers = places[:, 0].take(numbers)
    order = np.argsort(group_numbers, kind="stable")
    members = np.split(order, group_numbers[order].searchsorted(np.arange(len(groups))))[1:]

    premiums = np.full((len(PREMIUMS), len(numbers)), np.nan)
    bands = np.broadcast_to(np.nan, (len(PREMIUMS), 2, len(numbers)))
    outcomes: list[Outcome] = [[] if isinstance(each, Case) else each for each in cases]
    coarse = np.zeros(len(numbers), bool)
    for assumptions, rows in zip(groups, members, strict=True):
        risk_numbers, contract_numbers = places.T[1:].take(numbers[rows], axis=1)
        book = Book(risks, all_contracts, risk_numbers, contract_numbers, amounts[rows], reserving)
        priced = price_book(book, assumptions, level)
        premiums[:, rows], coarse[rows] = priced.premiums, priced.coarse
        if priced.bands is not None:
            bands = bands if bands.flags.writeable else bands.copy()
            bands[..., rows] = priced.bands
        valued_as = np.full(len(cases), -1)
        valued_as[numbers[rows]] = priced.cases
        for number in np.flatnonzero(valued_as >= 0).tolist():
            case, outcome = cases[number], priced.outcomes[valued_as[number]]
            assert isinstance(case, Case)
            outcomes[number] = [*case.notices, *outcome] if isinstance(outcome, list) else outcome
    if coarse.any():
        # This warning depends on the amount, so each case gains a second outcome that has it.
        numbers = numbers + coarse * len(outcomes)
        outcomes += [[*o, ROUNDED_FAR] if isinstance(o, list) else o for o in outcomes]
    return Priced(premiums, bands, numbers, outcomes)


def with_profit_tests(
    context: Context,
    cases: Sequence[Case | InputError],
    priced: Priced,
    amounts: Floats,
    charged: Sequence[float | None],
    level: float | None,
) -> Priced:
    """The policies of each case must have one amount. `charged` replaces its gross premium."""
    profits = np.full((len(PROFIT_FIELDS), len(priced.outcomes)), np.nan)
    outcomes = list(priced.outcomes)
    for row in distinct(priced.numbers)[0].tolist():
        number = priced.numbers[row]
        case, own, outcome = (
            cases[number % len(cases)],
            charged[number % len(cases)],
            outcomes[number],
        )
        if isinstance(case, Case) and isinstance(outcome, list):
            premium = priced.premiums[-1, row] if own is None else own
            test = profit_test(load_business(context, case, bool(level)), amounts[row], premium)
            profits[:, number] = np.array([*figures(test, level or 0.0).values()], dtype=float)
            outcomes[number] = outcome + irr_notices(test)
    return replace(priced, outcomes=outcomes, profits=profits.take(priced.numbers, axis=1))


def _cohort(lives: Lives) -> tuple[str, int, int]:
    person = lives.people[0]
    return lives.mortalities[0].id, (person.issue_year or 0) - person.rated_age, person.rated_age
