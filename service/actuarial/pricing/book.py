"""Price many policies, valuing each distinct contract on each distinct risk once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.mortality.bands import band_of_paths
from service.actuarial.pricing import gross
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.bands import FEW_AMOUNTS, band_by_amount
from service.actuarial.pricing.premiums import (
    PREMIUMS,
    Tariff,
    moved_far,
    tariff,
)
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.risks import Risk
from service.actuarial.problems import InputError
from service.notices import Notice

CONTRACTS_AT_ONCE = 128
_FEW_POLICIES = 256
ROWS_AT_ONCE = 8192
"""A temporary of this many rows reuses memory; a longer one costs more to obtain than to fill."""


@dataclass(frozen=True, eq=False)
class Book:
    """Each policy has an amount, and the numbers of its risk and its contract.

    `risks` are made one at a time, as each may hold megabytes of paths. `reserving` has the same
    lives on the reserving mortality, where that is another.
    """

    risks: Sequence[Callable[[], Risk]]
    contracts: Sequence[Contract]
    risk_numbers: Ints
    contract_numbers: Ints
    amounts: Floats
    reserving: Sequence[Callable[[], Risk] | None] = ()


@dataclass(frozen=True, eq=False)
class PricedBook:
    """`premiums` is `(premium, policy)` and `bands` `(premium, end, policy)`, NaN where none.

    A policy's refusal or warnings are `outcomes[cases[policy]]`. `coarse` marks the policies
    whose premiums rounding moved far.
    """

    premiums: Floats
    bands: Floats | None
    cases: Ints
    outcomes: list[InputError | list[Notice]]
    coarse: Bools


def distinct(*columns: Ints) -> tuple[Ints, Ints]:
    """One row of each distinct combination, in sorted order, and each row's number among them.

    No column may hold a negative number.
    """
    numbers, count = columns[0], int(columns[0].max(initial=0)) + 1
    for column in columns[1:]:
        span = int(column.max(initial=0)) + 1
        if count * span > 2**62:
            numbers, count = np.unique(numbers, return_inverse=True)[1], len(numbers)
        numbers = numbers * span
        numbers += column
        count *= span
    if count > 4 * len(numbers):
        return np.unique(numbers, return_index=True, return_inverse=True)[1:]
    rows = np.full(count, -1)
    for start in range(0, len(numbers), ROWS_AT_ONCE):
        block = numbers[start : start + ROWS_AT_ONCE]
        rows[block] = np.arange(start, start + len(block))
    return rows[rows >= 0], (np.cumsum(rows >= 0) - 1).take(numbers)


def price_book(book: Book, assumptions: Assumptions, level: float | None = None) -> PricedBook:
    """Price every policy, with bands at `level` where its risk has paths."""
    if assumptions.depends_on_amount:
        sizes = np.array([contract.size for contract in book.contracts])
        assert (sizes[book.contract_numbers] == book.amounts).all()
    examples, cases = distinct(book.risk_numbers, book.contract_numbers)
    central = np.full((len(examples), 7 if assumptions.has_behaviour else 4, 1), np.nan)
    outcomes: list[InputError | list[Notice]] = []
    bands = None if level is None else _Bands(book.amounts, cases, level)
    for valued, values in _values(book, examples, assumptions, outcomes):
        central[valued] = values[..., :1]
        if bands and values.shape[-1] > 1:
            found = tariff(values, assumptions.expenses)
            found.rates[found.unpayable] = central[np.array(valued)[found.unpayable]] = np.nan
            bands.add(valued, found)
    found = tariff(central, assumptions.expenses)
    for case in np.flatnonzero(found.unpayable).tolist():
        found.rates[case] = np.nan
        if isinstance(outcomes[case], list):
            outcomes[case] = gross.no_premium(assumptions)
    premiums = found.rates[..., 0].T.take(cases, axis=1)
    premiums *= book.amounts
    if np.nan_to_num(found.fees).any():
        premiums[-1] += found.fees[:, -1, 0].take(cases)
    rounded, coarse = assumptions.rounded(premiums), np.zeros(len(cases), bool)
    if assumptions.rounding:
        coarse |= moved_far(premiums, rounded).any(axis=0)
    ends = assumptions.rounded(bands.by_policy()) if bands and bands.found else None
    return PricedBook(rounded, ends, cases, outcomes, coarse)


def _values(
    book: Book, examples: Ints, assumptions: Assumptions, outcomes: list[InputError | list[Notice]]
) -> Iterator[tuple[list[int], Floats]]:
    """Yield case numbers with their values, and append the outcome of every case."""
    risk_numbers = book.risk_numbers[examples]
    contracts = [book.contracts[number] for number in book.contract_numbers[examples].tolist()]
    starts = np.flatnonzero(np.diff(risk_numbers, prepend=-1)).tolist()
    for start, end in pairwise([*starts, len(examples)]):
        try:
            risk = book.risks[risk_numbers[start]]()
            build = book.reserving[risk_numbers[start]] if book.reserving else None
            reserving = build() if build else risk
        except InputError as refusal:
            outcomes += [refusal.with_traceback(None)] * (end - start)
            continue
        outcomes += [_outcome(risk, reserving, contract) for contract in contracts[start:end]]
        accepted = [case for case in range(start, end) if isinstance(outcomes[case], list)]
        for first in range(0, len(accepted), CONTRACTS_AT_ONCE):
            valued = accepted[first : first + CONTRACTS_AT_ONCE]
            yield valued, gross.values(risk, reserving, [contracts[c] for c in valued], assumptions)


def _outcome(risk: Risk, reserving: Risk, contract: Contract) -> InputError | list[Notice]:
    try:
        return gross.check(risk, reserving, contract)
    except InputError as refusal:
        return refusal.with_traceback(None)


class _Bands:
    """Bands per unit amount by case, and by policy where a fee stops them scaling."""

    def __init__(self, amounts: Floats, cases: Ints, level: float) -> None:
        self.amounts, self.cases, self.level = amounts, cases, level
        self.found = False
        self.starts = np.concatenate([[0], np.bincount(cases).cumsum()])
        self.per_unit = np.full((len(PREMIUMS), 2, len(self.starts) - 1), np.nan)
        self.with_fees: list[tuple[Ints, Floats]] = []

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.cases, kind="stable")

    def add(self, cases: list[int], found: Tariff) -> None:
        self.found = True
        rates, fees = found.rates[:, -1], found.fees[:, -1]
        with_fees = (fees[:, 0] > 0) & ~found.unpayable
        scaling = len(PREMIUMS) - int(with_fees.all())
        ends = band_of_paths(found.rates[:, :scaling, 1:].copy(), self.level)
        self.per_unit[:scaling, :, cases] = ends.transpose(2, 0, 1)
        rows = np.flatnonzero(with_fees).tolist()
        policies = [self.order[self.starts[cases[r]] : self.starts[cases[r] + 1]] for r in rows]
        if rows and sum(map(len, policies)) <= min(FEW_AMOUNTS * len(rows), _FEW_POLICIES):
            each, together = np.repeat(rows, list(map(len, policies))), np.concatenate(policies)
            paths = rates[each, 1:]
            paths *= self.amounts[together, None]
            paths += fees[each, 1:]
            self.with_fees.append((together, band_of_paths(paths, self.level)))
            return
        for row, own in zip(rows, policies, strict=True):
            ends = band_by_amount(rates[row], fees[row], self.amounts[own], self.level)
            self.with_fees.append((own, ends))

    def by_policy(self) -> Floats:
        bands: Floats = self.per_unit.take(self.cases, axis=-1) * self.amounts
        for policies, ends in self.with_fees:
            bands[-1][:, policies] = ends
        return bands
