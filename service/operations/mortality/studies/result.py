"""What a study answers."""

from typing import Literal

from pydantic import ConfigDict

from service.actuarial.experience.dataset import Sex
from service.operations.core.shapes import Answer

LineName = Literal[
    "records_read", "left_out", "in_force_at_start", "entries", "exits", "in_force_at_end"
]


class Measures(Answer):
    """By lives, and with each life weighted by its amount. What cannot be worked out is null."""

    exposure: float
    """Central, in years of 365.25 days."""
    deaths: float
    expected_deaths: float | None
    actual_over_expected: float | None
    actual_over_expected_lower: float | None
    actual_over_expected_upper: float | None
    exposure_amount: float | None
    deaths_amount: float | None
    expected_deaths_amount: float | None
    actual_over_expected_amount: float | None
    actual_over_expected_amount_lower: float | None
    actual_over_expected_amount_upper: float | None
    days: float
    """The exposure as it was counted."""
    rate: float | None
    """Deaths over exposure."""
    rate_lower: float | None
    rate_upper: float | None
    deaths_not_compared: float | None
    """Deaths where there is no expected rate. Actual over expected leaves them out."""
    limited_fluctuation_credibility: float | None
    """It is 1 where the ratio is within 5% with probability 90%, which takes 1,082 deaths."""
    limited_fluctuation_ratio: float | None
    """Actual over expected with that weight, and 1 with the rest."""
    limited_fluctuation_credibility_amount: float | None
    limited_fluctuation_ratio_amount: float | None


class StudyRow(Measures):
    """It begins with a field for each name in `by`. A band goes by its lowest value."""

    model_config = ConfigDict(extra="allow")

    buhlmann_credibility: float | None
    """From how much these rows differ beyond chance."""
    buhlmann_ratio: float | None
    """Actual over expected with that weight, and that of all the rows with the rest."""
    buhlmann_credibility_amount: float | None
    buhlmann_ratio_amount: float | None


class LapseRow(Answer):
    """It begins with a field for each name in `by`."""

    model_config = ConfigDict(extra="allow")

    policy_year: int
    exposure: float
    """Initial: a policy that lapses counts for its whole year."""
    lapses: float
    rate: float
    rate_lower: float
    rate_upper: float
    credibility: float
    """By limited fluctuation."""
    exposure_amount: float | None
    lapses_amount: float | None
    rate_amount: float | None


class ReconciliationLine(Answer):
    """Read = left out + at the start + entries; at the start + entries = exits + at the end."""

    line: LineName
    reason: str | None
    """Why the records were left out, or the cause of their exit."""
    records: int
    policies: float
    """Each record taken `count` times."""
    amount: float
    deaths: float
    """The policies whose status is death, whatever its date."""


class RecordRow(Answer):
    """Where one record stands in the reconciliation."""

    row: int
    policy_id: str
    line: Literal["left_out", "in_force_at_start", "entries"]
    outcome: str
    """Why it was left out, or the cause of its exit, or `in_force_at_end`."""
    days: int
    """Of one policy, whatever the record's `count`."""


class StudyResult(Measures):
    """The totals. `GET /v1/studies/{id}/table` splits them."""

    sexes: list[Sex]
    ages: tuple[int, int]
    years: tuple[int, int]
    columns: list[str]
    """What `by` takes."""
    lapses: list[float]
    """Rates by policy year from the first, as a basis takes them. The last pools later years.
    Empty if the period holds too little of any policy year."""
    reconciliation: list[ReconciliationLine]
