"""A backtest's summary, and its table by horizon and age band."""

from collections.abc import Iterator

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.forecast.backtest.scores import averages
from service.actuarial.forecast.backtest.trial import MEASURES, OF_A_YEAR, Measure, Protocol
from service.formats.writing import Columns
from service.operations.core.shapes import Answer, Failure

SUMMARY_AGE = 65


class Scores(Answer):
    """Means over the outcomes. Those of bands are null for a forecast without paths."""

    count: int
    """How many outcomes were scored."""
    bias: float
    """Forecast less outcome."""
    mean_absolute_error: float
    root_mean_squared_error: float
    coverage_50: float | None
    """The share of outcomes inside the 50% band."""
    coverage_80: float | None
    coverage_95: float | None
    width_50: float | None
    width_80: float | None
    width_95: float | None
    interval_score_50: float | None
    """The width, plus 2 / (1 - level) times any miss. Lower is better."""
    interval_score_80: float | None
    interval_score_95: float | None


class _RowKey(Answer):
    label: str
    measure: Measure
    first_age: int
    last_age: int
    """Rates are scored at these ages. The other measures run over them."""
    horizon: int | None
    """Years after the origin; null for all together."""


class ScoreRow(Scores, _RowKey):
    """One model's scores for one measure, span of ages and horizon."""


class FailedOrigin(Failure):
    origin: int


class ModelScores(Answer):
    """One model over all origins and horizons. A measure is null if nothing could be scored."""

    label: str
    log_rate: Scores | None
    """ln m, in all the age bands."""
    life_expectancy: Scores | None
    annuity: Scores | None
    """1 a year in advance."""
    cohort_annuity: Scores | None = None
    """The price of 1 a year in advance over `annuity_ages`, as a share of what it really cost."""
    cohort_term: Scores | None = None
    """Likewise for 1 at the end of the year of death, over `term_ages`."""
    failures: list[FailedOrigin]


class BacktestResult(Answer):
    age: int
    """Life expectancy and the annuity run from here to the last fitted age, on a year's rates."""
    models: list[ModelScores]
    """In the order asked, then `naive`: each age's last observed rate, unchanged."""


def summary_band(bands: tuple[tuple[int, int], ...]) -> int:
    """The position of the band that starts nearest to the usual age of retirement."""
    return int(np.argmin([abs(first - SUMMARY_AGE) for first, _ in bands]))


def model_scores(label: str, sums: Floats, band: int, failures: list[FailedOrigin]) -> ModelScores:
    """`sums` is `(measure, age band, horizon, sum)`."""
    pooled = sums[0].sum(axis=(0, 1)), *sums[1:OF_A_YEAR, band].sum(1), *sums[OF_A_YEAR:, 0].sum(1)
    scores = {
        measure: averages(each) if each[0] else None
        for measure, each in zip(MEASURES, pooled, strict=True)
    }
    return ModelScores.model_validate({"label": label, **scores, "failures": failures})


def score_table(labels: list[str], sums: Floats, protocol: Protocol, last_age: int) -> Columns:
    """`sums` is `(model, measure, age band, horizon, sum)`."""
    rows = [
        (label, measure, *ages, horizon, *averages(pooled).values())
        for label, of_model in zip(labels, sums, strict=True)
        for measure, ages, by_horizon in _spans(of_model, protocol, last_age)
        for horizon, pooled in [(None, by_horizon.sum(axis=0)), *enumerate(by_horizon, start=1)]
        if pooled[0]
    ]
    return {name: [row[place] for row in rows] for place, name in enumerate(ScoreRow.model_fields)}


def _spans(
    sums: Floats, protocol: Protocol, last_age: int
) -> Iterator[tuple[Measure, tuple[int, int], Floats]]:
    bands = protocol.age_bands
    if len(bands) > 1:
        yield "log_rate", (bands[0][0], bands[-1][1]), sums[0].sum(axis=0)
    for measure, by_band in zip(MEASURES[:OF_A_YEAR], sums[:OF_A_YEAR], strict=True):
        for (first, last), by_horizon in zip(bands, by_band, strict=True):
            yield measure, (first, last if measure == "log_rate" else last_age), by_horizon
    for place, ages in enumerate(protocol.priced_ages, OF_A_YEAR):
        if ages:
            yield MEASURES[place], ages, sums[place, 0]
