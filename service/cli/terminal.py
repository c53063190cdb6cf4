"""What the commands share: settings, and failures as one line and an exit code."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer
from pydantic import ValidationError

from service.settings import Settings

BAD_INPUT = 2
UNUSABLE_DATABASE = 3


def stop(message: str, code: int = BAD_INPUT) -> NoReturn:
    typer.secho(f"Error: {message}", fg="red", err=True)
    raise typer.Exit(code)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        stop(" ".join(f"LIFECAST_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors()))


@contextmanager
def plain_errors() -> Iterator[None]:
    from sqlalchemy.exc import DatabaseError

    from models_store.database import UnusableDatabaseError
    from service.actuarial.problems import InputError

    try:
        yield
    except InputError as error:
        stop(error.detail)
    except UnusableDatabaseError as error:
        stop(str(error), UNUSABLE_DATABASE)
    except DatabaseError as error:
        stop(
            f"The database at LIFECAST_DATABASE_URL cannot be used: {error.orig}", UNUSABLE_DATABASE
        )
