"""Carrying a model's period and cohort indices into the future."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Floats, Ints, random_stream
from service.actuarial.forecast.arima_choice import Choice, check_length, choose
from service.actuarial.forecast.options import Options
from service.actuarial.forecast.time_series import (
    LINE_TERMS,
    Estimate,
    covariance,
    estimate,
    simulate,
)
from service.actuarial.models.fit import Fit
from service.actuarial.problems import InputError
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import RESIDUALS_CORRELATED, TWICE_DIFFERENCED

PERIOD_INDEX = "the period index (`period_arima`, `trend_years`)"
COHORT_INDEX = "the cohort index (`cohort_arima`)"


@dataclass(frozen=True)
class IndexModel:
    """The time series model of one index, on the fit's own parameters.

    `covariances` are those of its innovations with each index that is simulated with it.
    """

    name: str
    choice: Choice
    drift: float | None
    covariances: tuple[float, ...]


def period_paths(
    years: Ints, indices: Floats, wanted: Ints, options: Options
) -> tuple[Floats, list[IndexModel]]:
    """`(scenario, index, wanted year)` from `(scenario, index, year)`, NaN in years left out."""
    first, last = options.trend_years or (years[0], years[-1])
    known = np.isfinite(indices[0, 0]) & (years >= first)
    times, values = years[known], indices[:, :, known]
    trend = slice(int(np.count_nonzero(times <= last)))
    choices = {
        f"period_{number}": choose(
            options.period_arima,
            options.arima_criterion,
            times[trend],
            series[trend],
            PERIOD_INDEX,
        )
        for number, series in enumerate(values[0], start=1)
    }
    return _continue(choices, times, values, wanted, options, trend.stop)


def cohort_paths(
    cohorts: Ints, index: Floats, wanted: Ints, options: Options
) -> tuple[Floats, list[IndexModel]]:
    """`(scenario, 1, wanted cohort)` from `(scenario, cohort)`, NaN in the clipped cohorts."""
    known = np.isfinite(index[0])
    times, values = cohorts[known], index[:, None, known]
    choice = choose(
        options.cohort_arima, options.arima_criterion, times, values[0, 0], COHORT_INDEX
    )
    return _continue({"cohort": choice}, times, values, wanted, options, len(times))


def _continue(
    choices: dict[str, Choice],
    times: Ints,
    values: Floats,
    wanted: Ints,
    options: Options,
    trend_count: int,
) -> tuple[Floats, list[IndexModel]]:
    """Each scenario has its own drift and variance; the ARMA coefficients are the fit's."""
    future = wanted[wanted > times[-1]]
    estimates = [
        estimate(choice.chosen.arima, times, values[:, row], future, trend_count)
        for row, choice in enumerate(choices.values())
    ]
    paths = _paths(estimates, options, purpose=next(iter(choices)))
    past = values[:, :, np.searchsorted(times, wanted[wanted <= times[-1]])]
    past = np.broadcast_to(past, (len(paths), *past.shape[1:]))
    models = [
        IndexModel(name, choice, each.drift, tuple(row.tolist()))
        for (name, choice), each, row in zip(
            choices.items(), estimates, covariance(estimates)[0], strict=True
        )
    ]
    return np.concatenate([past, paths], axis=-1), models


def _paths(estimates: list[Estimate], options: Options, purpose: str) -> Floats:
    if not options.simulates_indices:
        return np.stack([each.mean for each in estimates], axis=1)
    steps = estimates[0].mean.shape[1]
    noise = np.zeros((1 + options.simulations, LINE_TERMS + steps, len(estimates)))
    for path in range(options.simulations):
        random_stream(options.seed, purpose, path).standard_normal(out=noise[1 + path])
    return simulate(estimates, noise, drift_uncertainty=options.uncertainty == "classical")


def check_series(fit: Fit, options: Options) -> None:
    """Refuse, before any work, time series options that the fit's indices cannot bear."""
    first, last = options.trend_years or (fit.years[0], fit.years[-1])
    if first < fit.years[0] or last > fit.years[-1]:
        raise InputError(
            "year_not_covered",
            f"trend_years: {first}-{last} is not within the fit's years, {spans(fit.years)}.",
        )
    if options.simulates_indices or not fit.specification.is_transform:
        in_trend = fit.fitted_years & (fit.years >= first) & (fit.years <= last)
        check_length(options.period_arima, int(in_trend.sum()), PERIOD_INDEX)
    if (cohort_index := fit.parameters.cohort_index) is not None:
        check_length(options.cohort_arima, int(np.isfinite(cohort_index).sum()), COHORT_INDEX)


def index_notices(models: list[IndexModel]) -> list[Notice]:
    notices = []
    for model in models:
        chosen = model.choice.chosen
        if model.choice.candidates and not chosen.passes:
            message = (
                f"No ARIMA order tried for {model.name} passes the Ljung-Box check. The best, "
                f"ARIMA{chosen.arima.order}, is used, and its band may be too narrow."
            )
            notices.append(RESIDUALS_CORRELATED(message))
        if chosen.arima.differences == 2:
            message = (
                f"{model.name} is differenced twice, so its latest slope runs on for the whole "
                "horizon. Check the later years, or state an order with one difference."
            )
            notices.append(TWICE_DIFFERENCED(message))
    return notices
