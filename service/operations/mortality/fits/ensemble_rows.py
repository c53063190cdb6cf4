"""An ensemble's own levels, trends, cohort effects and residuals, as columns."""

import numpy as np

from service.actuarial.arrays import Bools, Floats
from service.actuarial.experience.grid import Experience
from service.actuarial.forecast.calibration.components import Components
from service.actuarial.models.distributions import Poisson
from service.actuarial.models.fit import Fit
from service.actuarial.models.resampling import deviance_residuals
from service.formats.writing import Columns
from service.operations.core.shapes import Answer
from service.operations.mortality.fits.rows import by_cell


class LevelRow(Answer):
    year: int
    age: int
    observed_m: float | None
    m: float
    """exp(level + cohort_effect): the rate without the year's noise or the cell's scatter."""
    level: float
    cohort_effect: float
    improvement: float
    """The trend: the share by which the level's rate falls in this year, less any random step."""


class TrendRow(Answer):
    """Yearly improvement of m in the last year. A member that is absent is null."""

    age: int
    recent_trend_with_cohorts: float
    lee_carter: float | None
    other_sex: float | None
    international: float
    catch_up: float
    """What the lag behind the leading populations adds."""
    improvement: float
    """The members' weighted mean with catching up: where a default forecast's trend starts."""
    long_run: float
    """Where it ends."""


class CohortRow(Answer):
    cohort: int
    """The year of birth."""
    effect: float
    """On ln m."""
    lasting_effect: float
    """What a forecast keeps of it for life. The rest fades."""


class EnsembleStatistics(Answer):
    """How well the ensemble's own rates describe the cells that it learns from."""

    years: tuple[int, int]
    """The last 40 in use, at most."""
    deviance: float
    mape: float
    long_run_improvement: float
    """What a projection takes unless it is given another."""


def level_table(fit: Fit, parts: Components) -> Columns:
    data = parts.within(fit.experience)
    return by_cell(
        data,
        np.ones_like(data.observed),
        observed_m=data.rates,
        m=parts.rates,
        level=parts.level,
        cohort_effect=parts.cohort_effects,
        improvement=-np.expm1(parts.trend),
    )


def trend_table(fit: Fit, parts: Components) -> Columns:
    absent, (_, *names) = np.full(len(fit.ages), np.nan), TrendRow.model_fields
    return {"age": fit.ages} | {n: 0 - np.expm1(parts.outlook.get(n, absent)) for n in names}


def cohort_table(fit: Fit, parts: Components) -> Columns:
    cohorts = parts.years[0] - fit.ages[-1] + np.arange(len(parts.effects))
    return {"cohort": cohorts, "effect": parts.effects, "lasting_effect": parts.lasting_effects}


def residual_table(fit: Fit, parts: Components) -> Columns:
    data, cells, expected, residuals = _residuals(fit, parts)
    cohort = data.years - data.ages[:, None]
    return by_cell(
        data, cells, cohort=cohort, deaths=data.deaths, expected_deaths=expected, residual=residuals
    )


def statistics(fit: Fit, parts: Components, long_run_improvement: float) -> EnsembleStatistics:
    data, cells, expected, residuals = _residuals(fit, parts)
    some = cells & (data.deaths > 0)
    return EnsembleStatistics(
        years=(int(parts.years[0]), int(parts.years[-1])),
        deviance=float((residuals**2).sum()),
        mape=float(np.abs(expected[some] / data.deaths[some] - 1).mean()),
        long_run_improvement=long_run_improvement,
    )


def _residuals(fit: Fit, parts: Components) -> tuple[Experience, Bools, Floats, Floats]:
    """The data, and `(age, year)`: the cells in use, expected deaths and deviance residuals."""
    data = parts.within(fit.experience)
    cells = data.observed & ~np.isin(data.years, fit.specification.exclude_years)
    counts = Poisson(np.where(cells, data.deaths, 0.0), np.where(cells, data.exposure, 0.0))
    expected = counts.exposure * parts.rates
    return data, cells, expected, deviance_residuals(counts, expected)
