"""Tell deaths from exposures, pair them cell by cell, and refuse what cannot be true."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.actuarial.experience.dataset import MEASURES, Dataset, Kind
from service.actuarial.problems import InputError
from service.formats.datasets.assembly import Placed, make_grid, place
from service.formats.datasets.entries import Entries
from service.formats.reading.numbers import plain
from service.notices import Notice
from service.notices.dataset_files import (
    DEATHS_FROM_RATES,
    INITIAL_EXPOSURE,
    MEASURE_ASSUMED,
    POPULATION_NOT_MID_YEAR,
    RATES_IGNORED,
)
from service.notices.experience import preparation

_SAME_MEASURE: dict[Kind, dict[str | None, str]] = {
    "mortality": {"population": "exposure", "all_deaths": "deaths"},
    "illness": {"exposure": "population", "deaths": "all_deaths"},
}
_HIGHEST_RATE = 6
"""One death on a day's exposure gives more, but the HMD's tables hardly ever do."""
_RATES_BELOW_ONE_UNTIL = 95
_COUNTED_AT = {
    "year_start": re.compile(r"population size|1(?:st)? jan|jan\w* 1|start of (?:the )?year|ต้นปี"),
    "year_end": re.compile(r"year.end|end of (?:the )?year|31(?:st)? dec|dec\w* 31|สิ้นปี|ธันวาคม"),
}


def name_measures(parts: list[Entries], notices: list[Notice]) -> list[Entries]:
    """Give every table its measure, by the size of its numbers where nothing else says."""
    kind = _kind(parts)
    parts = [replace(p, measure=_SAME_MEASURE[kind].get(p.measure, p.measure)) for p in parts]
    unnamed = [entries for entries in parts if entries.measure in (None, "value")]
    if unnamed:
        parts = _named_by_size(parts, unnamed, notices)
    if {"deaths", "rate"} <= {entries.measure for entries in parts}:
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
            f"{unnamed[0].table.source.place()} does not say whether it holds deaths or exposures. "
            "Send both, with the word deaths or exposures in each title, sheet name or file name.",
        )
    for entries in unnamed:
        message = (
            f"{entries.table.source.place()} does not say what it holds. By the size of its "
            f"numbers it was read as {guesses[entries]}."
        )
        notices.append(MEASURE_ASSUMED(message))
    return [replace(part, measure=guesses[part]) if part in unnamed else part for part in parts]


def combine(parts: list[Entries], notices: list[Notice]) -> Dataset:
    kind = _kind(parts)
    given = {entries.measure for entries in parts}
    names = ["rate" if name == "deaths" and "rate" in given else name for name in MEASURES[kind]]
    for name in names:
        if name not in given:
            raise _absent(name, parts)
    parts = [entries for entries in parts if entries.measure in names]
    grid, said = make_grid(parts, allow_gaps=kind == "mortality")
    notices += said
    placed = {name: place([p for p in parts if p.measure == name], grid) for name in names}
    _pair(placed, notices)
    if "rate" in placed:
        rates = placed.pop("rate")
        deaths = replace(rates, values=rates.values * placed["exposure"].values)
        placed = {"deaths": deaths} | placed
        notices.append(DEATHS_FROM_RATES("Deaths are the central rates times exposure."))
    if kind == "illness":
        _check_illness(placed)
    else:
        _check_mortality(placed["deaths"], placed["exposure"])
        if "initial" in _heading(placed["exposure"].parts):
            message = (
                "The exposures are headed as initial, and are read as central. If they are "
                "initial, subtract half the deaths and upload them again."
            )
            notices.append(INITIAL_EXPOSURE(message))
    return Dataset(
        sexes=grid.sexes,
        groups=grid.groups,
        years=grid.years,
        counts={name: np.ascontiguousarray(one.values[:, :-1]) for name, one in placed.items()},
        unknown_age={name: np.nan_to_num(one.values[:, -1]) for name, one in placed.items()},
    )


def _absent(name: str, parts: Sequence[Entries]) -> InputError:
    table = parts[0].table
    given = " and ".join(dict.fromkeys(str(entries.measure) for entries in parts))
    headers = ", ".join(f'"{text[:40]}"' for text in table.header[:12] if text)
    rates = " Central death rates (mx, not qx) can stand in, as rate=Header." * (name == "deaths")
    return InputError(
        "missing_column",
        f"The data has {given} but no {name}; the headers are {headers}. Add a column, sheet or "
        f"second file of {name}, or name its column with `columns`, as {name}=Header.{rates}",
    )


def _pair(placed: dict[str, Placed], notices: list[Notice]) -> None:
    """Every cell needs its partners, except the extra year of a population counted at year-end."""
    written = {name: one.written.copy() for name, one in placed.items()}
    if "exposure" in placed:
        events = next(cells for name, cells in written.items() if name != "exposure")
        counted = _counted_at(placed["exposure"].parts)
        edge = -1 if counted == "year_start" else 0
        if not events[..., edge].any():
            written["exposure"][..., edge] = False
            counted = counted or "year_end"
        if counted:
            message = (
                f"The exposures look like populations at {counted.replace('_', ' ')}, by their "
                "heading or by having one more year than the deaths. If so, the step "
                f"`mid_year_population` with `counted_at: {counted}` turns them into exposures."
            )
            remedy = preparation("mid_year_population", counted_at=counted)
            notices.append(POPULATION_NOT_MID_YEAR(message, remedy))
    for name, cells in written.items():
        for other, partners in written.items():
            alone = cells & ~partners
            alone[:, -1] = False
            if alone.any():
                raise placed[name].error(
                    alone,
                    "mismatched_files",
                    f"{name} for {{cell}} has no {other} to go with it. The files must cover the "
                    f"same sexes, ages and years; {alone.sum():,} cells do not.",
                )


def _heading(parts: Sequence[Entries]) -> str:
    table = parts[0].table
    text = plain(" ".join([*table.titles, table.header[parts[0].positions[0]]]))
    return text.split("last modified")[0]


def _counted_at(parts: Sequence[Entries]) -> str | None:
    text = _heading(parts)
    return next((when for when, words in _COUNTED_AT.items() if words.search(text)), None)


def _check_mortality(deaths: Placed, exposure: Placed) -> None:
    observed = np.isfinite(deaths.values) & (exposure.values > 0)
    observed[:, -1] = False
    if not observed.any():
        raise InputError("no_data", "No cell has both a count of deaths and some exposure.")
    young = [group.first < _RATES_BELOW_ONE_UNTIL for group in deaths.grid.groups]
    observed &= np.array([*young, False])[:, None]
    if deaths.values[observed].sum() > exposure.values[observed].sum():
        raise deaths.error(
            observed & (deaths.values > exposure.values),
            "deaths_exceed_exposure",
            "deaths exceed exposure for {cell}, and in total. If the two are swapped, correct the "
            "headers or set `columns`. If exposures are in thousands or rates per 1000, say so in "
            'the header, as "Population (thousands)" or "Rate per 1000".',
        )


def _check_illness(placed: dict[str, Placed]) -> None:
    for part, whole in (("patients", "population"), ("illness_deaths", "all_deaths")):
        excess = placed[part].values > placed[whole].values
        excess[:, -1] = False
        if excess.any():
            detail = f"{part} for {{cell}} exceed {whole}, which includes them. Correct either."
            raise placed[part].error(excess, "part_exceeds_whole", detail)
