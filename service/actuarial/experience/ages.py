"""Single ages, age groups and the open group at the top."""

from dataclasses import dataclass

OLDEST_AGE = 130


@dataclass(frozen=True)
class AgeGroup:
    """Completed years from `first` to `last`, inclusive. An open group has no `last`."""

    first: int
    last: int | None

    @property
    def single(self) -> bool:
        return self.first == self.last

    @property
    def width(self) -> int:
        """How many single ages it splits into. An open group stays one."""
        return 1 if self.last is None else self.last - self.first + 1

    def covers(self, other: "AgeGroup") -> bool:
        if self.last is None:
            return self.first <= other.first
        return other.last is not None and self.first <= other.first and other.last <= self.last

    def __str__(self) -> str:
        if self.last is None:
            return f"{self.first}+"
        return str(self.first) if self.single else f"{self.first}-{self.last}"
