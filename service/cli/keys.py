"""`lifecast keys`."""

from typing import Annotated, Literal

import typer

from service.cli.terminal import open_store

app = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)

KeyName = Annotated[str, typer.Argument(help="Who holds it. What they store bears this name.")]


@app.command()
def create(
    name: KeyName,
    role: Annotated[
        Literal["quote", "actuary", "admin"],
        typer.Option(help="quote reads and prices; actuary also stores; admin also deletes."),
    ],
) -> None:
    """Make a key and print it. From the first key on, every caller needs one."""
    from service.operations.core import keys

    with open_store() as context:
        typer.echo(keys.create(context, name, role))
    typer.echo("Keep it now: only its hash is stored.", err=True)


@app.command("list")
def list_keys() -> None:
    """Show every key's name, role and dates."""
    from service.operations.core import keys

    with open_store() as context:
        found = keys.every(context)
    width = max((len(key.name) for key in found), default=0)
    for key in found:
        revoked = f"  revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else ""
        typer.echo(f"{key.name:{width}}  {key.role:7}  made {key.created_at:%Y-%m-%d}{revoked}")
    if not found:
        typer.echo("No key is defined, so the service is open to this machine alone.", err=True)


@app.command()
def revoke(name: KeyName) -> None:
    """Revoke a key. Every process refuses it within five seconds."""
    from service.operations.core import keys

    with open_store() as context:
        keys.revoke(context, name)
    typer.echo(f"Revoked {name}.")
