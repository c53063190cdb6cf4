"""`lifecast value`: from a file of policies to a workbook of their liability, with no server."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli import options
from service.cli.terminal import ROWS_REFUSED, open_store, scratch_store, stop

if TYPE_CHECKING:
    from service.cli.progress import Runs
    from service.operations.core.context import Context


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


def _pairs(text: str, *names: str) -> Any:
    return _option(text, *names, metavar="NAME=VALUE")


def value(
    policies: Annotated[Path, typer.Argument(help="A row for each policy.")],
    date: Annotated[str, _option("As 2024-12-31.", "--date", "--valuation-date")],
    out: Annotated[Path, _option("The workbook.", "--out", "-o")] = Path("valuation.xlsx"),
    basis: Annotated[str | None, _option("NAME or NAME@VERSION, at LIFECAST_DATABASE_URL.")] = None,
    table: Annotated[
        list[str] | None,
        _option("A mortality table instead. Or male=FILE, and again for female.", metavar="FILE"),
    ] = None,
    data: Annotated[
        list[Path] | None, _option("Deaths and exposures instead, to forecast with bands.")
    ] = None,
    interest: Annotated[str | None, _option("With --table or --data: as 0.03 or 3%.")] = None,
    default: Annotated[
        list[str] | None,
        _pairs("For rows without it, such as premium=0. With --interest, also lapses=0.1;0.05."),
    ] = None,
    by: Annotated[
        list[str] | None,
        _option("Group by it. Repeatable.", "--by", "--group-by", metavar="COLUMN"),
    ] = None,
    stress: Annotated[
        list[str] | None, _pairs("Such as longevity=20%; or solvency_ii. Repeatable.")
    ] = None,
    compare_with: Annotated[str | None, _option("With --basis: another basis.")] = None,
    amounts: Annotated[str | None, _option("Those that escalate: at_issue or current.")] = None,
    read: Annotated[
        list[str] | None, _pairs("How the file is read, such as date_order=dmy or keep=branch.")
    ] = None,
) -> None:
    """Value a file of policies, storing nothing. Exits with 4 if any cannot be valued.

    For example: lifecast value members.csv --date 2024-12-31 --basis thailand --stress solvency_ii
    """
    from service.cli.progress import Runs
    from service.formats.documents.workbook import to_workbook
    from service.operations.core.records import warnings_of
    from service.operations.core.validation import parse
    from service.operations.data.books import upload
    from service.operations.pricing.reports.valuation import headline, valuation_report, with_sheets
    from service.operations.pricing.valuations.request import ValuationRequest
    from service.operations.pricing.valuations.result import ValuationResult
    from service.operations.pricing.valuations.run import VALUATION

    tables, defaults = options.tables_by_sex(table), options.pairs(default, "--default")
    if [bool(basis), bool(tables), bool(data)].count(True) != 1 or bool(basis) == bool(interest):
        stop("Give either --basis, or --interest with one of --table and --data.")
    options.check_output(out, (".xlsx",), [policies, *tables.values(), *(data or ())])
    file = options.read_file(policies)
    sizes: dict[str, Any] = options.pairs(
        (s for s in stress or () if s != "solvency_ii"), "--stress"
    )
    request = {
        "valuation_date": date,
        "group_by": ",".join(by or ()),
        "stresses": sizes | {"solvency_ii": "solvency_ii" in stress} if stress else None,
        "compare_with": compare_with,
        "amounts": amounts,
    }
    if basis:
        options.require_store()
        for name in filter(options.is_of_a_basis, defaults):
            stop(f"--default {name}: the basis fixes it. Leave it out, or use a --table.")
    with open_store() if basis else scratch_store() as store:
        level = parse(ValuationRequest, request | {"book_id": "any", "basis": "any"}).level
        # Staged records stay in memory, so no policy reaches the service's database.
        context = replace(store, staged={})
        book = upload(context, _book_fields(options.pairs(read, "--read"), defaults), file)
        with Runs("Valuing", count=1 + bool(data)) as runs:
            if not basis:
                mortality = (
                    _forecast(store, runs, data) if data else options.store_tables(store, tables)
                )
                name = "forecast" if data else "table"
                basis = options.store_basis(
                    store, name, mortality, defaults | {"interest": interest}
                )
            made = runs.hold(
                context, VALUATION, "Policies", book_id=book.id, basis=basis, **request
            )
        document = with_sheets(context, made.id, valuation_report(context, made.id))
        workbook = to_workbook(document)
    options.write_file(out, workbook)
    options.show_warnings(dict.fromkeys([*book.warnings, *warnings_of(made)]))
    result = ValuationResult.model_validate(made.result)
    for label, text in headline(result, level).given:
        typer.echo(f"{label:28}{text}")
    typer.echo(f"Wrote {out}: {'; '.join(document.sheets)}.")
    if result.error_count:
        raise typer.Exit(ROWS_REFUSED)


def _book_fields(read: dict[str, str], defaults: dict[str, str]) -> Any:
    import json

    from service.operations.core.validation import parse
    from service.operations.data.books import BookFields

    fields = parse(BookFields, read)
    own = {name: text for name, text in defaults.items() if not options.is_of_a_basis(name)}
    return parse(BookFields, read | {"defaults": json.dumps(fields.pairs("defaults") | own)})


def _forecast(context: "Context", runs: "Runs", files: list[Path]) -> dict[str, str]:
    from service.operations.data.datasets import DatasetFields, StoredDataset, upload_files
    from service.operations.mortality.forecasts.run import FORECAST

    dataset = upload_files(context, DatasetFields(), [options.read_file(each) for each in files])
    assert isinstance(dataset, StoredDataset)
    made = runs.complete(context, FORECAST, "Forecast", dataset_id=dataset.id)
    return dict((made.result or {})["mortality"])
