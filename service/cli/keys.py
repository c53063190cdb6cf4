"""`lifecast keys`."""

from datetime import UTC, datetime
from typing import Annotated, Literal

import typer

from service.cli.terminal import open_store

app = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)

KeyName = Annotated[str, typer.Argument(help="Who holds it. What they store bears this name.")]


@app.command()
def create(
    name: KeyName,
    role: Annotated[
        Literal["price", "quote", "actuary", "admin"],
        typer.Option(
            help="price prices, and reads its own; quote also reads the rest, but no book; "
            "actuary also stores; admin also deletes and erases."
        ),
    ],
    expires: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d", "%Y-%m-%dT%H:%M:%S"],
            help="It is refused from this day or time on, in UTC.",
        ),
    ] = None,
) -> None:
    """Make a key and print it. From the first key on, every caller needs one."""
    from service.operations.core import keys

    with open_store() as context:
        typer.echo(keys.create(context, name, role, expires and expires.replace(tzinfo=UTC)))
    typer.echo("Keep it now: only its hash is stored.", err=True)


@app.command("list")
def list_keys() -> None:
    """Show every key's name, role and dates."""
    from service.operations.core import keys

    with open_store() as context:
        found = keys.every(context)
    width = max((len(key.name) for key in found), default=0)
    for key in found:
        dates = {"made": key.created_at, "expires": key.expires_at, "revoked": key.revoked_at}
        shown = "  ".join(f"{event} {date:%Y-%m-%d}" for event, date in dates.items() if date)
        typer.echo(f"{key.name:{width}}  {key.role:7}  {shown}")
    if not found:
        typer.echo("No key is defined, so the service is open to this machine alone.", err=True)


@app.command()
def revoke(name: KeyName) -> None:
    """Revoke a key. Every process refuses it within five seconds."""
    from service.operations.core import keys

    with open_store() as context:
        keys.revoke(context, name)
    typer.echo(f"Revoked {name}.")
