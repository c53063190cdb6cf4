"""Correct registered deaths for those that were never registered."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.preparation.outcome import Estimate, Prepared
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.experience import COMPLETENESS_EXTRAPOLATED, DEATHS_NOT_CORRECTED

_LOWEST_COMPLETENESS = 0.05
_FULL_LOGIT = 40.0
"""Completeness at this logit is 1 to the last digit."""


@dataclass(frozen=True)
class Survey:
    """The share of one year's deaths that were registered. No `sex` means every sex."""

    year: int
    completeness: float
    ages: AgeGroup
    sex: str | None = None


@dataclass(frozen=True)
class Curve:
    """Completeness is 1 / (1 + exp(-(a + b t))) in the Gregorian year t."""

    a: float
    b: float

    def at(self, years: Ints) -> Floats:
        return _logistic(self.a + self.b * years)


def _logistic(logits: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, -logits))


def fit_curve(years: Ints, completeness: Floats) -> Curve | None:
    """Binomial maximum likelihood with equal weights. None if the surveys fix no curve."""
    if (completeness == 1).all():
        return Curve(_FULL_LOGIT, 0.0)
    partial = set(years[completeness < 1].tolist())
    if len(partial) == 1 and not years.min() < partial.pop() < years.max():
        return None
    design = np.column_stack([np.ones(len(years)), years - years.mean()])
    coefficients = np.zeros(2)
    for _ in range(200):
        fitted = _logistic(design @ coefficients)
        information = design.T @ (design * (fitted * (1 - fitted))[:, None])
        step = np.linalg.pinv(information) @ design.T @ (completeness - fitted)
        moved = np.abs(design @ step).max()
        coefficients += step / max(1, moved / 2)
        if moved < 1e-10:
            level, slope = coefficients.tolist()
            return Curve(level - slope * float(years.mean()), slope)
    return None


def correct_completeness(
    dataset: Dataset, surveys: Sequence[Survey], years: tuple[int, int] | None = None
) -> Prepared:
    """Divide deaths by a logistic curve in time, fitted for each sex and surveyed age group."""
    first, last = years or (dataset.years[0], dataset.years[-1])
    columns = (dataset.years >= first) & (dataset.years <= last)
    if not columns.any():
        raise InputError(
            "years_not_covered",
            f"years: the dataset has only {dataset.years[0]} to {dataset.years[-1]}.",
        )
    completeness = np.ones(dataset.counts["deaths"].shape)
    covered = np.zeros(completeness.shape[:2], dtype=bool)
    estimates: list[Estimate] = []
    beyond: set[int] = set()
    for index, sex in enumerate(dataset.sexes):
        own = [survey for survey in surveys if survey.sex in (None, sex)]
        for ages in dict.fromkeys(survey.ages for survey in own):
            rows = _rows(dataset, ages, covered[index])
            if not rows.any():
                continue
            series = [survey for survey in own if survey.ages == ages]
            curve = _checked_curve(series, dataset.years[columns], f"{sex}, ages {ages}")
            completeness[index][np.ix_(rows, columns)] = curve.at(dataset.years[columns])
            covered[index] |= rows
            estimates.append({"sex": sex, "age_group": str(ages), "a": curve.a, "b": curve.b})
            surveyed = [survey.year for survey in series]
            beyond |= {y for y in dataset.years[columns] if not min(surveyed) <= y <= max(surveyed)}
    if not estimates:
        raise InputError("no_data", "surveys: none is for a sex and age that the dataset has.")
    counts = dataset.counts | {"deaths": dataset.counts["deaths"] / completeness}
    return Prepared(replace(dataset, counts=counts), _notices(dataset, covered, beyond), estimates)


def _rows(dataset: Dataset, ages: AgeGroup, taken: Bools) -> Bools:
    rows = np.array([ages.covers(group) for group in dataset.groups])
    for group, inside, used in zip(dataset.groups, rows, taken, strict=True):
        touches = group.covers(AgeGroup(ages.first, ages.first)) or ages.covers(
            AgeGroup(group.first, group.first)
        )
        if touches and not inside:
            raise InputError(
                "unsuitable_age_groups",
                f"surveys: ages {ages} cover only part of the dataset's {group}. Split it first "
                "with `split_groups`, or give surveys for whole groups.",
            )
        if inside and used:
            raise InputError(
                "overlapping_ages", f"surveys: age {group} is in two age groups. Keep it in one."
            )
    return rows


def _checked_curve(series: Sequence[Survey], years: Ints, subject: str) -> Curve:
    surveyed = np.array([survey.year for survey in series])
    curve = fit_curve(surveyed, np.array([survey.completeness for survey in series]))
    if curve is None:
        raise InputError(
            "too_few_surveys",
            f"surveys: those for {subject} fix no curve. Give two or more years with a "
            "completeness below 1; for a constant correction, give the same figure for two years.",
        )
    lowest = int(np.argmin(curve.at(years)))
    if curve.at(years)[lowest] < _LOWEST_COMPLETENESS:
        raise InputError(
            "implausible_completeness",
            f"surveys: the curve for {subject} has under {_LOWEST_COMPLETENESS:.0%} of deaths "
            f"registered in {years[lowest]}. Add a survey nearer to that year, or narrow `years`.",
        )
    return curve


def _notices(dataset: Dataset, covered: Bools, beyond: set[int]) -> list[Notice]:
    notices = []
    if beyond:
        message = f"Completeness in {spans(beyond)} is extrapolated beyond the surveys."
        notices.append(COMPLETENESS_EXTRAPOLATED(message))
    for sex, rows in zip(dataset.sexes, covered, strict=True):
        if not rows.all():
            ages = spans(dataset.first_ages[~rows])
            message = f"No survey covers {sex} deaths at ages {ages}, so they are unchanged."
            notices.append(DEATHS_NOT_CORRECTED(message))
    if dataset.unknown_age["deaths"].any():
        message = "Deaths of unknown age are unchanged. Put `spread_unknown_ages` before this step."
        notices.append(DEATHS_NOT_CORRECTED(message))
    return notices
