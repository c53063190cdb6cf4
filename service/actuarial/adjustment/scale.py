"""An improvement scale: the yearly fall in q at each age."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from service.actuarial.arrays import Arrays, Floats


@dataclass(frozen=True, eq=False)
class Scale:
    """`rates` is `(age, year)`, as fractions and without gaps. They may be negative.

    The rate labelled z takes year z - 1 to year z, at a fixed age. A scale by age alone has one
    column and no `first_year`.
    """

    first_age: int
    rates: Floats
    first_year: int | None = None

    @property
    def ages(self) -> tuple[int, int]:
        return self.first_age, self.first_age + len(self.rates) - 1

    @property
    def years(self) -> tuple[int, int] | None:
        if self.first_year is None:
            return None
        return self.first_year, self.first_year + self.rates.shape[1] - 1

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {"first_age": np.array(self.first_age), "rates": self.rates}
        if self.first_year is not None:
            arrays["first_year"] = np.array(self.first_year)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        first_year = int(arrays["first_year"]) if "first_year" in arrays else None
        return cls(int(arrays["first_age"]), arrays["rates"], first_year)
