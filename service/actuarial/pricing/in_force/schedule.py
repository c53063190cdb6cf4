"""A contract's ledger as one array, from which the rest of any policy year can be cut."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.cash_flows import MONTHS, CashFlows, DeathBenefit, Payments
from service.actuarial.pricing.in_force.policies import Cover
from service.actuarial.pricing.ledger import Ledger, NetReserves, ledger
from service.actuarial.pricing.survival import ALIVE, BEND, DEATHS, FIRST_LIFE

PARTS = ("benefits", "expenses", "commission", "premiums")
SIGNS = np.array([1.0, 1.0, 1.0, -1.0])
"""How each part enters the liability."""

EARNED = FIRST_LIFE + 2
"""One more part of survival, for guaranteed payments: that of having lived to their start."""

ROUNDING = 1e-9
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class Line(NamedTuple):
    """The part of the liability that a flow adds to, and the field of `InForce` that it goes by."""

    name: str
    part: int
    unit: str


ON_SURVIVAL, ON_DEATH = Line("on survival", 0, "amount"), Line("on death", 0, "on_death")
SURRENDERS = tuple(Line(name, 0, "amount") for name in ("reserve", "next reserve", "net premium"))
"""A surrender value is made of the reserves at the anniversaries on each side, and a premium."""
FEES = Line("fees", 1, "")
BY_AMOUNT, BY_PREMIUM = Line("by amount", 1, "amount"), Line("by premium", 1, "premium")
COMMISSION, PREMIUMS = Line("commission", 2, "premium"), Line("premiums", 3, "premium")


class Slot(NamedTuple):
    """A place in the policy year, in fractions of it.

    What decides the payment happens from `start` to `end`. It is `due` then or later, and
    discounted from `valued`, which differs only by Woolhouse's formula. A `closing` payment belongs
    to the period that ends on its day. One on a `lapse` today is past, as the policy is in force.
    Of a slot that has begun, the share that is left counts, raised to its `power`.
    """

    start: float
    end: float
    due: float
    valued: float
    closing: bool
    lapse: bool = False
    power: int = 1


@dataclass(frozen=True, eq=False)
class Schedule:
    """`amounts` is `(row, policy year, slot)`. A row is a line's weight on a part of survival.

    The last year is empty. Guaranteed payments are earned at the anniversary `earned_at`.
    """

    rows: list[tuple[Line, int]]
    amounts: Floats
    slots: Floats
    staying: Floats
    earned_at: int

    @cached_property
    def parts(self) -> dict[int, slice]:
        """The rows on each part of survival."""
        parts = [part for _, part in self.rows]
        return {
            each: slice(parts.index(each), parts.index(each) + parts.count(each)) for each in parts
        }

    def still_due(self, fraction: Floats) -> Floats:
        """`(fraction, slot)`: the share of each slot that lies ahead in the present year."""
        start, end, _, _, _, lapse, power = self.slots
        ahead = end - fraction[:, None]
        spread = np.clip(ahead / np.maximum(end - start, ROUNDING), 0, 1) ** power
        due = ahead > np.where(lapse, ROUNDING, -ROUNDING)
        return np.asarray(np.where(end > start, spread, due))

    def waits(self, fraction: Floats, to_value: bool = False) -> Floats:
        """`(fraction, slot)`: the years until each is due, in the present year."""
        start, end, due, valued = self.slots[:4]
        passed = np.clip(fraction[:, None] - start, 0, end - start) * (due < end)
        waits: Floats = (valued if to_value else due) + passed / 2 - fraction[:, None]
        return waits

    def month_of(self, waits: Floats) -> Ints:
        """Counted from the valuation date, for waits whose last axis is the slot."""
        closing = self.slots[4]
        return np.asarray(
            np.floor(waits * MONTHS + np.where(closing, -ROUNDING, ROUNDING)), np.int64
        )


def schedule(cover: Cover, assumptions: Assumptions, duration: int = 0) -> Schedule:
    """Lapses are counted from the anniversary `duration`."""
    book = ledger(cover.contract, assumptions, duration)
    rows: dict[tuple[Line, int], int] = {}
    slots: dict[Slot, int] = {}
    entries, earned_at = [], 0
    for line, flows in _lines(book, cover, assumptions):
        on_lapse = line in (FEES, *SURRENDERS)
        pieces = [piece for each in flows.payments for piece in _payments(each, on_lapse)]
        pieces += [piece for each in flows.death_benefits for piece in _deaths(each)]
        for places, amounts, factors in pieces:
            columns = [slots.setdefault(place, len(slots)) for place in places]
            for part, factor in factors.items():
                weights = amounts * factor
                if weights.any() and (part != BEND or cover.status):
                    entries.append((rows.setdefault((line, part), len(rows)), columns, weights))
        for each in flows.payments:
            earned_at = int(each.alive_at[_guaranteed(each)].max(initial=earned_at))
    grid = np.zeros((len(rows), cover.contract.years + 2, len(slots)))
    for row, columns, weights in entries:
        grid[row][: len(weights), columns] += weights
    used = grid.any(axis=(0, 1))
    table = np.array(list(slots), dtype=float)[used].T
    by_part = sorted(rows, key=lambda row: row[1])
    amounts = grid[[rows[each] for each in by_part]][..., used]
    return Schedule(by_part, amounts, table, book.staying, earned_at)


def _lines(
    book: Ledger, cover: Cover, assumptions: Assumptions
) -> Iterator[tuple[Line, CashFlows]]:
    yield ON_SURVIVAL, CashFlows(payments=book.benefits.payments)
    yield ON_DEATH, CashFlows(book.benefits.death_benefits)
    yield FEES, book.expenses_per_policy
    yield BY_AMOUNT, book.expenses_by_amount
    yield BY_PREMIUM, book.premium_expenses
    yield COMMISSION, book.commission
    yield PREMIUMS, book.premiums
    if assumptions.pays_surrenders:
        ones, frequency = np.ones(cover.contract.years + 1), cover.contract.premium_frequency
        of_reserve = book.surrenders(NetReserves(ones, 0 * ones, frequency))
        yield SURRENDERS[0], of_reserve.by_time(lambda times: 1 - times % 1)
        yield SURRENDERS[1], of_reserve.by_time(lambda times: times % 1)
        yield SURRENDERS[2], book.surrenders(NetReserves(0 * ones, ones, frequency))


_Piece = tuple[list[Slot], Floats, dict[int, Floats | float]]
"""Slots, amounts by `(policy year, slot)`, and by slot their factor on each part of survival."""


def _guaranteed(payments: Payments) -> Bools:
    return payments.alive_at < payments.times


def _payments(payments: Payments, on_lapse: bool) -> Iterator[_Piece]:
    first, guaranteed = FIRST_LIFE * payments.first_life, _guaranteed(payments)
    # The cost of acquiring a policy is the one closing payment at issue, and is no lapse's.
    lapse = on_lapse and payments.closing and bool(payments.times[0] > 0)
    for some, certain in ((~guaranteed, False), (guaranteed, True)):
        if not payments.amounts[some].any():
            continue
        years = payments.times[some].astype(np.int64)
        within = payments.times[some] - years
        months = np.rint(within * MONTHS) / MONTHS
        s, at = np.unique(
            np.where(np.abs(within - months) < ROUNDING, months, within), return_inverse=True
        )
        size = (years.max() + 1) * len(s)
        amounts = np.bincount(years * len(s) + at, payments.amounts[some], size).astype(float)
        amounts = amounts.reshape(-1, len(s))
        slots = [Slot(each, each, each, each, payments.closing, lapse) for each in s.tolist()]
        if certain:
            yield slots, amounts, {EARNED + payments.first_life: 1.0}
        elif payments.interpolated:
            yield [each._replace(valued=0) for each in slots], amounts, {first + ALIVE: 1 - s}
            later = [each._replace(valued=1) for each in slots]
            yield later, amounts, {first + ALIVE: s, first + DEATHS: -s}
        else:
            bend = {} if first else {BEND: -s * (1 - s)}
            yield slots, amounts, {first + ALIVE: 1.0, first + DEATHS: -s, **bend}


def _deaths(benefit: DeathBenefit) -> Iterator[_Piece]:
    """By month of death. Two Gauss-Legendre nodes integrate a month of discounting."""
    if benefit.monthly is None:
        benefit = replace(benefit, monthly=np.ones(len(benefit.amounts) * MONTHS))
    assert benefit.monthly is not None
    amounts = benefit.amounts[:, None] * benefit.monthly.reshape(-1, MONTHS) / MONTHS
    months = np.arange(MONTHS)
    if benefit.frequency is None:
        edges, amounts = np.arange(2 * MONTHS + 1) / (2 * MONTHS), amounts.repeat(2, axis=1) / 2
        due = middle = (months[:, None] + _GAUSS).ravel() / MONTHS
    else:
        edges, step = np.arange(MONTHS + 1) / MONTHS, MONTHS // benefit.frequency
        due, middle = (months // step + 1) * step / MONTHS, (months + 0.5) / MONTHS
    places = np.array([edges[:-1], edges[1:], due]).T.tolist()
    slots = [Slot(start, end, paid, paid, closing=True) for start, end, paid in places]
    yield slots, amounts, {FIRST_LIFE * benefit.first_life + DEATHS: 1.0}
    if not benefit.first_life:
        # The bend's density falls within a slot, so what is left of it is quadratic.
        yield slots, amounts, {BEND: 1 - 2 * middle - edges[1]}
        yield [each._replace(power=2) for each in slots], amounts, {BEND: edges[1]}
