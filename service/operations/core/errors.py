"""Refusals that concern what is stored, beside the `InputError` of the mathematics."""

from service.actuarial.problems import InputError


class NotFoundError(InputError):
    def __init__(self, detail: str) -> None:
        super().__init__("not_found", detail)


class ConflictError(InputError):
    """The request is sound, but not in the present state of what it names."""


class ErasedError(InputError):
    def __init__(self, record_id: str) -> None:
        detail = f"The personal content of {record_id} has been erased. Only its totals remain."
        super().__init__("erased", detail)


class BusyError(InputError):
    """The same request will be accepted after `retry_after` seconds."""

    def __init__(self, code: str, detail: str, retry_after: int) -> None:
        super().__init__(code, detail)
        self.retry_after = retry_after
