"""The ages and years that a forecast fits: the same for every sex."""

from collections.abc import Sequence

from service.actuarial.experience.grid import Experience
from service.actuarial.experience.shocks import Shock, shared_shocks, sound_years
from service.actuarial.models.fit import FEWEST_YEARS
from service.actuarial.spans import spans
from service.notices import Notice
from service.notices.forecasts import BREAK_LEFT_OUT, SHOCKS_LEFT_OUT
from service.operations.core.context import Context
from service.operations.data.datasets import load_dataset
from service.operations.mortality.fits.request import Window
from service.operations.mortality.forecasts.request import ForecastRequest


def sexes_of(context: Context, dataset_id: str, sex: str | None) -> Sequence[str]:
    return [sex] if sex else load_dataset(context, dataset_id).sexes


def with_window(context: Context, request: ForecastRequest) -> tuple[ForecastRequest, list[Notice]]:
    """The request with `ages`, `years` and `exclude_years` chosen where it leaves them open."""
    assert request.dataset_id
    sexes = sexes_of(context, request.dataset_id, request.sex)
    windows, _ = _windows(context, request, sexes)
    years = request.years or _common([window.years for window in windows])
    shocks = shocks_in(context, request.dataset_id, request.ages, years)
    notices = []
    if request.years is None:
        first = sound_years(shocks, years[0])[0]
        if first > years[0]:
            message = (
                f"{next(one for one in shocks if one.years[0] == first)}, so the fits start "
                f"there. To keep the earlier years, set `years` to {list(years)}."
            )
            notices.append(BREAK_LEFT_OUT(message))
            years = first, years[1]
    excluded = request.exclude_years
    if excluded is None:
        left_out, notices_of_shocks = without_shocks(shocks, years)
        excluded, notices = [*left_out], notices + notices_of_shocks
    request = request.model_copy(update={"years": years, "exclude_years": excluded})
    if request.ages:
        return request, notices
    windows, limits = _windows(context, request, sexes)
    ages = _common([window.ages for window in windows])
    binding = (own for window, own in zip(windows, limits, strict=True) if window.ages == ages)
    return request.model_copy(update={"ages": ages}), notices + next(binding, [])


def shocks_in(
    context: Context, dataset_id: str, ages: tuple[int, int] | None, years: tuple[int, int]
) -> list[Shock]:
    """Of all the dataset's sexes, whichever are forecast."""
    dataset = load_dataset(context, dataset_id)
    sexes = {
        sex: Experience(dataset.first_ages, dataset.years, counts["deaths"], counts["exposure"])
        for sex in dataset.sexes
        for counts in [dataset.counts_of(sex)]
    }
    return shared_shocks({sex: each.window(ages, years) for sex, each in sexes.items()})


def without_shocks(shocks: list[Shock], years: tuple[int, int]) -> tuple[list[int], list[Notice]]:
    """The shock years to leave out. None are if too few would remain: the fits then warn."""
    passing = [shock for shock in shocks if not shock.lasting and shock.years[0] >= years[0]]
    excluded = sorted({year for shock in passing for year in shock.years})
    if not excluded or years[1] - years[0] + 1 - len(excluded) < FEWEST_YEARS:
        return [], []
    message = (
        f"{'. '.join(map(str, passing))}. The fits leave out {spans(excluded)} for every sex. To "
        "keep every year, set `exclude_years` to []."
    )
    return excluded, [SHOCKS_LEFT_OUT(message)]


def _windows(
    context: Context, request: ForecastRequest, sexes: Sequence[str]
) -> tuple[list[Window], list[list[Notice]]]:
    """What a fit of each sex would choose on its own, and what it would say of that."""
    assert request.dataset_id
    fields = request.model_dump(include={"dataset_id", "ages", "years"})
    windows, notices = [], []
    for sex in sexes:
        window, experience, _ = Window(**fields, sex=sex).on_data(context)
        window, said = window.resolved_window(experience)
        windows.append(window)
        notices.append(said)
    return windows, notices


def _common(ranges: list[tuple[int, int] | None]) -> tuple[int, int]:
    firsts, lasts = zip(*filter(None, ranges), strict=True)
    return (max(firsts), min(lasts)) if max(firsts) < min(lasts) else (min(firsts), max(lasts))
