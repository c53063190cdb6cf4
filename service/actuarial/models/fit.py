"""Fitting a model to one sex's experience."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from service.actuarial.arrays import Arrays, Bools, Floats, Ints, nest, unnest
from service.actuarial.experience.grid import Experience
from service.actuarial.models.cells import chosen_cells, estimable_cells
from service.actuarial.models.classical import estimate_classical
from service.actuarial.models.design import Design
from service.actuarial.models.distributions import Binomial, NegativeBinomial, Poisson
from service.actuarial.models.estimation import FRESH_STARTS, estimate, estimate_with_dispersion
from service.actuarial.models.family import Model
from service.actuarial.models.parameters import Parameters
from service.actuarial.models.solver import Outcome
from service.actuarial.models.specification import Link, Specification
from service.actuarial.models.thin_ages import thin_ages, with_own_levels
from service.actuarial.models.transforms import (
    estimate_transform,
    transform_parameters,
    transform_rates,
)
from service.actuarial.problems import InputError

FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class Fit:
    """`cells`, `(age, year)`, are those that were fitted. `dispersion` is phi, `(age,)`.

    `straightened` says that the cohort index had to be denied curvature as well as a trend.
    """

    experience: Experience
    specification: Specification
    cells: Bools
    parameters: Parameters
    dispersion: Floats
    parameter_count: int
    outcome: Outcome
    iterations: int
    straightened: bool = False

    @property
    def model(self) -> Model:
        """The member of the family that was fitted. A transform has none."""
        model = self.specification.declare(self.ages)
        return _straightened(model) if self.straightened else model

    @property
    def converged(self) -> bool:
        return self.outcome == "converged"

    @property
    def link(self) -> Link:
        return self.specification.link

    @property
    def ages(self) -> Ints:
        return self.experience.ages

    @property
    def years(self) -> Ints:
        return self.experience.years

    @property
    def cohorts(self) -> Ints:
        """The years of birth along `parameters.cohort_index`."""
        return np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)

    @property
    def fitted_years(self) -> Bools:
        """`(year,)`: those that have period indices."""
        return np.asarray(self.cells.any(axis=0))

    @property
    def rates(self) -> Floats:
        """`(age, year)`: fitted m, NaN where an index was not estimated."""
        predictor = self.parameters.predictor()[0]
        if self.specification.is_transform:
            return transform_rates(predictor, self.ages, wang=self.link == "wang")
        return central_rates(predictor, self.link)

    @property
    def distribution(self) -> Poisson:
        """The fitted cells' deaths under the fit's distribution."""
        counts = _counts(self.experience, self.cells, self.link)
        if self.dispersion.any():
            return NegativeBinomial(counts.deaths, counts.exposure, self.dispersion[:, None])
        return counts

    @property
    def expected_deaths(self) -> Floats:
        """`(age, year)`, zero outside the fitted cells."""
        if self.specification.is_transform:
            return np.where(self.cells, self.rates * self.experience.exposure, 0.0)
        predictor = np.where(self.cells, self.parameters.predictor()[0], 0.0)
        return self.distribution.mean(predictor)

    def to_arrays(self) -> Arrays:
        grid = {name: np.asarray(value) for name, value in vars(self.experience).items()}
        return {
            **nest("experience", grid),
            **nest("specification", self.specification.to_arrays()),
            **nest("parameters", self.parameters.to_arrays()),
            "cells": self.cells,
            "dispersion": self.dispersion,
            "parameter_count": np.array(self.parameter_count),
            "outcome": np.array(self.outcome),
            "iterations": np.array(self.iterations),
            "straightened": np.array(self.straightened),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Fit":
        grid = unnest("experience", arrays)
        open_ended = bool(grid.pop("open_ended"))
        return cls(
            Experience(**grid, open_ended=open_ended),
            Specification.from_arrays(unnest("specification", arrays)),
            arrays["cells"],
            Parameters.from_arrays(unnest("parameters", arrays)),
            arrays["dispersion"],
            int(arrays["parameter_count"]),
            cast(Outcome, str(arrays["outcome"])),
            int(arrays["iterations"]),
            bool(arrays["straightened"]),
        )


def central_rates(predictor: Floats, link: Link) -> Floats:
    """m. The logit's q is deaths over exposure plus half the deaths, so m = q / (1 - q/2)."""
    predictor = np.clip(predictor, -100, 100)  # Parameters that ran away still give numbers.
    return np.exp(predictor) if link == "log" else 1 / (0.5 + np.exp(-predictor))


def fit(experience: Experience, specification: Specification, within: Bools | None = None) -> Fit:
    """Fit all of `experience`, or the cells `within`. Choose ages and years with its `window`.

    Renshaw-Haberman can dodge `cohort_trend: none` by sending the cohorts of one corner to
    infinity, and then has no maximum. Denying the index curvature too closes that way out.
    """
    cells = usable_cells(experience, specification, within)
    if specification.is_transform:
        return _fit_transform(experience, specification, cells)
    model = specification.declare(experience.ages)
    by_likelihood = (specification.model, specification.method) == ("lee_carter", "likelihood")
    if by_likelihood and within is None:
        return _fit_lee_carter(experience, specification, model, cells)
    first = fit_model(experience, specification, model, cells)
    haberman = (specification.model, specification.cohort_trend) == ("renshaw_haberman", "none")
    if first.converged or not haberman:
        return first
    second = fit_model(experience, specification, _straightened(model), cells)
    if not second.converged:
        return first
    return replace(second, straightened=True, iterations=first.iterations + second.iterations)


