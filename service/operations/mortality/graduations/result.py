"""What is reported of a graduation."""

from typing import Self

from service.actuarial.experience.dataset import Sex
from service.actuarial.models.graduation.adherence import AdherenceTest
from service.actuarial.models.graduation.graduate import Candidate, Method
from service.actuarial.mortality.rates import AgeRule
from service.operations.core.shapes import Answer


class LawParameter(Answer):
    name: str
    value: float
    standard_error: float


class GraduationCandidate(Answer):
    method: Method
    parameter_count: float
    """For a smoothing, the effective number."""
    deviance: float
    aic: float
    """The deviance plus twice the parameters. Lower is better."""
    smoothing: list[float]
    """Whittaker-Henderson's lambda along age, and along policy years if select."""
    parameters: list[LawParameter]
    tests: list[AdherenceTest]
    """Empty where there are too few deaths to test."""

    @classmethod
    def of(cls, candidate: Candidate) -> Self:
        return cls(
            method=candidate.method,
            parameter_count=candidate.parameter_count,
            deviance=candidate.deviance,
            aic=candidate.aic,
            smoothing=list(candidate.smoothing),
            parameters=[
                LawParameter(name=name, value=value, standard_error=error)
                for name, (value, error) in candidate.estimates.items()
            ],
            tests=candidate.tests,
        )


class GraduationResult(GraduationCandidate):
    """The chosen curve. The graduation's id is a `mortality_id`."""

    sex: Sex
    age_basis: AgeRule
    ages: tuple[int, int]
    """Of the table."""
    select_period: int
    path_count: int
    deaths: float
    exposure: float
    central_year: int
    """The year that the rates are for, and so the `base_year` of any improvement."""
    candidates: list[GraduationCandidate]
    """Every method that could be fitted to the same cells, best first."""
