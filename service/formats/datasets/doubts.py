"""Signs that counts which were read without a fault are not what they seem."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.experience.dataset import Dataset
from service.actuarial.problems import InputError
from service.formats.datasets.entries import Entries
from service.formats.datasets.meanings import Meaning
from service.formats.datasets.remedies import PARTS_OF_A_YEAR, ROUTE
from service.formats.datasets.selection import groups_of
from service.formats.datasets.values import folded, is_total
from service.notices import Notice, Remedy
from service.notices.dataset_files import (
    AGE_NOT_LAST_BIRTHDAY,
    BY_YEAR_OF_BIRTH,
    INITIAL_EXPOSURE,
    NOT_COUNTS,
    POPULATION_UNDATED,
    UNIT_UNSTATED,
)

_BY_BIRTH = re.compile(
    r"years? of birth|birth years?|birth cohort|geburtsjahr|födelseår|année de naissance"
    r"|año de nacimiento|anno di nascita|geboortejaar"
)
_AGE_REACHED = re.compile(
    r"âge atteint|age reached|\breach\b"
    r"|(?:age|leeftijd|ålder|alder) \(?(?:at|on|op|vid|ved) (?:the )?"
    r"(?:31(?:st)? de[cs]|end of|årets slut|utgangen)|(?:next|nearest) birthday"
)
_PROBABILITY = (
    r"probabili\w+|\w*(?:wahrscheinlichkeit|sannsynlighet|sandsynlighed|sannolikhet)|quotients?"
    r"|\bn?qx\b|prawdopodobie\w+|sterftekans\w*|dödsrisk\w*|kuolemanvaara"
    r"|probdeath|risk of (?:death|dying)|riesgo de muerte"
)
_PERCENT = re.compile(r"per ?cent\w*|pc|%")
_NOT_THESE = {
    "exposure": re.compile(r"stationary population|^population change|\((?:per ?cent\w*|%)\)"),
    "rate": re.compile(_PROBABILITY),
    "deaths": re.compile(
        rf"{_PROBABILITY}|life.tables?|sterbetafel|age x\b.*dx|per ?cent\w*|\(%\)|in %"
        r"|(?:excess|expected|cumulative) deaths|(?:dai|week|month)ly average"
        r"|january (?:to|-) (?:feb|ma|apr|ju|aug|sep|oct|nov)\w+"
    ),
}
_OTHER_SUBJECTS = re.compile(
    r"life expectancy|lebenserwartung|espérance de vie|esperanza de vida|survivors|births"
    r"|marriages|divorces|\w*migra(?:tion|nts)"
)
_DESCRIBES = re.compile(r"(?i)unit|metric|indic|measure|variable|agedef|age definition")
_SHOULD_BE = {"rate": "central rates", "exposure": "counts of people"}
_RADIXES = (1e4, 1e5, 1e6)
_LIFELONG_GROUPS = 15


def doubts(dataset: Dataset, parts: Sequence[Entries], guessed: bool) -> Iterator[Notice]:
    """Where the layout was `guessed`, figures that are plainly not counts are refused."""
    if dataset.kind != "mortality":
        return
    of = {entries.measure: entries for entries in parts}
    for entries in parts:
        yield from _other_figures(entries, guessed)
    if "deaths" in of:
        yield from _life_table(of["deaths"], guessed)
        yield from _thousands(of)
        if 0 < np.fmax.reduce(of["deaths"].values) < 1:
            yield NOT_COUNTS(f"{of['deaths'].name}: the deaths are all below 1, as rates are.")
        yield from _part_of_year(of["deaths"])
        if found := _AGE_REACHED.search(_heading(of["deaths"])):
            yield AGE_NOT_LAST_BIRTHDAY(
                f'{of["deaths"].name} says "{found[0]}", and its ages were read as '
                "ages last birthday. If they are not, adult rates are wrong by several per cent."
            )
        if of.keys() == {"deaths", "rate"} and _header(of["deaths"]) == "dx":
            yield NOT_COUNTS(
                f"{of['deaths'].name}: dx beside rates, with no exposure, is what "
                "a life table has. It was read as observed deaths, which sets the width of bands."
            )
    if "exposure" in of and _is_undated_population(of["exposure"]):
        yield POPULATION_UNDATED(
            "The file does not say when its population was counted, so it stands for the years "
            "lived. If it is that of 1 January or 31 December, use the step `mid_year_population`."
        )
    if "exposure" in of and "initial" in _heading(of["exposure"]):
        yield INITIAL_EXPOSURE(
            "The exposures are headed as initial, and are read as central. If they are initial, "
            "subtract half the deaths and upload them again."
        )
    titled = [entries for entries in of.values() if _BY_BIRTH.search(_heading(entries))]
    if titled or _half_a_cohort(dataset):
        sign = "The exposure at age 0 is half that at 1 and 2, as in counts by year of birth"
        if titled:
            sign = f"{titled[0].name} says that it is by year of birth"
        yield BY_YEAR_OF_BIRTH(
            f"{sign}. Its ages are then those reached by the year's end: age 0 is half a cohort, "
            "and each other age is half a year younger than an age last birthday. Beside counts by "
            "age last birthday, adult rates are wrong by several per cent. Send counts by age."
        )


def _is_undated_population(entries: Entries) -> bool:
    return not entries.counted_at and any(c.measure == "population" for c in entries.frame.counts)


def _header(entries: Entries) -> str:
    return entries.table.header[int(entries.positions[0])]


def _heading(entries: Entries) -> str:
    chosen = (text for labels in groups_of(entries.frame) for text in labels.texts[:5])
    fixed = (text for name, text in entries.frame.fixed.items() if _DESCRIBES.search(name))
    return folded(" ".join([*entries.table.titles, _header(entries), *chosen, *fixed]))


def _other_figures(entries: Entries, guessed: bool) -> Iterator[Notice]:
    """A title may show that numbers are of something else, unless their own header names them."""
    header, frame = _header(entries), entries.frame
    named = frame.labels("measure") or (Meaning.strictly(header) or Meaning()).measure
    trusted = (named or folded(header) in ("m", "mx")) and folded(header) != "dx"
    pattern = None if trusted else _NOT_THESE.get(entries.measure or "")
    found = pattern and pattern.search(_heading(entries))
    if pattern and not any(counts.measure for counts in frame.counts):
        found = found or _OTHER_SUBJECTS.search(_heading(entries))
    if entries.measure != "rate":
        units = (folded(text) for name, text in frame.fixed.items() if _DESCRIBES.search(name))
        found = found or next(filter(None, map(_PERCENT.fullmatch, units)), None)
    if found:
        what = _SHOULD_BE.get(entries.measure or "", "the deaths observed in a year")
        message = f'{entries.name} says "{found[0]}", so its numbers may not be {what}.'
        if guessed:
            way_out = "If they are, send `layout` back. A life table goes to POST /v1/tables."
            raise InputError("not_counts", f"{message} {way_out}")
        yield NOT_COUNTS(message)


def _life_table(deaths: Entries, guessed: bool) -> Iterator[Notice]:
    """A life table's deaths add up to its radix in every year."""
    series = (deaths.years - deaths.years.min()) * 4 + deaths.sexes
    sizes, sums = np.bincount(series), np.bincount(series, np.nan_to_num(deaths.values))
    sums, sizes = sums[sizes > 0], sizes[sizes > 0]
    for radix in _RADIXES if sizes.min() >= _LIFELONG_GROUPS else ():
        if (np.abs(sums - radix) <= 2 * np.sqrt(sizes)).all() and np.ptp(deaths.values) > 0:
            message = (
                f"{deaths.name}: the deaths add up to {radix:,.0f} in every year, "
                "so they are a life table's dx, and not observed deaths. Send the table's central "
                "rates, mx, in their place"
            )
            if guessed:
                raise InputError("not_counts", f"{message}, or send it to POST /v1/tables.")
            yield NOT_COUNTS(f"{message}.")


