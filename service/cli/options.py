"""The options and files that the commands share."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.terminal import read_settings, stop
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
        stored = create_table(context, read_file(path), fields)
        show_warnings(warnings_of(stored))
        ids[sex] = stored.id
    return ids


def require_store() -> None:
    """Opening a SQLite file that is not there would make an empty one."""
    url = read_settings().database_url
    if url.startswith("sqlite:///") and not Path(url.removeprefix("sqlite:///")).exists():
        stop(f"There is no database at {url}. Set LIFECAST_DATABASE_URL, or use a --table.")


def is_of_a_basis(name: str) -> bool:
    from service.operations.pricing.quotes.cases import FIXED_BY_A_BASIS

    return name.partition(".")[0] in FIXED_BY_A_BASIS


def store_basis(
    context: "Context", name: str, mortality: dict[str, str], fields: dict[str, Any]
) -> str:
    """From those of the flat `fields` that a basis fixes."""
    from service.operations.core.validation import parse
    from service.operations.pricing.bases import BasisRequest, create_basis
    from service.operations.pricing.quotes.policy import nested

    assumed = nested(pair for pair in fields.items() if is_of_a_basis(pair[0]))
    basis = parse(BasisRequest, {"name": name, "mortality": mortality, **assumed})
    return create_basis(context, basis).label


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
