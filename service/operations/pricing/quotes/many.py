"""Price many policies, some of which may be refused."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from service.actuarial.arrays import Floats, Ints
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.book import Book, price_book
from service.actuarial.pricing.premiums import PREMIUMS, ROUNDED_FAR
from service.actuarial.pricing.products import Contract
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core.context import Context
from service.operations.mortality.interface import Lives
from service.operations.pricing.quotes.cases import Case, build_risk

Outcome = InputError | list[Notice]


@dataclass(frozen=True, eq=False)
class Priced:
    """`premiums` is `(premium, policy)` and `bands` `(premium, end, policy)`, NaN where none.

    A policy's refusal or warnings are `outcomes[numbers[policy]]`.
    """

    premiums: Floats
    bands: Floats
    numbers: Ints
    outcomes: list[Outcome]

    @property
    def refusals(self) -> list[tuple[InputError, int]]:
        """Each refusal, with the number of policies that it concerns."""
        return [(each, count) for each, count in self._counted() if isinstance(each, InputError)]

    def warnings(self) -> list[Notice]:
        """One for each code, with the number of policies that it concerns."""
        counts: Counter[str] = Counter()
        firsts: dict[str, Notice] = {}
        for outcome, count in self._counted():
            if isinstance(outcome, list):
                counts.update(dict.fromkeys((notice.code for notice in outcome), count))
                firsts = {notice.code: notice for notice in outcome} | firsts
        total = len(self.numbers)
        return [
            firsts[code].framed(after=f" This concerns {count:,} of {total:,} policies.")
            for code, count in counts.items()
        ]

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
    lives: dict[tuple[Lives, Lives | None], int] = {}
    contracts: dict[Contract, int] = {}
    places = np.full((len(cases), 3), -1)
    for number, case in enumerate(cases):
        if isinstance(case, Case):
            places[number] = (
                groups.setdefault(case.fields.assumptions, len(groups)),
                lives.setdefault((case.lives, case.reserving), len(lives)),
                contracts.setdefault(case.contract, len(contracts)),
            )
    risks = [partial(build_risk, context, each, level is not None) for each, _ in lives]
    reserving = [each and partial(build_risk, context, each, False) for _, each in lives]
    all_contracts = list(contracts)
    group_numbers, risk_numbers, contract_numbers = places.T.take(numbers, axis=1)
    order = np.argsort(group_numbers, kind="stable")
    members = np.split(order, group_numbers[order].searchsorted(np.arange(len(groups))))[1:]

    premiums = np.full((len(PREMIUMS), len(numbers)), np.nan)
    bands = np.full((len(PREMIUMS), 2, len(numbers)), np.nan)
    outcomes: list[Outcome] = [[] if isinstance(each, Case) else each for each in cases]
    coarse = np.zeros(len(numbers), bool)
    for assumptions, rows in zip(groups, members, strict=True):
        book = Book(
            risks,
            all_contracts,
            risk_numbers[rows],
            contract_numbers[rows],
            amounts[rows],
            reserving,
        )
        priced = price_book(book, assumptions, level)
        premiums[:, rows], coarse[rows] = priced.premiums, priced.coarse
        if priced.bands is not None:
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
