"""What a valuation answers."""

from service.actuarial.pricing.in_force.stresses import StressName
from service.operations.core.shapes import Answer
from service.operations.data.books import RowError
from service.operations.pricing.changes.steps import Cause


class Liability(Answer):
    """Present values on the central mortality."""

    liability: float
    """Benefits, expenses and commission, less premiums."""
    benefits: float
    """With surrender values."""
    expenses: float
    commission: float
    premiums: float


class ValuationBands(Answer):
    """`[lower, upper]`, over the whole run-off. They are not one-year capital."""

    liability: tuple[float, float]
    """Over the mortality's paths."""


class Spread(Answer):
    """Standard deviations of the liability, and the band that allows for both causes."""

    paths: float | None
    """From future mortality. It grows in step with the book."""
    deaths: float
    """From the chance of who dies when. It grows with the square root of the book."""
    deaths_band: tuple[float, float]
    """From that chance alone, taken as normal."""
    combined_band: tuple[float, float]


class StressResult(Answer):
    stress: StressName
    size: float
    change: float
    """The rise in liability, from the policies that it makes worse."""
    policy_count: int
    """How many those are."""
    netted_change: float
    """The change if it touched every policy."""


class LifeCharge(Answer):
    """Solvency II's charge for each risk. `lapse` is the greatest of up, down and mass."""

    mortality: float
    longevity: float
    expenses: float
    lapse: float
    catastrophe: float
    life: float
    """All of them, joined by the regulation's correlations."""


class ChangeOfBasis(Answer):
    """Of the policies that both bases can value, with the same premiums."""

    compare_with: str
    policy_count: int
    before: float
    """The liability on `compare_with`."""
    after: float
    change: float
    causes: dict[Cause, float]
    """They add up to `change`. Each is measured after those before it."""


class NotInForce(Answer):
    """The rows that need no value."""

    exited: int
    """Their exit date is before the valuation date."""
    ended: int
    """They had run their term."""
    issued_later: int


class ValuationResult(Liability):
    basis: str
    """As `name@version`."""
    bands: ValuationBands | None
    """Null without paths."""
    path_count: int
    spread: Spread
    duration: float | None
    """Macaulay's, in years, of outgo less premiums. It means little if the two nearly cancel."""
    outgo_duration: float | None
    """The same of benefits, expenses and commission alone."""
    policy_count: int
    """The rows that were valued."""
    total_amount: float
    """Their amounts, each times its `count`."""
    error_count: int
    """The rows in force that could not be valued, and which every total leaves out."""
    error_amount: float
    errors: list[RowError]
    """The first 100. `GET /v1/valuations/{id}/policies?errors=true` has them all."""
    not_in_force: NotInForce
    stresses: list[StressResult]
    solvency_ii: LifeCharge | None
    comparison: ChangeOfBasis | None


class CashFlowRow(Answer):
    """Expected and undiscounted. The first column is `year` or `month`, from 1."""

    start: str
    """The period's first day."""
    premiums: float
    benefits: float
    expenses: float
    commission: float
    net_outgo: float
    """Benefits, expenses and commission, less premiums."""
    net_outgo_lower: float | None
    net_outgo_upper: float | None


class GroupRow(Liability, extra="allow"):
    """The columns of `group_by` come first."""

    liability_lower: float | None
    liability_upper: float | None
    deaths_deviation: float
    """The standard deviation from the chance of who dies when."""
    policy_count: int
    total_amount: float
    error_count: int


class PolicyRow(Answer, extra="allow"):
    """A row in force, for all of its `count`. The columns of `group_by` follow its id."""

    row: int
    policy_id: str
    liability: float | None
    benefits: float | None
    expenses: float | None
    commission: float | None
    premiums: float | None
    error_code: str | None
    error: str | None


class PathRow(Answer):
    path: int
    liability: float
