"""All that a price depends on beside mortality."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from service.actuarial.arrays import Floats
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.lapses import Lapses
from service.actuarial.pricing.premiums import Expenses, Rounding

ReserveMethod = Literal["net_premium", "full_preliminary_term", "zeroized", "none"]


@dataclass(frozen=True)
class Reserving:
    """How reserves are set. Without a `discount` they earn the interest of the price."""

    discount: Discount | None = None
    method: ReserveMethod = "net_premium"


@dataclass(frozen=True)
class Profit:
    """A test discounts profits at `test_rate`. A gross premium earns any `margin` at `rate`."""

    test_rate: float
    rate: float
    margin: float | None = None


@dataclass(frozen=True)
class Assumptions:
    """`commission` and `surrender_values` are shares by policy year, whose last holds."""

    discount: Discount
    expenses: Expenses = field(default_factory=Expenses)
    rounding: Rounding | None = None
    lapses: Lapses = field(default_factory=Lapses)
    surrender_values: tuple[float, ...] = ()
    commission: tuple[float, ...] = ()
    reserving: Reserving = field(default_factory=Reserving)
    profit: Profit | None = None

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(getattr(self, name) for name in self.__dataclass_fields__))

    def rounded(self, premiums: Floats) -> Floats:
        return premiums if self.rounding is None else self.rounding(premiums)

    @property
    def reserving_discount(self) -> Discount:
        return self.reserving.discount or self.discount

    @property
    def has_target(self) -> bool:
        return self.profit is not None and self.profit.margin is not None

    @property
    def pays_surrenders(self) -> bool:
        return bool(self.lapses) and any(self.surrender_values)

    @property
    def depends_on_amount(self) -> bool:
        """Whether the gross premium is anything but a rate times the amount, plus a fee."""
        return self.has_target and self.reserving.method == "zeroized" and self.expenses.has_fees

    @cached_property
    def has_behaviour(self) -> bool:
        """Whether the gross premium needs more than the streams that the net one does."""
        expenses = self.expenses
        extras = (expenses.inflation, expenses.per_claim, *self.commission)
        return bool(self.lapses) or any(extras) or self.has_target
