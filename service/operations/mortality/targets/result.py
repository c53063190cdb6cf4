"""What is reported of a projection to a target."""

from service.operations.core.shapes import Answer
from service.operations.mortality.projections.loading import ProjectionSummary


class LogisticCurve(Answer):
    """e = lower + (upper - lower) / (1 + exp(-(intercept + slope (year - origin))))."""

    origin: int
    intercept: float
    slope: float


class Target(Answer):
    """One year's life expectancies at birth. A series that was not given is null."""

    year: int
    logistic: float | None = None
    expert: float | None = None
    model: float | None = None
    blended: float
    target: float
    """The blend after the differential: what this year's table gives."""
    alpha: float
    """The shift of the standard's logits that gives it."""


class TargetProjectionResult(ProjectionSummary):
    differential: float
    logistic: LogisticCurve | None
    targets: list[Target]
