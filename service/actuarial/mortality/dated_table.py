"""A table of one-year death probabilities by age and year."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats
from service.actuarial.mortality.table_closure import Ending
from service.actuarial.mortality.tracks import Line, Track, TrackedRates, check_year, no_rate_at
from service.notices import Notice
from service.notices.pricing import PAST_HORIZON
from service.notices.tables import NEAREST_COHORT_USED


@dataclass(frozen=True, eq=False)
class DatedTable(TrackedRates):
    """`q` is `(age, column)`, and the columns are calendar years or, `by_birth`, years of birth.

    A cohort's column is NaN at the ages that it had passed before the table's first year.
    """

    first_age: int
    first_column: int
    q: Floats
    by_birth: bool = False
    ending: Ending | None = None

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.q) - 1

    @property
    def columns(self) -> range:
        return range(self.first_column, self.first_column + self.q.shape[1])

    @property
    def years(self) -> tuple[int, int]:
        """The calendar years that have rates."""
        if not self.by_birth:
            return self.columns[0], self.columns[-1]
        passed = np.isnan(self.q).sum(axis=0)
        starts = (self.first_age + passed + self.columns)[passed > 0]
        first = int(starts.max(initial=self.first_age + self.columns[0]))
        return first, self.columns[-1] + self.last_age

    def along(self, track: Track, paths: bool) -> Line:
        assert track.year is not None
        if not self.first_age <= track.age <= self.last_age:
            raise no_rate_at(track.age, (self.first_age, self.last_age))
        check_year("issue_year", track.year, self.years[0])
        count = self.last_age + 1 - track.age
        ages = track.ages(count)
        wanted = track.years(count) - ages * self.by_birth
        columns = wanted.clip(self.columns[0], self.columns[-1])
        q = self.q[ages - self.first_age, columns - self.first_column]
        notices = tuple((at, self._held()) for at in np.flatnonzero(columns != wanted)[:1].tolist())
        if self.ending:
            notices += self.ending.notices_along(q, track.age)
        return Line(q[None], notices)

    def _held(self) -> Notice:
        first, last = self.columns[0], self.columns[-1]
        if self.by_birth:
            return NEAREST_COHORT_USED(
                f"The table is for those born in {first}-{last}. Others have the nearest's rates."
            )
        return PAST_HORIZON(
            f"The table ends in {last}; the rates of {last} are used for later years."
        )

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {
            "first_age": np.array(self.first_age),
            "first_column": np.array(self.first_column),
            "q": self.q,
            "by_birth": np.array(self.by_birth),
        }
        return arrays | (self.ending.to_arrays() if self.ending else {})

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(
            int(arrays["first_age"]),
            int(arrays["first_column"]),
            arrays["q"],
            bool(arrays["by_birth"]),
            Ending.from_arrays(arrays),
        )
