"""What is reported of a forecast."""

from typing import Any

from service.actuarial.experience.dataset import Sex
from service.operations.core.shapes import Answer


class Made(Answer):
    """An ordinary stored thing, with the routes of its kind."""

    id: str
    name: str | None
    replaces: str | None
    """With `like`: its counterpart behind the basis."""


class ForecastResult(Answer):
    mortality: dict[Sex, str]
    """As a basis takes it: each sex's projection, or with `like` the end of its chain."""
    fits: dict[Sex, str]
    made: list[Made]
    """Everything that the job stored, in the order of making."""
    basis: dict[str, Any] | None
    """With `like`: the basis on the new ids. Send it to `POST /v1/bases` to publish it."""
