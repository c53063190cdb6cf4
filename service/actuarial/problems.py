"""Refusals of a caller's input."""


class InputError(Exception):
    """The caller's input cannot be used. Any other exception is a bug.

    `code` is stable; `detail` names the field, or the row and column, and the remedy.
    `members` are further members of the answer, as JSON values.
    """

    def __init__(self, code: str, detail: str, **members: object) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.members = members

    def __str__(self) -> str:
        return self.detail


class TooLargeError(InputError):
    """The input passes one of the configured limits."""
