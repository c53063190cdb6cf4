"""What is reported of an illness model."""

from typing import Self

from service.actuarial.experience.dataset import Sex
from service.actuarial.illness import graduation
from service.actuarial.models.gompertz_makeham import Criterion
from service.operations.core.shapes import Answer


class CurveCoefficient(Answer):
    name: str
    """`alpha1`, ... of the polynomial in age, and `beta1`, ... of the exponent."""
    value: float
    standard_error: float | None
    p_value: float | None
    """Two-sided, by Student's t. Null with as many coefficients as age groups."""


class CurveCandidate(Answer):
    order: tuple[int, int]
    status: graduation.Status
    """Only an `eligible` curve is chosen by the rule; a `not_significant` one may be asked for."""
    criterion: Criterion | None
    coefficients: list[CurveCoefficient]
    sum_of_squares: float | None
    """Of the errors in the rates."""
    deviance: float | None
    """Poisson. Null where the curve is not positive at every group's age."""

    @classmethod
    def of(cls, candidate: graduation.Candidate) -> Self:
        fit, p_values = candidate.fit, candidate.p_values
        coefficients = []
        if fit is not None:
            errors = fit.standard_errors
            coefficients = [
                CurveCoefficient(
                    name=name,
                    value=fit.curve.coefficients[0, place],
                    standard_error=None if errors is None else errors[place],
                    p_value=None if p_values is None else p_values[place],
                )
                for place, name in enumerate(fit.curve.names)
            ]
        return cls(
            order=candidate.order,
            status=candidate.status,
            criterion=fit.criterion if fit else None,
            coefficients=coefficients,
            sum_of_squares=candidate.sum_of_squares,
            deviance=candidate.deviance,
        )


class Graduation(Answer):
    order: tuple[int, int]
    """`[r, s]` of the candidate that the model uses."""
    candidates: list[CurveCandidate]

    @classmethod
    def of(cls, found: graduation.Graduation) -> Self:
        candidates = [CurveCandidate.of(candidate) for candidate in found.candidates]
        return cls(order=found.chosen.curve.order, candidates=candidates)


class IllnessModelResult(Answer):
    sex: Sex
    ages: tuple[int, int]
    """Cover must lie within these ages."""
    age_groups: list[str]
    incidence: list[float]
    """New cases a year per healthy life, in each age group. If smooth, the level equivalent."""
    ill_mortality: Graduation
    other_mortality: Graduation
    base_year: int | None
    """With a projection: the year in which other-cause mortality is that of the data."""
    path_count: int
