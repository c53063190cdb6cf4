"""The `lifecast` command. Each command imports what it needs, so `--help` is quick."""

from typing import Annotated

import typer

from service import VERSION
from service.cli import keys, price, project, serving, study, value

app = typer.Typer(
    help="Projected life tables with bands, and premiums. Settings are LIFECAST_* variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serving.serve)
app.command()(serving.worker)
app.command()(project.project)
app.command()(price.price)
app.command()(study.study)
app.command()(value.value)
app.add_typer(keys.app, name="keys")


@app.callback(invoke_without_command=True)
def show_version(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        typer.echo(VERSION)
        raise typer.Exit
