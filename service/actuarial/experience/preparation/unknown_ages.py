"""Share out the counts of unknown age, keeping each year's total."""

from dataclasses import replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.dataset import Dataset
from service.actuarial.experience.preparation.outcome import Prepared, first_cell
from service.actuarial.problems import InputError
from service.notices.experience import NOTHING_CHANGED

SpreadMethod = Literal["pro_rata", "progressive"]

ELDERLY_FROM = 60
BANDS = 8
_BAND_WIDTH = 5


def progressive_weights(bands: int) -> Floats:
    """Each band takes twice the share of the one below (after Fallah and Kharazmi, 2008)."""
    return 2.0 ** np.arange(bands) / (2.0**bands - 1)


def spread_unknown_ages(
    dataset: Dataset,
    method: SpreadMethod = "pro_rata",
    elderly_from: int = ELDERLY_FROM,
    bands: int = BANDS,
    whole_numbers: bool = False,
) -> Prepared:
    """The progressive rule is for deaths; people of unknown age are always spread pro rata."""
    counts = dict(dataset.counts)
    for name, unknown in dataset.unknown_age.items():
        if not unknown.any():
            continue
        weights = np.nan_to_num(counts[name])
        if method == "progressive" and name.endswith("deaths"):
            weights = _progressive(dataset, counts[name], elderly_from, bands)
        totals = weights.sum(axis=1)
        if (stranded := (unknown > 0) & (totals == 0)).any():
            raise InputError(
                "nothing_to_spread_over",
                f"{name} for {first_cell(dataset, stranded)} have unknown ages, but none of the "
                "ages that would take a share has any. Add those ages, or delete the unknown ones.",
            )
        shares = weights * (unknown / np.where(totals > 0, totals, 1))[:, None]
        if whole_numbers:
            shares = _largest_remainders(shares, unknown, name)
        counts[name] = counts[name] + shares
    notices = []
    if not any(unknown.any() for unknown in dataset.unknown_age.values()):
        notices.append(NOTHING_CHANGED("There are no unknown ages to spread."))
    none_left = {name: np.zeros_like(unknown) for name, unknown in dataset.unknown_age.items()}
    return Prepared(replace(dataset, counts=counts, unknown_age=none_left), notices)


def _progressive(dataset: Dataset, deaths: Floats, elderly_from: int, bands: int) -> Floats:
    """Weights: infants keep their known deaths, and those of the elderly are dealt out by band.

    Within a band the weights follow the known deaths, or are equal if it has none.
    """
    ages = dataset.first_ages
    if elderly_from not in ages:
        raise InputError(
            "ages_not_covered",
            f"elderly_from: no age or age group starts at {elderly_from}. Choose one that does.",
        )
    known, recorded = np.nan_to_num(deaths), np.isfinite(deaths)
    band_of_row = np.minimum((ages - elderly_from) // _BAND_WIDTH, bands - 1)
    elderly = np.zeros_like(known)
    for band, weight in enumerate(progressive_weights(bands)):
        rows = band_of_row == band
        start = elderly_from + band * _BAND_WIDTH
        if not rows.any():
            # A wide or open group takes every band that starts inside it.
            rows = np.array([group.covers(AgeGroup(start, start)) for group in dataset.groups])
        inside = known[:, rows]
        inside = np.where(inside.any(axis=1, keepdims=True), inside, recorded[:, rows])
        elderly[:, rows] += weight * _shares(inside)
    weights: Floats = _shares(elderly) * known[:, ages >= elderly_from].sum(axis=1, keepdims=True)
    weights[:, ages == 0] = known[:, ages == 0]
    return weights


def _shares(values: Floats) -> Floats:
    totals = values.sum(axis=1, keepdims=True)
    shares: Floats = values / np.where(totals > 0, totals, 1)
    return shares


def _largest_remainders(shares: Floats, totals: Floats, name: str) -> Floats:
    """Round `(sex, group, year)` down, then add one where most was lost until the totals hold."""
    if (totals % 1).any():
        raise InputError(
            "not_whole_numbers",
            f"whole_numbers: the {name} of unknown age are not whole numbers. Leave it out.",
        )
    whole = np.floor(shares)
    ranks = np.argsort(np.argsort(whole - shares, axis=1, kind="stable"), axis=1)
    rounded: Floats = whole + (ranks < (totals - whole.sum(axis=1))[:, None])
    return rounded
