"""The parameters of an age-period-cohort model, for one fit or many replicates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Arrays, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Parameters:
    """The terms of a(x) + sum of b_i(x) k_i(t) + b0(x) g(t - x), over consecutive ages and years.

    - `static_age`, `(replicate, age)`: a; zero in a model without it.
    - `period_loadings`, `(replicate, term, age)`: b.
    - `period_indices`, `(replicate, term, year)`: k; NaN in a year that was left out.
    - `cohort_loading`, `(replicate, age)`: b0; None without a cohort term.
    - `cohort_index`, `(replicate, cohort)`: g, from the oldest cohort of the grid to the youngest;
      NaN for those at either end that were not estimated, and nowhere between.

    A fit has one replicate.
    """

    static_age: Floats
    period_loadings: Floats
    period_indices: Floats
    cohort_loading: Floats | None = None
    cohort_index: Floats | None = None

    def __len__(self) -> int:
        return len(self.static_age)

    def __getitem__(self, replicates: slice | Ints | Bools) -> "Parameters":
        return Parameters(**{name: array[replicates] for name, array in self.to_arrays().items()})

    def predictor(self) -> Floats:
        """`(replicate, age, year)`: log m or logit q; NaN where an index was not estimated."""
        total = self.static_age[:, :, None] + self.period_loadings.mT @ self.period_indices
        if self.cohort_loading is None or self.cohort_index is None:
            return total
        loading = self.cohort_loading[:, :, None]
        effect = loading * self.cohort_index[:, cohort_positions(*total.shape[1:])]
        return total + np.where(loading == 0, 0.0, effect)

    def to_arrays(self) -> Arrays:
        return {name: array for name, array in vars(self).items() if array is not None}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Parameters":
        return cls(**arrays)

    @classmethod
    def concatenate(cls, parts: Sequence["Parameters"]) -> "Parameters":
        stored = [part.to_arrays() for part in parts]
        return cls(**{name: np.concatenate([one[name] for one in stored]) for name in stored[0]})


def cohort_positions(age_count: int, year_count: int) -> Ints:
    """`(age, year)`: each cell's place among the grid's cohorts, the oldest being 0."""
    return np.arange(year_count) + np.arange(age_count - 1, -1, -1)[:, None]