def usable_cells(
    experience: Experience, specification: Specification, within: Bools | None = None
) -> Bools:
    """`(age, year)`: the cells that `fit` would use. Refuses when they are too few."""
    cells = chosen_cells(experience, specification.exclude_years, specification.clip_cohorts)
    if within is not None:
        cells &= within
    if specification.is_transform:
        cells &= (cells & (experience.deaths > 0)).any(axis=0)
    else:
        cells = estimable_cells(specification.declare(experience.ages), experience.deaths, cells)
    if (years := np.count_nonzero(cells.any(axis=0))) < FEWEST_YEARS:
        raise _too_little(
            f"{specification.model} needs at least {FEWEST_YEARS} years with deaths at enough "
            f"ages, and has {years}."
        )
    if specification.survival_years > len(cells):
        raise InputError(
            "too_little_data",
            f"`survival_years` is {specification.survival_years}, but only {len(cells)} ages are "
            "fitted. Lower it, or widen `ages`.",
        )
    return cells


def _fit_lee_carter(
    experience: Experience, specification: Specification, model: Model, cells: Bools
) -> Fit:
    """Where thin ages leave the likelihood without a maximum, they borrow their neighbours' b."""
    thin = thin_ages(experience, cells)
    rest = estimable_cells(model, experience.deaths, cells & ~thin[:, None])
    if not cells[thin].any() or min(rest.any(axis=0).sum(), rest.any(axis=1).sum()) < FEWEST_YEARS:
        return fit_model(experience, specification, model, cells)
    first = fit_model(experience, specification, model, cells, fresh_starts=0)
    if first.converged:
        return first
    second = fit_model(experience, specification, model, rest)
    if not second.converged:
        return first
    chosen = chosen_cells(experience, specification.exclude_years, specification.clip_cohorts)
    parameters = with_own_levels(second.parameters, experience, chosen, thin, specification.link)
    return replace(second, parameters=parameters, iterations=first.iterations + second.iterations)


def fit_model(
    experience: Experience,
    specification: Specification,
    model: Model,
    cells: Bools,
    fresh_starts: int = FRESH_STARTS,
) -> Fit:
    """Fit `model`, the specification's own or a restriction of it, to cells that it can use."""
    design = Design(model, cells)
    dispersion, count = np.zeros(len(cells)), design.parameter_count
    if count > (size := np.count_nonzero(cells)):
        raise _too_little(f"{specification.model} would have {count} parameters for {size} cells.")
    full = _counts(experience, cells, specification.link)
    counts = type(full)(design.cut(full.deaths), design.cut(full.exposure))
    if specification.method != "likelihood":
        solution = estimate_classical(design, counts, specification, experience.ages[design.rows])
    elif specification.distribution.startswith("negative_binomial"):
        by_age = specification.distribution == "negative_binomial_by_age"
        solution, dispersion[design.rows] = estimate_with_dispersion(
            design, counts, fresh_starts, by_age=by_age
        )
        count += design.age_count if by_age else 1
    else:
        solution = estimate(design, counts, fresh_starts)
    if model.is_linear and not solution.vector.any():
        raise _too_little(f"These cells cannot tell the parameters of {specification.model} apart.")
    parameters = design.parameters(solution.vector[None])
    outcome, iterations = solution.outcome, solution.iterations
    return Fit(experience, specification, cells, parameters, dispersion, count, outcome, iterations)


def _fit_transform(experience: Experience, specification: Specification, cells: Bools) -> Fit:
    transform = estimate_transform(experience, specification, cells, experience.deaths)
    parameters = transform_parameters(transform, experience.years, cells)
    count, dispersion = len(cells) * len(transform.coefficients), np.zeros(len(cells))
    return Fit(experience, specification, cells, parameters, dispersion, count, "converged", 0)


def _straightened(model: Model) -> Model:
    assert model.cohort
    return replace(model, cohort=replace(model.cohort, orthogonal_to_degree=2))


def _too_little(fact: str) -> InputError:
    remedy = "Widen `years` or `ages`, exclude and clip less, or choose a simpler `model`."
    return InputError("too_little_data", f"{fact} {remedy}")


def _counts(experience: Experience, cells: Bools, link: Link) -> Poisson:
    deaths = np.where(cells, experience.deaths, 0.0)
    exposure = np.where(cells, experience.exposure, 0.0)
    if link != "logit":
        return Poisson(deaths, exposure)
    lives = exposure + deaths / 2
    if (deaths > lives).any():
        row, column = np.argwhere(deaths > lives)[0]
        raise InputError(
            "deaths_exceed_lives",
            f"Age {experience.ages[row]} in {experience.years[column]} has more than two deaths "
            "per year of exposure, which a binomial cannot give. End `ages` earlier, or choose "
            "another `distribution`.",
        )
    return Binomial(deaths, lives)
