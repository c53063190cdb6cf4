"""What is reported of a projection."""

from typing import Self

from service.actuarial.forecast.arima_choice import Candidate
from service.actuarial.forecast.calibration.ensemble import Member
from service.operations.core.shapes import Answer
from service.operations.mortality.projections.loading import ProjectionSummary


class ArimaCandidate(Answer):
    order: tuple[int, int, int]
    aic: float
    bic: float
    ljung_box_p: float | None
    """Below 0.05 the residuals are correlated. Null where the series is too short to test."""

    @classmethod
    def of(cls, candidate: Candidate) -> Self:
        return cls.model_validate({**vars(candidate), "order": candidate.arima.order})


class TimeSeries(ArimaCandidate):
    """The model of one index."""

    index: str
    """`period_1`, `period_2`, ... or `cohort`."""
    drift: float | None
    ar: list[float]
    ma: list[float]
    covariances: list[float]
    """Of its innovations with those of each period index; for the cohort index, its variance."""
    kpss_p: list[float]
    """For an `auto` order: the p-values of stationarity after 0, 1, ... differences."""
    candidates: list[ArimaCandidate]
    """For an `auto` order: the orders tried, best first."""


class CalibrationSummary(Answer):
    origins: list[int]
    """The earlier years from which the model's forecasts were tested."""
    error_scale: float
    """The size of its errors beside that in the reference populations, averaged over ages."""


class ProjectionResult(ProjectionSummary):
    model: str
    jump_off_year: int
    closure_age: int
    """Rates above this age come from the closure."""
    refits: int
    failed_refits: int
    time_series: list[TimeSeries]
    calibration: CalibrationSummary | None
    long_run_improvement: float | None = None
    catch_up: float | None = None
    members: list[Member] | None = None
    """These three are an ensemble's, as they were used."""
