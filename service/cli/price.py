"""`lifecast price`: a file of policies in, the same file with premiums out."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from service.cli import options
from service.cli.terminal import ROWS_REFUSED, open_store, scratch_store, stop


def price(
    policies: Annotated[Path, typer.Argument(help="A row for each policy, with a quote's fields.")],
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The priced file: .csv, .xlsx or .json.")
    ] = Path("premiums.csv"),
    basis: Annotated[
        str | None, typer.Option(help="NAME or NAME@VERSION, stored at LIFECAST_DATABASE_URL.")
    ] = None,
    table: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="A mortality table to price on instead. Or male=FILE, and again for female.",
        ),
    ] = None,
    interest: Annotated[str | None, typer.Option(help="With --table: as 0.03 or 3%.")] = None,
    default: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="For rows without it, such as product=term. With --table, also lapses=0.1;0.05 "
            "and the other fields of a basis.",
        ),
    ] = None,
    profit_test: Annotated[
        bool, typer.Option("--profit-test", help="Add each policy's npv, irr, margin and payback.")
    ] = False,
    read: options.Reading = None,
) -> None:
    """Price a file of policies, keeping its own columns. Exits with 4 if any row is refused.

    For example: lifecast price policies.xlsx --basis thailand --out premiums.xlsx
    """
    from service.operations.pricing.batches.request import batch_request
    from service.operations.pricing.batches.run import price_file
    from service.operations.pricing.batches.unused import listed

    tables = options.tables_by_sex(table)
    if bool(tables) != bool(interest) or (tables and basis):
        stop("Give either --basis, or --table with --interest.")
    options.check_output(out, (".csv", ".xlsx", ".json"), [policies, *tables.values()])
    upload = options.read_file(policies)
    fields = options.pairs(default, "--default") | options.pairs(read, "--read")
    if not tables:
        options.require_store()
    with scratch_store() if tables else open_store() as context:
        if tables:
            mortality = options.store_tables(context, tables)
            basis = options.store_basis(
                context, "table", mortality, fields | {"interest": interest}
            )
            fields = {
                name: value for name, value in fields.items() if not options.is_of_a_basis(name)
            }
        fields |= {"basis": basis} if basis else {}
        fields |= {"profit_test": "true"} if profit_test else {}
        request = batch_request(context, upload, fields, cast(Any, out.suffix.lower()[1:]))
        priced = price_file(context, upload, request)
    options.write_file(out, bytes(priced.content))
    options.show_warnings(priced.warnings)
    if priced.format == "json":
        options.show_warnings(listed(priced.result.reading))
    rows, refused = priced.result.row_count, priced.result.error_count
    typer.echo(f"Wrote {out}: {rows - refused:,} of {rows:,} policies priced.")
    if refused:
        raise typer.Exit(ROWS_REFUSED)
