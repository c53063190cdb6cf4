"""What can be asked of a projection."""

from dataclasses import dataclass
from typing import Literal

from service.actuarial.forecast.arima_choice import Criterion
from service.actuarial.forecast.calibration.ensemble import NO_VIEW, View
from service.actuarial.forecast.time_series import RANDOM_WALK, Order
from service.actuarial.models.resampling import Resampling
from service.actuarial.mortality.closure import ClosureMethod

Uncertainty = Literal["calibrated", "classical", "index", "bootstrap"]
JumpOff = Literal["fitted", "observed", "smoothed"]

COHORT_ARIMA: Order = (1, 1, 0)


@dataclass(frozen=True)
class Options:
    """`ensemble` projects a Lee-Carter fit as a member of the ensemble instead of alone."""

    horizon: int = 100
    simulations: int = 1000
    seed: int = 0
    uncertainty: Uncertainty = "calibrated"
    jump_off: JumpOff = "smoothed"
    closure: ClosureMethod = "kannisto"
    resampling: Resampling = "semiparametric"
    trend_years: tuple[int, int] | None = None
    period_arima: Order | Literal["auto"] = RANDOM_WALK
    cohort_arima: Order | Literal["auto"] = COHORT_ARIMA
    arima_criterion: Criterion = "aic"
    ensemble: bool = False
    view: View = NO_VIEW

    @property
    def refit_count(self) -> int:
        """The number of bootstrap replicates to refit."""
        return self.simulations if self.uncertainty in ("classical", "bootstrap") else 0

    @property
    def simulates_indices(self) -> bool:
        return self.simulations > 0 and self.uncertainty in ("classical", "index")

    @property
    def rests_on_the_fit(self) -> bool:
        """An ensemble can otherwise do without a Lee-Carter member that did not converge."""
        member_paths = self.refit_count > 0 or self.simulates_indices
        return not self.ensemble or member_paths or self.jump_off == "fitted"
