"""What pricing and studies ask of any mortality."""

from typing import Literal, NamedTuple, Protocol

from service.actuarial.arrays import Floats
from service.notices import Notice

AgeRule = Literal["last_birthday", "nearest_birthday"]


class Followed(NamedTuple):
    """`q` is `(scenario, year)`, for as long as there are rates.

    `notices` pairs each warning with the number of those years beyond which it applies.
    """

    q: Floats
    notices: tuple[tuple[int, Notice], ...] = ()


class Rates(Protocol):
    @property
    def select_period(self) -> int:
        """From this duration on, q depends only on the attained age and the year."""

    def follow(self, age: int, issue_year: int | None, paths: bool, duration: int = 0) -> Followed:
        """A life aged `age` at issue, from `duration` whole years later.

        Only the ages and years from then on need rates. Scenario 0 has the same last digit with
        and without `paths`. `issue_year` is None only where rates do not change with time.
        """
