"""What is reported of a fit."""

from dataclasses import asdict
from typing import Any

import numpy as np

from service.actuarial.forecast.calibration.ensemble import Member
from service.actuarial.models import diagnostics
from service.actuarial.models.diagnostics import Overdispersion
from service.actuarial.models.fit import Fit
from service.actuarial.models.solver import Outcome
from service.operations.core.shapes import Answer
from service.operations.mortality.fits.ensemble_rows import EnsembleStatistics


class Statistics(Answer):
    """How well a model describes the cells that it was fitted to."""

    converged: bool
    convergence: Outcome
    """`converged`, or the reason why not."""
    log_likelihood: float | None = None
    """Null for a transform, as are `deviance`, `aic` and `bic`."""
    deviance: float | None = None
    aic: float | None = None
    bic: float | None = None
    parameter_count: int
    """Parameters less constraints, with any dispersions."""
    observation_count: int
    """The cells that were fitted."""
    mape: float
    """Mean absolute error of m as a fraction of the observed m, over cells with deaths."""
    mad: float
    """Mean absolute error of m."""
    mse: float
    """Mean squared error of m."""
    rmse: float


def statistics_of(fit: Fit) -> dict[str, Any]:
    likelihood = diagnostics.likelihood(fit)
    return {
        "converged": fit.converged,
        "convergence": fit.outcome,
        "parameter_count": fit.parameter_count,
        "observation_count": int(np.count_nonzero(fit.cells)),
        **(asdict(likelihood) if likelihood else {}),
        **asdict(diagnostics.errors(fit)),
    }


class FitResult(Statistics):
    """For an ensemble, the statistics outside `ensemble` are its Lee-Carter member's."""

    formula: str
    iterations: int
    dispersion: float | None
    """phi of `negative_binomial`. Those by age are in the table of parameters."""
    overdispersion: Overdispersion
    members: list[Member] | None
    """An ensemble's members and their weights."""
    ensemble: EnsembleStatistics | None = None
    """An ensemble's own statistics. Its tables are under `/ensemble`."""
