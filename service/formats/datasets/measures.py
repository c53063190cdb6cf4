"""Tell deaths from exposures, make a dataset of them, and refuse what cannot be true."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from service.actuarial.experience.dataset import MEASURES, Dataset, Kind
from service.actuarial.problems import InputError
from service.formats.datasets.ages import as_meant
from service.formats.datasets.assembly import Placed, make_grid, place
from service.formats.datasets.entries import IN_MORTALITY, PEOPLE, SEXES, UNKNOWN, Entries
from service.formats.datasets.pairing import paired
from service.formats.reading.sheet import listed
from service.notices import Notice
from service.notices.dataset_files import (
    DEATHS_FROM_RATES,
    EXPOSURE_FROM_RATES,
    EXPOSURE_UNKNOWN,
    MEASURE_ASSUMED,
    RATES_IGNORED,
    SEX_ASSUMED,
    SEX_BORROWED,
)

_SAME_MEASURE: dict[Kind, dict[str | None, str]] = {
    "mortality": IN_MORTALITY,
    "illness": {"exposure": "population", "deaths": "all_deaths"},
}
_HIGHEST_RATE = 6
"""One death on a day's exposure gives more, but the HMD's tables hardly ever do."""
_RATES_BELOW_ONE_UNTIL = 95


def name_measures(parts: list[Entries], notices: list[Notice]) -> list[Entries]:
    """Give every table its measure, by the size of its numbers where nothing else says."""
    kind = _kind(parts)
    parts = [replace(p, measure=_SAME_MEASURE[kind].get(p.measure, p.measure)) for p in parts]
    unnamed = [entries for entries in parts if entries.measure is None]
    if unnamed:
        parts = _named_by_size(parts, unnamed, notices)
    for entries in parts:
        years = entries.frame.labels("year")
        if years and entries.measure not in PEOPLE and years.each(attrgetter("partial")).any():
            raise InputError(
                "part_of_year",
                f"{entries.name} is by quarter or month, and deaths must be by "
                "calendar year. Send the table of whole years.",
            )
    if {"deaths", "rate", "exposure"} <= {entries.measure for entries in parts}:
        notices.append(RATES_IGNORED("Deaths are given, so the rates were not used."))
        parts = [entries for entries in parts if entries.measure != "rate"]
    return parts


def _kind(parts: Sequence[Entries]) -> Kind:
    measures = {entries.measure for entries in parts}
    return "illness" if measures & {"patients", "illness_deaths"} else "mortality"


def _named_by_size(
    parts: list[Entries], unnamed: list[Entries], notices: list[Notice]
) -> list[Entries]:
    smaller, *_, larger = sorted([*parts, parts[0]], key=lambda part: np.nansum(part.values))
    events = "deaths" if np.fmax.reduce(smaller.values) > _HIGHEST_RATE else "rate"
    whole = np.all(np.nan_to_num(smaller.values) % 1 == 0)
    guesses = {smaller: "deaths" if whole else events, larger: "exposure"}
    clear = len(parts) == 2 and np.nansum(larger.values) > 2 * np.nansum(smaller.values)
    if (
        not clear
        or (larger not in unnamed and larger.measure != "exposure")
        or (smaller not in unnamed and smaller.measure == "exposure")
    ):
        raise InputError(
            "unknown_measure",
            f"{unnamed[0].name} does not say whether it holds deaths or exposures. "
            "Send both, or give the `measure` of its `counts` in `layout`.",
        )
    for entries in unnamed:
        message = (
            f"{entries.name} does not say what it holds. By the size of its "
            f"numbers it was read as {guesses[entries]}."
        )
        notices.append(MEASURE_ASSUMED(message))
    return [replace(part, measure=guesses[part]) if part in unnamed else part for part in parts]


def name_sexes(parts: list[Entries], sex: str | None, notices: list[Notice]) -> list[Entries]:
    """Give a sex to the tables that name none: the caller's, their partner's, or else total."""
    silent = [entries for entries in parts if (entries.sexes == UNKNOWN).any()]
    if not silent:
        return parts
    found = {code for entries in parts for code in np.unique(entries.sexes).tolist()} - {UNKNOWN}
    others = {entries.measure for entries in parts if entries not in silent}
    partnered = not others & {entries.measure for entries in silent}
    meant = sex or (SEXES[min(found)] if len(found) == 1 and partnered else "total")
    if not found and not sex:
        message = "The data names no sex, so it is stored as total. Set `sex` to say otherwise."
        notices.append(SEX_ASSUMED(message))
    elif partnered and not sex and found >= {0, 1} and (silent[0].sexes == UNKNOWN).all():
        message = (
            f"{silent[0].name} names no sex, and was read as both together. If it "
            "counts only one, the rates are wrong: set `sex`."
        )
        notices.append(SEX_BORROWED(message))
    elif meant != "total" and partnered and (len(found) > 1 or not sex):
        message = (
            f"{silent[0].name} names no sex, and was read as {meant}, like its "
            "partner. If it counts both sexes, the rates are wrong: give its `sex` in `layout`."
        )
        notices.append(SEX_BORROWED(message))
    code = SEXES.index(meant)
    return [replace(p, sexes=np.where(p.sexes == UNKNOWN, code, p.sexes)) for p in parts]


def combine(parts: list[Entries], sex: str | None, notices: list[Notice]) -> Dataset:
    """Central rates stand in for either deaths or exposure."""
    kind, given = _kind(parts), {entries.measure for entries in parts}
    absent = [name for name in MEASURES[kind] if name not in given]
    by_rates = kind == "mortality" and "rate" in given and len(absent) == 1
    names = [*(name for name in MEASURES[kind] if name in given), *["rate"] * by_rates]
    used = as_meant([entries for entries in parts if entries.measure in names] or parts, notices)
    grid = make_grid(used)
    placed = {name: place([p for p in used if p.measure == name], grid) for name in names}
    if absent and not by_rates:
        raise _absent(absent[0], used)
    placed = paired(placed, sex, kind == "mortality", notices)
    if by_rates:
        placed = _without_rates(placed, notices)
    if kind == "illness":
        _check_illness(placed)
    else:
        _check_mortality(placed["deaths"], placed["exposure"])
    first = placed[MEASURES[kind][0]]
    kept = first.written.any(axis=(1, 2))
    values = {name: placed[name].values[kept] for name in MEASURES[kind]}
    return Dataset(
        sexes=tuple(np.array(SEXES)[kept].tolist()),
        groups=first.grid.groups,
        years=first.grid.years,
        counts={name: np.ascontiguousarray(each[:, :-1]) for name, each in values.items()},
        unknown_age={name: np.nan_to_num(each[:, -1]) for name, each in values.items()},
        from_rates=by_rates and absent == ["deaths"],
    )


def _without_rates(placed: dict[str, Placed], notices: list[Notice]) -> dict[str, Placed]:
    rates = placed["rate"]
    if "exposure" in placed:
        notices.append(DEATHS_FROM_RATES("Deaths are the central rates times exposure."))
        return placed | {"deaths": replace(rates, values=rates.values * placed["exposure"].values)}
    deaths = placed["deaths"].values
    notices.append(EXPOSURE_FROM_RATES("Exposure is the deaths over the central rates."))
    known = (deaths > 0) & (rates.values > 0)
    if (lost := ~known & np.isfinite(deaths + rates.values)).any():
        message = (
            f"Where there are no deaths, a rate says nothing of exposure, so {lost.sum():,} cells "
            f"are missing, such as {rates.grid.describe(*np.argwhere(lost)[0])}. Without them, "
            "fitted rates at those ages are too high. Send the exposures if you have them."
        )
        notices.append(EXPOSURE_UNKNOWN(message))
    exposure = np.divide(deaths, rates.values, out=np.full(deaths.shape, np.nan), where=known)
    return placed | {"exposure": replace(rates, values=exposure)}


def _absent(name: str, parts: Sequence[Entries]) -> InputError:
    table = parts[0].table
    if name == "deaths" and {"lx", "qx"} <= {text.lower() for text in table.header}:
        return InputError(
            "not_counts",
            f"{table.source.place(table.header_row)}: lx and qx make this a life table, not "
            "observed counts. Send it to POST /v1/tables, or add a file of exposures to its mx.",
        )
    given = " and ".join(dict.fromkeys(str(entries.measure) for entries in parts))
    years = np.concatenate([entries.years for entries in parts])
    covered = " to ".join(map(str, dict.fromkeys([years.min(), years.max()])))
    headers = listed(table.header)
    rates = " Central death rates (mx, not qx) can stand in, as rate=Header." * (name == "deaths")
    return InputError(
        "missing_column",
        f"The data has {given} for {covered}, but no {name}. Send a second file of {name} with it. "
        f"If one of its columns ({headers}) holds them, name it with `columns`, as {name}=Header."
        f"{rates}",
    )


def _check_mortality(deaths: Placed, exposure: Placed) -> None:
    observed = np.isfinite(deaths.values) & (exposure.values > 0)
    observed[:, -1] = False
    if not observed.any():
        raise InputError("no_data", "No cell has both a count of deaths and some exposure.")
    young = [group.first < _RATES_BELOW_ONE_UNTIL for group in deaths.grid.groups]
    observed &= np.array([*young, False])[:, None]
    if deaths.values[observed].sum() > exposure.values[observed].sum():
        error = deaths.error(
            observed & (deaths.values > exposure.values),
            "deaths_exceed_exposure",
            "deaths exceed exposure for {cell}, and in total. If the two are swapped, correct each "
            "`measure` in `layout`. If exposures are in thousands or rates per 1000, set `unit`, "
            "as exposure=1000 or rate=0.001.",
        )
        error.members["ratio"] = deaths.values[observed].sum() / exposure.values[observed].sum()
        raise error


def _check_illness(placed: dict[str, Placed]) -> None:
    for part, whole in (("patients", "population"), ("illness_deaths", "all_deaths")):
        excess = placed[part].values > placed[whole].values
        excess[:, -1] = False
        if excess.any():
            detail = f"{part} for {{cell}} exceed {whole}, which includes them. Correct either."
            raise placed[part].error(excess, "part_exceeds_whole", detail)
