"""What is reported of an adjustment."""

from service.actuarial.mortality.rates import AgeRule
from service.operations.core.shapes import Answer, Stored
from service.operations.mortality.adjustments.request import AdjustmentRequest


class AdjustmentResult(Answer):
    sex: str | None
    """Null for a blend of the sexes, and where the inputs do not say."""
    age_basis: AgeRule | None
    ages: tuple[int, int]
    """Of the ultimate rates."""
    select_period: int
    years: tuple[int, int] | None
    """Those that its tables list. Null where rates do not change with time."""
    path_count: int
    """The simulated paths behind the bands. With none, there is no band."""


class Adjustment(AdjustmentResult, Stored):
    """An adjusted mortality. Its id is a `mortality_id`."""

    request: AdjustmentRequest
