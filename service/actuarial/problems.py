"""Refusals of a caller's input."""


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
