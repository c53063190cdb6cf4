"""What is reported of the change from one basis to another."""

from typing import Any

from service.actuarial.experience.dataset import Sex
from service.notices import Notice
from service.operations.core.shapes import Answer


class InputChange(Answer):
    field: str
    """A field of the basis, or of something that it rests on, such as `fit, male: years`."""
    before: Any
    after: Any


class RateChange(Answer):
    """The ultimate q in the year of issue, and its mean yearly fall in the next 20."""

    sex: Sex
    age: int
    rate_before: float
    rate_after: float
    rate_change: float
    """As a share of the rate before."""
    improvement_before: float
    improvement_after: float


class PremiumChange(Answer):
    """A gross premium. The causes are taken in this order, and add up to the change."""

    policy: str
    sex: Sex
    before: float
    after: float
    mortality_level: float
    """From the rates of the year of issue: the share by which the premium on those alone moves."""
    mortality_trend: float
    """The rest of mortality's part, from how the rates change in later years."""
    interest: float
    lapses: float
    """With surrender values and the reserving basis."""
    expenses: float
    """With commission."""
    other: float
    """Such as the profit target and rounding."""


class BasisChanges(Answer):
    """What differs between two bases. A valuation's `compare_with` does this for a book."""

    basis: str
    compare_with: str
    issue_year: int | None
    """Both are priced for this year. Null where neither depends on it."""
    inputs: list[InputChange]
    rates: list[RateChange]
    premiums: list[PremiumChange]
    """Of those sample policies that both can price."""
    warnings: list[Notice]
