"""How often the models with estimated loadings converge, over windows of the reference data."""

from collections import Counter

import numpy as np

from benchmarks.measure import Figure
from service.actuarial.models.fit import fit
from service.actuarial.models.specification import Specification
from tests.data import HMD_POPULATIONS, england_wales, hmd, thailand

WINDOWS, WINDOWS_FOR_OTHER_FORMS = 550, 110
SEXES = ("female", "male")
AGE_RANGES = [(0, 89), (0, 100), (20, 89), (40, 90), (50, 100), (55, 89), (60, 95), (20, 64)]


def figures():
    tried = list(windows(WINDOWS))
    yield _rate("lee_carter", tried, Specification(), must=True)
    for model in ("renshaw_haberman", "renshaw_haberman_full"):
        for trend in ("none", "free"):
            specification = Specification(model, clip_cohorts=3, cohort_trend=trend)
            default = (model, trend) == ("renshaw_haberman", "none")
            some = tried if default else tried[:WINDOWS_FOR_OTHER_FORMS]
            yield _rate(f"{model}, trend {trend}", some, specification, must=default)


def _rate(name, tried, specification, must):
    fits = [fit(experience, specification) for experience in tried]
    others = Counter("curvature removed" if one.straightened else one.outcome for one in fits)
    del others["converged"]
    converged = sum(one.converged for one in fits)
    detail = ", ".join(f"{kind}: {count}" for kind, count in sorted(others.items()))
    return Figure(
        f"{name}: windows converged",
        f"{converged} of {len(fits)}" + (f" ({detail})" if detail else ""),
        target="all" if must else "",
        met=converged == len(fits) if must else None,
    )


def windows(count, seed=1):
    """Seeded windows that vary in population, sex, ages and length (10 to 60 years)."""
    sources = {f"{name} {sex}": hmd(name, sex) for name in HMD_POPULATIONS for sex in SEXES}
    sources |= {f"Thailand {sex}": thailand(sex) for sex in SEXES}
    sources["England and Wales male"] = england_wales()
    random = np.random.default_rng(seed)
    for number in range(count):
        name, experience = list(sources.items())[number % len(sources)]
        ages = AGE_RANGES[random.integers(len(AGE_RANGES))]
        if name.startswith("Thailand"):
            ages = (ages[0], min(ages[1], 89))
        length = random.integers(10, min(60, len(experience.years)) + 1)
        first = int(random.choice(experience.years[: len(experience.years) - length + 1]))
        years = (first, first + int(length) - 1)
        yield experience.window(ages, years)