def _part_of_year(deaths: Entries) -> Iterator[Notice]:
    frame = deaths.frame
    for at, header in enumerate(frame.header):
        if parts := PARTS_OF_A_YEAR.get(folded(header)):
            texts = frame.page.texts(at, frame.rows)[0]
            if len(texts) < parts and not any(not text or is_total(text) for text in texts):
                yield NOT_COUNTS(
                    f"{deaths.table.source.place(column=header)}: only {len(texts)} of a year's "
                    f"{parts} were read, so the rates are too low. Send or `select` them all."
                )


def _has_places(values: Floats, places: int) -> bool:
    scaled = values[np.isfinite(values)] * 10**places
    return bool((np.abs(scaled - np.round(scaled)) < 1e-4).all())


def _thousands(of: dict[str | None, Entries]) -> Iterator[Notice]:
    """People counted in thousands have three decimal places, and no more."""
    deaths = of["deaths"]
    stated = any(counts.unit for counts in deaths.frame.counts if counts.measure == "deaths")
    if stated or not _has_places(deaths.values, 3) or _has_places(deaths.values, 2):
        return
    both = "exposure" in of and not _has_places(of["exposure"].values, 1)
    unit = "1000" if both else "deaths=1000"
    message = (
        f"{deaths.name}: the deaths have three decimal places, as counts in "
        f"thousands do, and were read as persons. If they are thousands, set `unit` to {unit}, or "
        "fits will take the population for a small one. If not, set it to 1."
    )
    yield UNIT_UNSTATED(message, Remedy(ROUTE, {"unit": unit}))


def _half_a_cohort(dataset: Dataset) -> bool:
    if [str(group) for group in dataset.groups[:3]] != ["0", "1", "2"]:
        return False
    youngest = dataset.counts["exposure"][:, :3]
    known = ~np.isnan(youngest).any(axis=1, keepdims=True)
    infants, one, two = youngest.sum(axis=(0, 2), where=known)
    return bool(0.4 * one < infants < 0.6 * one and abs(two - one) < 0.1 * one)
