"""Each model that can be asked for: its formula, and the options that it takes."""

from dataclasses import dataclass
from typing import Literal, get_args

from service.actuarial.models.specification import (
    DistributionName,
    FamilyName,
    Method,
    TransformName,
)

ModelName = Literal["ensemble", FamilyName, TransformName]

ANY_DISTRIBUTION: tuple[DistributionName, ...] = get_args(DistributionName)


@dataclass(frozen=True)
class Entry:
    """`distributions` are those of the `likelihood` method; the others count deaths as Poisson."""

    formula: str
    description: str
    methods: tuple[Method, ...] = ("likelihood",)
    distributions: tuple[DistributionName, ...] = ANY_DISTRIBUTION
    options: tuple[str, ...] = ("clip_cohorts",)
    has_cohort: bool = False
    for_older_ages: bool = False

    @property
    def choices(self) -> dict[str, tuple[str, ...]]:
        return {"method": self.methods, "distribution": self.distributions}

    def takes(self, option: str, value: object = None) -> bool:
        """Whether the model has this option, and allows `value` if one is given."""
        if choices := self.choices.get(option):
            return value is None or value in choices
        return option in self.options


_HABERMAN_OPTIONS = ("clip_cohorts", "cohort_trend")

CATALOGUE: dict[ModelName, Entry] = {
    "ensemble": Entry(
        "ln m(x,t) = the weighted sum of its members' ln m(x,t)",
        "The default: each age's recent trend, with Lee-Carter's, the other sex's and the world's.",
        distributions=("poisson",),
        options=(),
    ),
    "lee_carter": Entry(
        "ln m(x,t) = a(x) + b(x) k(t)",
        "Lee and Carter (1992): one index, felt at each age to its own degree.",
        methods=("likelihood", "svd", "wls"),
        options=("clip_cohorts", "refit_index"),
    ),
    "renshaw_haberman": Entry(
        "ln m(x,t) = a(x) + b(x) k(t) + g(t-x)",
        "Renshaw and Haberman (2006), with a cohort effect that is the same at every age.",
        methods=("likelihood", "svd"),
        options=_HABERMAN_OPTIONS,
        has_cohort=True,
    ),
    "renshaw_haberman_full": Entry(
        "ln m(x,t) = a(x) + b(x) k(t) + b0(x) g(t-x)",
        "Renshaw and Haberman (2006), with a cohort effect that varies by age.",
        methods=("likelihood", "svd"),
        options=_HABERMAN_OPTIONS,
        has_cohort=True,
    ),
    "apc": Entry(
        "ln m(x,t) = a(x) + k(t) + g(t-x)",
        "Currie (2006): additive age, period and cohort effects.",
        has_cohort=True,
    ),
    "cbd": Entry(
        "ln m(x,t) = k1(t) + u k2(t), where u = x - mean age",
        "Cairns, Blake and Dowd (2006): a level and a slope by year, for older ages.",
        for_older_ages=True,
    ),
    "m6": Entry(
        "ln m(x,t) = k1(t) + u k2(t) + g(t-x), where u = x - mean age",
        "Cairns et al. (2009): CBD with a cohort effect.",
        has_cohort=True,
        for_older_ages=True,
    ),
    "m7": Entry(
        "ln m(x,t) = k1(t) + u k2(t) + (u^2 - mean u^2) k3(t) + g(t-x), where u = x - mean age",
        "Cairns et al. (2009): CBD with curvature and a cohort effect.",
        has_cohort=True,
        for_older_ages=True,
    ),
    "m8": Entry(
        "ln m(x,t) = k1(t) + u k2(t) + (cohort_pivot_age - x) g(t-x), where u = x - mean age",
        "Cairns et al. (2009): CBD with a cohort effect that fades with age.",
        options=("clip_cohorts", "cohort_pivot_age"),
        has_cohort=True,
        for_older_ages=True,
    ),
    "plat": Entry(
        "ln m(x,t) = a(x) + k1(t) - u k2(t) + max(-u, 0) k3(t) + g(t-x), where u = x - mean age",
        "Plat (2009): three indices and a cohort effect, for all adult ages.",
        has_cohort=True,
    ),
    "proportional_hazard": Entry(
        "ln kp(x, last year) = alpha(x) ln kp(x, first year)",
        "Each age's hazard is multiplied by a factor that moves in a straight line.",
        methods=(),
        distributions=(),
        options=("survival_years",),
    ),
    "linear_hazard": Entry(
        "ln kp(x, last year) = alpha(x) ln kp(x, first year) - beta(x) k",
        "Each age's hazard is multiplied and shifted, by amounts that move in straight lines.",
        methods=(),
        distributions=(),
        options=("survival_years",),
    ),
    "wang": Entry(
        "z(x,t) = beta(x) + lambda(x) t, where z is the normal score of survival through age x",
        "The z-score of survival to each age moves in a straight line.",
        methods=(),
        distributions=(),
        options=(),
    ),
}


def formula(model: ModelName, distribution: DistributionName | None) -> str:
    text = CATALOGUE[model].formula
    return text.replace("ln m", "logit q") if distribution == "binomial" else text
