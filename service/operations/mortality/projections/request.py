"""What is asked of a projection. A backtest takes the same options."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from service.actuarial.forecast.arima_choice import Criterion
from service.actuarial.forecast.calibration.ensemble import NO_VIEW, View
from service.actuarial.forecast.options import COHORT_ARIMA, JumpOff, Options, Uncertainty
from service.actuarial.forecast.time_series import RANDOM_WALK
from service.actuarial.models.resampling import Resampling
from service.actuarial.models.specification import Specification
from service.actuarial.mortality.closure import ClosureMethod
from service.actuarial.problems import InputError, TooLargeError
from service.operations.core.context import Context
from service.operations.core.shapes import Id, Name, Request, Seed, YearRange


def _in_plain_words(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValidationError:
        raise ValueError('give [p, d, q], with p and q up to 5 and d up to 2, or "auto"') from None


Terms = Annotated[int, Field(ge=0, le=5)]
Differences = Annotated[int, Field(ge=0, le=2)]
ArimaOrder = Annotated[
    tuple[Terms, Differences, Terms] | Literal["auto"], WrapValidator(_in_plain_words)
]
Simulations = Annotated[int, Field(ge=0, le=20_000)]


class ProjectionOptions(Request):
    uncertainty: Uncertainty = "calibrated"
    """What the paths carry. `calibrated`: the whole forecast error, learned from the data.
    `classical`: bootstrap refits, index paths and the drift's uncertainty. `index`: index paths
    alone. `bootstrap`: refits alone."""
    jump_off: JumpOff | None = None
    """Start from the model's `fitted` rates in the last year, the `observed` ones, or those
    `smoothed` over age. The default is `smoothed`; a transform always starts from `observed`."""
    closure: ClosureMethod = "kannisto"
    """The curve from the last fitted age to 120."""
    resampling: Resampling = "semiparametric"
    """How bootstrap refits draw deaths: from the fit's distribution, or from its residuals."""
    trend_years: YearRange | None = None
    """The years that the period indices' drift and variance are taken from; by default all."""
    period_arima: ArimaOrder = RANDOM_WALK
    """`[p, d, q]` with drift for each period index. The default is a multivariate random walk."""
    cohort_arima: ArimaOrder = COHORT_ARIMA
    """`[p, d, q]` with drift for the cohort index, where the model has one."""
    arima_criterion: Criterion = "aic"
    """What an `auto` order is chosen by."""
    long_run_improvement: Annotated[float, Field(ge=-0.02, le=0.05)] | None = None
    """For the ensemble: the yearly fall of m that every trend fades towards, as 0.015 for 1.5%.
    It tapers to zero from age 80 to 110. By default, that of the longest-lived nations."""
    catch_up: Annotated[float, Field(ge=0, le=0.025)] | None = None
    """For the ensemble: the share of its lag behind those nations, in ln m, that the population
    makes up each year at first. 0 is none. By default, that of the reference populations."""

    @model_validator(mode="after")
    def _resampling_needs_refits(self) -> Self:
        if self.resampling == "residual" and self.uncertainty in ("calibrated", "index"):
            raise ValueError(
                f"`resampling` applies to refits, and `uncertainty: {self.uncertainty}` makes "
                "none. Add `uncertainty: classical` or `bootstrap`"
            )
        return self

    @property
    def view(self) -> View:
        return View(self.long_run_improvement, self.catch_up)

    def resolved_for_fit(self, specification: Specification, ensemble: bool) -> Self:
        """With the defaults that depend on the model, refusing what it has no use for."""
        if not ensemble and self.view != NO_VIEW:
            field = "long_run_improvement" if self.catch_up is None else "catch_up"
            raise InputError(
                "impossible_combination",
                f"{field}: {specification.model} continues its own trend for ever. Leave `{field}` "
                "out, or fit `model` ensemble.",
            )
        transform = specification.is_transform
        unusable = {
            "jump_off": transform and self.jump_off not in (None, "observed"),
            "trend_years": (transform or ensemble) and self.trend_years is not None,
            "period_arima": (transform or ensemble) and self.period_arima != RANDOM_WALK,
        }
        if name := next((name for name, given in unusable.items() if given), None):
            reason = (
                "the ensemble finds its own trend"
                if ensemble
                else f"{specification.model} runs in a straight line from the last observed rates"
            )
            raise InputError(
                "impossible_combination",
                f"{name}: {reason}. Leave `{name}` out, or fit a `model` such as lee_carter.",
            )
        default = "observed" if transform else "smoothed"
        return self.model_copy(update={"jump_off": self.jump_off or default})

    def options(self, *, horizon: int, simulations: int, seed: int, ensemble: bool) -> Options:
        return Options(
            horizon=horizon,
            simulations=simulations,
            seed=seed,
            uncertainty=self.uncertainty,
            jump_off=self.jump_off or "smoothed",
            closure=self.closure,
            resampling=self.resampling,
            trend_years=self.trend_years,
            period_arima=self.period_arima,
            cohort_arima=self.cohort_arima,
            arima_criterion=self.arima_criterion,
            ensemble=ensemble,
            view=self.view,
        )


def check_size(context: Context, simulations: int, year_count: int) -> None:
    limit = context.settings.max_simulated_years
    if simulations * year_count > limit:
        raise TooLargeError(
            "too_many_simulations",
            f"{simulations:,} simulations of {year_count} years pass the limit of {limit:,} "
            "simulated years (LIFECAST_MAX_SIMULATED_YEARS). Ask for fewer of either.",
        )


class ProjectionSettings(ProjectionOptions):
    """The options, and what a backtest sets once for all its models."""

    horizon: int = Field(100, ge=1, le=300)
    """The years to project, after the fit's last."""
    simulations: Simulations = 1000
    """The paths to simulate. With 0 there is a central forecast and no band."""
    seed: Seed = 0
    allow_unconverged: bool = False
    """Project the fit even if it did not converge."""


class ProjectionRequest(ProjectionSettings):
    """Project a fit, simulate paths about it, and close each to age 120."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"fit_id": "fit_0123456789abcdef"}]})

    fit_id: Id
    name: Name | None = None
