"""What every step gives, and the refusals that steps share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Bools
from service.actuarial.experience.dataset import Dataset
from service.actuarial.problems import InputError
from service.notices import Notice

Estimate = dict[str, str | int | float]


@dataclass(frozen=True)
class Prepared:
    dataset: Dataset
    notices: Sequence[Notice] = ()
    estimates: Sequence[Estimate] = ()


def first_cell(dataset: Dataset, cells: Bools) -> str:
    """Name the first marked cell of a `(sex, group, year)` or `(sex, year)` mask."""
    sex, *group, year = np.argwhere(cells)[0]
    age = f", age {dataset.groups[group[0]]}" if group else ""
    return f"{dataset.sexes[sex]}{age}, {dataset.years[year]}"


def refuse_negative(dataset: Dataset, remedy: str) -> None:
    for name, counts in dataset.counts.items():
        if (negative := counts < 0).any():
            raise InputError(
                "negative_count",
                f"{name} would be negative ({counts[negative][0]:.6g}) for "
                f"{first_cell(dataset, negative)}; {negative.sum():,} in all. {remedy}",
            )
