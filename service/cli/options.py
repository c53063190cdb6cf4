"""The options and files that the commands share."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.terminal import stop
from service.formats.upload import Upload
from service.notices import Notice

if TYPE_CHECKING:
    from service.operations.core.context import Context

Reading = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="NAME=VALUE",
        help="Settle how the file is read: encoding, delimiter, decimal_mark, sheet or columns.",
    ),
]


def pairs(texts: Iterable[str] | None, option: str) -> dict[str, str]:
    found = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals or name in found:
            stop(f"{option} takes NAME=VALUE, each name once, and got {text!r}.")
        found[name] = value
    return found


def span(text: str | None, option: str) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", text)):
        stop(f"{option} takes a number or a range such as 20-60, and got {text!r}.")
    return int(found[1]), int(found[2] or found[1])


def read_file(path: Path) -> Upload:
    try:
        return Upload(path.name, path.read_bytes())
    except OSError as error:
        stop(f"Cannot read {path}: {error.strerror}.")


def tables_by_sex(texts: list[str] | None) -> dict[str, Path]:
    """Each is FILE, male=FILE or female=FILE."""
    tables: dict[str, Path] = {}
    for text in texts or ():
        sex, _, file = text.partition("=")
        tables |= {sex: Path(file)} if sex in ("male", "female") else {"total": Path(text)}
    if len(tables) < len(texts or ()):
        stop("--table names one sex twice. Write --table male=FILE --table female=FILE.")
    return tables


def store_tables(context: "Context", tables: dict[str, Path]) -> dict[str, str]:
    """The id of each sex's table."""
    from service.operations.core.records import warnings_of
    from service.operations.core.validation import parse
    from service.operations.mortality.tables import TableFields, create_table

    ids = {}
    for sex, path in tables.items():
        fields = parse(TableFields, {} if sex == "total" else {"sex": sex})
        stored = create_table(context, [read_file(path)], fields)
        show_warnings(warnings_of(stored))
        ids[sex] = stored.id
    return ids


def check_output(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path]) -> None:
    """Before the work, so that none of it is wasted."""
    if path.suffix.lower() not in suffixes:
        stop(f"--out must end in {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        stop(f"--out is in {path.parent}, which is not a folder.")
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        stop(f"--out would overwrite the input {path}.")


def write_file(path: Path, content: bytes) -> None:
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        stop(f"Cannot write {path}: {error.strerror}.")


def show_warnings(warnings: Iterable[Notice]) -> None:
    for warning in warnings:
        label, colour = ("Note", None) if warning.severity == "note" else ("Warning", "yellow")
        typer.secho(f"{label}: {warning.message}", fg=colour, err=True)
