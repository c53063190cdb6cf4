"""`lifecast study`: from a file of policies to actual over expected and an own table."""

import re
from pathlib import Path
from typing import Annotated

import typer

from service.cli import options
from service.cli.terminal import ROWS_REFUSED, scratch_store, stop

_DAY = r"(\d{4})(-\d\d-\d\d)?"


def study(
    policies: Annotated[Path, typer.Argument(help="A row for each policy, with those that left.")],
    period: Annotated[
        str, typer.Option(help="Whole years, as 2015-2024, or days, as 2015-07-01:2024-06-30.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="The workbook.")] = Path("study.xlsx"),
    table: Annotated[
        list[str] | None,
        typer.Option(
            "--expected",
            "--table",
            metavar="FILE",
            help="The table of expected mortality. Or male=FILE, and again for female.",
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="One more table, such as by smoker or amount:500000."),
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="Of graduation, such as whittaker_henderson or makeham.")
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Of the study, such as leap_day=march_1."),
    ] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="How the file is read, such as date_order=dmy, keep=smoker or statuses=D=death.",
        ),
    ] = None,
) -> None:
    """Study a file of policies and graduate its mortality. Exits with 4 if any row has a fault.

    For example: lifecast study policies.csv --period 2015-2024 --expected standard.xml
    """
    from service.actuarial.problems import InputError
    from service.cli.progress import Runs
    from service.formats.documents.workbook import to_workbook
    from service.operations.core.validation import parse
    from service.operations.data.books import BookFields, upload
    from service.operations.mortality.graduations.request import GraduationRequest
    from service.operations.mortality.graduations.run import GRADUATION
    from service.operations.mortality.studies.run import STUDY
    from service.operations.mortality.studies.summary import summary

    tables, request = options.tables_by_sex(table), options.pairs(option, "--option")
    options.check_output(out, (".xlsx",), [policies, *tables.values()])
    days, file = _days(period), options.read_file(policies)
    with scratch_store() as context:
        parse(GraduationRequest, {"study_id": "any", "sex": "total", "method": method})
        book = upload(context, parse(BookFields, options.pairs(read, "--read")), file)
        given = {
            "book_id": book.id,
            "period": days,
            "expected": options.store_tables(context, tables),
        }
        graduations, refusals = {}, {}
        with Runs("Studying", count=1 + max(len(book.sexes), 1)) as runs:
            made = runs.complete(context, STUDY, "Exposure", **request | given)
            for sex in (made.result or {})["sexes"]:
                try:
                    graduations[sex] = runs.complete(
                        context, GRADUATION, "Graduation", study_id=made.id, sex=sex, method=method
                    )
                except InputError as refusal:
                    refusals[sex] = refusal.detail
        document, headline, warnings = summary(context, book, made, graduations, refusals, by or [])
    options.write_file(out, to_workbook(document))
    options.show_warnings(warnings)
    for label, value in headline.given:
        typer.echo(f"{label:34}{value}")
    typer.echo(f"Wrote {out}: {'; '.join(document.sheets)}.")
    if book.error_count:
        raise typer.Exit(ROWS_REFUSED)


def _days(period: str) -> tuple[str, str]:
    if not (found := re.fullmatch(rf"{_DAY}(?:(?:[-:,/ ]|\.\.){_DAY})?", period)):
        stop(f"--period takes 2015-2024 or 2015-07-01:2024-06-30, and got {period!r}.")
    year, day = found.group(3, 4) if found[3] else found.group(1, 2)
    return found[1] + (found[2] or "-01-01"), year + (day or "-12-31")
