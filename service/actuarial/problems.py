"""The two ways to tell a caller something: a refusal, and a warning beside a result."""

from dataclasses import dataclass


class InputError(Exception):
    """The caller's input cannot be used. Any other exception is a bug.

    `code` is stable; `detail` names the field, or the row and column, and the remedy.
    """

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class TooLargeError(InputError):
    """The input passes one of the configured limits."""


@dataclass(frozen=True)
class Notice:
    """One of a result's `warnings`: something was dropped, capped, extrapolated or assumed."""

    code: str
    message: str
