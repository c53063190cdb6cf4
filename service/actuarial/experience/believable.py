"""The age at which data stops being believable."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Bools
from service.actuarial.experience.grid import Experience
from service.notices import Notice
from service.notices.fits import AGES_LIMITED

_FALLS_MATTER_FROM = 70
_STANDARD_ERRORS = 2.5
_SMALLEST_FALL = 0.05
_SLOPE_AGES = 5
_LOWEST_SLOPE = 0.05
"""Sound national rates rise by 8 to 12% an age until the late nineties."""
_LONGEST_FLATTENING = 10
_THIN_FROM = 90
_SMALLEST_PLACEHOLDER = 20


@dataclass(frozen=True)
class Fall:
    """Rates pooled over the years peak at `peak_age`, having risen soundly until `sound_to`."""

    peak_age: int
    sound_to: int


def believable_ages(experience: Experience) -> tuple[tuple[int, int], Notice | None]:
    """The ages to fit when none are asked for, and why they stop short of the data's, if so."""
    first, last = int(experience.ages[0]), int(experience.ages[-1])
    if (stop := last_believable_age(experience)) is None:
        return (first, last), None
    age, reason = stop
    message = f"The fit stops at age {age}: {reason}. Set `ages` to choose another range."
    return (first, age), AGES_LIMITED(message)


def last_believable_age(experience: Experience) -> tuple[int, str] | None:
    """That age and the reason, or None if every age is believable."""
    first, last = int(experience.ages[0]), int(experience.ages[-1])
    stops = []
    if experience.open_ended:
        stops.append((last - 1, f"{last}+ is an open group and not a single age"))
    if fall := falling_rates(experience):
        reason = f"death rates stop rising as they should, and fall after {fall.peak_age}"
        stops.append((fall.sound_to, reason))
    placeholders = placeholder_exposures(experience)
    if placeholders[-1]:
        reason = "exposures above it are the same in every year, so they are placeholders"
        stops.append((int(experience.ages[~placeholders][-1]), reason))
    if (thin := _first_thin_age(experience)) is not None:
        stops.append((thin - 1, "above it, too many years have no deaths or nobody alive"))
    return min((stop for stop in stops if stop[0] > first), key=lambda stop: stop[0], default=None)


def falling_rates(experience: Experience) -> Fall | None:
    """Old-age rates that fall by more than chance allows, as overstated ages make them do."""
    deaths = np.where(experience.observed, experience.deaths, 0).sum(axis=1)
    exposure = np.where(experience.observed, experience.exposure, 0).sum(axis=1)
    single = len(deaths) - experience.open_ended
    used = (deaths > 0) & (exposure > 0)
    if not used[:single].any():
        return None
    ages, deaths = experience.ages[used], deaths[used]
    log_rates, margins = np.log(deaths / exposure[used]), _STANDARD_ERRORS / np.sqrt(deaths)
    least, most = log_rates - margins, log_rates + margins
    peak = int(np.argmax(np.where(ages >= _FALLS_MATTER_FROM, least, -np.inf)))
    if (
        ages[peak] < _FALLS_MATTER_FROM
        or not (most[peak + 1 :] < least[peak] - _SMALLEST_FALL).any()
    ):
        return None
    sound = peak
    while sound >= _SLOPE_AGES and peak - sound < _LONGEST_FLATTENING:
        span = slice(sound - _SLOPE_AGES, sound + 1)
        if np.polyfit(ages[span], log_rates[span], 1)[0] >= _LOWEST_SLOPE:
            break
        sound -= 1
    return Fall(int(ages[peak]), int(ages[sound]))


def placeholder_exposures(experience: Experience) -> Bools:
    """`(age,)`: exposure that never changes, in data whose exposures mostly do."""
    exposure = np.where(experience.exposure > 0, experience.exposure, np.nan)
    highest, lowest = np.fmax.reduce(exposure, axis=1), np.fmin.reduce(exposure, axis=1)
    constant: Bools = (highest == lowest) & (np.isfinite(exposure).sum(axis=1) >= 3)
    constant &= highest >= _SMALLEST_PLACEHOLDER
    return constant if constant.mean() < 0.5 else np.zeros_like(constant)


def _first_thin_age(experience: Experience) -> int | None:
    """The first old age that lacks exposure in a tenth of the years, or deaths in half."""
    recorded = np.isfinite(experience.deaths).sum(axis=1)
    exposed = experience.observed.sum(axis=1)
    with_deaths = (experience.observed & (experience.deaths > 0)).sum(axis=1)
    thin = (exposed < 0.9 * recorded) | (with_deaths < 0.5 * recorded)
    ages = experience.ages[thin & (experience.ages >= _THIN_FROM)]
    return int(ages[0]) if len(ages) else None
