"""Counts as they were uploaded: any age groups, both sexes, and unknown ages kept apart."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats, Ints, nest, unnest
from service.actuarial.experience.ages import AgeGroup
from service.actuarial.experience.grid import Experience
from service.actuarial.problems import InputError

Sex = Literal["male", "female", "total"]
Kind = Literal["mortality", "illness"]

MEASURES: dict[Kind, tuple[str, ...]] = {
    "mortality": ("deaths", "exposure"),
    "illness": ("population", "patients", "illness_deaths", "all_deaths"),
}


@dataclass(frozen=True, eq=False)
class Dataset:
    """Each measure's `counts` are `(sex, group, year)`, with NaN in a missing cell.

    Groups adjoin and years are consecutive. `unknown_age` is `(sex, year)` for each measure.
    With `from_rates`, the rates are what was observed, and deaths are those times exposure.
    """

    sexes: tuple[str, ...]
    groups: tuple[AgeGroup, ...]
    years: Ints
    counts: dict[str, Floats]
    unknown_age: dict[str, Floats]
    from_rates: bool = False

    @property
    def kind(self) -> Kind:
        return "illness" if "patients" in self.counts else "mortality"

    @property
    def first_ages(self) -> Ints:
        return np.array([group.first for group in self.groups])

    @property
    def open_ended(self) -> bool:
        return self.groups[-1].last is None

    @property
    def grouped(self) -> bool:
        """Whether any group but the open one holds several ages."""
        return any(group.width > 1 for group in self.groups)

    def experience(self, sex: str) -> Experience:
        """What a mortality model is fitted to, without the empty ages and years at the edges."""
        if self.kind != "mortality":
            raise InputError(
                "wrong_dataset_kind",
                "dataset_id: this dataset holds illness counts. Use it in POST /v1/illness-models, "
                "or upload deaths and exposures.",
            )
        if self.grouped:
            group = next(group for group in self.groups if group.width > 1)
            raise InputError(
                "grouped_ages",
                f"dataset_id: this dataset has age groups such as {group}, and single ages are "
                "needed. Split them first with the step `split_groups` of "
                "POST /v1/datasets/{id}/preparations, and use the dataset that it makes.",
            )
        counts = self.counts_of(sex)
        whole = Experience(
            self.first_ages, self.years, counts["deaths"], counts["exposure"], self.open_ended
        )
        ages, years = whole.ages[whole.observed.any(1)], whole.years[whole.observed.any(0)]
        if not len(ages):
            raise InputError("no_data", f"sex: no {sex} cell has both deaths and some exposure.")
        return whole.window((ages[0], ages[-1]), (years[0], years[-1]))

    def counts_of(self, sex: str) -> dict[str, Floats]:
        if sex in self.sexes:
            return {name: counts[self.sexes.index(sex)] for name, counts in self.counts.items()}
        if sex == "total" and set(self.sexes) == {"male", "female"}:
            return {name: counts.sum(axis=0) for name, counts in self.counts.items()}
        raise InputError(
            "sex_not_covered",
            f"sex: the dataset has no {sex} data, only {' and '.join(self.sexes)}.",
        )

    def to_arrays(self) -> Arrays:
        last = self.groups[-1].last
        return {
            "sexes": np.array(self.sexes),
            "first_ages": self.first_ages,
            "last_age": np.array([] if last is None else [last], dtype=np.int64),
            "years": self.years,
            **nest("counts", self.counts),
            **nest("unknown_age", self.unknown_age),
            **({"from_rates": np.array(True)} if self.from_rates else {}),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        firsts = arrays["first_ages"].tolist()
        lasts = [first - 1 for first in firsts[1:]] + (arrays["last_age"].tolist() or [None])
        return cls(
            sexes=tuple(arrays["sexes"].tolist()),
            groups=tuple(map(AgeGroup, firsts, lasts)),
            years=arrays["years"],
            counts=unnest("counts", arrays),
            unknown_age=unnest("unknown_age", arrays),
            from_rates="from_rates" in arrays,
        )
