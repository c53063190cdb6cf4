"""What the commands share: settings, the store, and failures as one line and an exit code."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NoReturn

import typer
from pydantic import ValidationError

from service.settings import Settings

if TYPE_CHECKING:
    from service.operations.core.context import Context

BAD_INPUT = 2
UNUSABLE_DATABASE = 3
ROWS_REFUSED = 4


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


@contextmanager
def scratch_store() -> Iterator["Context"]:
    """A database for one command, which leaves nothing behind."""
    with TemporaryDirectory() as folder, open_store(f"sqlite:///{folder}/lifecast.db") as context:
        yield context


@contextmanager
def open_store(database_url: str | None = None) -> Iterator["Context"]:
    """By default the service's own."""
    from models_store.migrate import migrate
    from service.operations.core.context import Context

    settings = read_settings()
    if database_url:
        settings = settings.model_copy(update={"database_url": database_url})
    with plain_errors():
        context = Context.open(settings)
        try:
            migrate(context.engine)
            yield context
        finally:
            context.engine.dispose()
