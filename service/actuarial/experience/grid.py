"""The input of every mortality model."""

from dataclasses import dataclass

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Experience:
    """One sex's deaths and central exposure, each `(age, year)`, with NaN in a missing cell.

    Ages are single and consecutive, and so are years. With `open_ended`, the last row holds
    that age and everything above it.
    """

    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    open_ended: bool = False

    @property
    def observed(self) -> Bools:
        """`(age, year)`: the cells that have a count of deaths and some exposure."""
        return np.isfinite(self.deaths) & (self.exposure > 0)

    @property
    def rates(self) -> Floats:
        """`(age, year)`: central death rates, NaN where nothing was observed."""
        rates = np.full(self.deaths.shape, np.nan)
        np.divide(self.deaths, self.exposure, out=rates, where=self.observed)
        return rates

    def window(
        self, ages: tuple[int, int] | None = None, years: tuple[int, int] | None = None
    ) -> "Experience":
        """The part inside two inclusive ranges."""
        rows, columns = _within(self.ages, ages), _within(self.years, years)
        cells = np.ix_(rows, columns)
        return Experience(
            ages=self.ages[rows],
            years=self.years[columns],
            deaths=self.deaths[cells],
            exposure=self.exposure[cells],
            open_ended=self.open_ended and bool(rows[-1]),
        )


def _within(values: Ints, bounds: tuple[int, int] | None) -> Bools:
    if bounds is None:
        return np.ones(len(values), dtype=bool)
    return (values >= bounds[0]) & (values <= bounds[1])
