"""`lifecast project`: from a data file to a workbook, with no server."""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli import options
from service.cli.terminal import scratch_store

_CARD = "Rate card"
_FIT = "Fit and projection"


def _option(text: str, panel: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, metavar=metavar)


def project(
    files: Annotated[list[Path], typer.Argument(help="Deaths and exposures, in one file or more.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The workbook.")] = Path("lifecast.xlsx"),
    sex: Annotated[str | None, typer.Option(help="By default, each one in the data.")] = None,
    read: options.Reading = None,
    model: Annotated[str, _option("Such as lee_carter, cbd or m7.", _FIT)] = "ensemble",
    ages: Annotated[str | None, _option("By default, those believable.", _FIT, "0-89")] = None,
    years: Annotated[str | None, _option("By default, all.", _FIT, "1999-2009")] = None,
    exclude_years: Annotated[list[str] | None, _option("Repeatable.", _FIT, "2020-2022")] = None,
    horizon: Annotated[int, _option("Years to project.", _FIT)] = 100,
    simulations: Annotated[int, _option("Paths behind the 95% bands.", _FIT)] = 1000,
    seed: Annotated[int, _option("The same seed gives the same bands.", _FIT)] = 0,
    product: Annotated[str, _option("Such as endowment, whole_life or annuity.", _CARD)] = "term",
    interest: Annotated[str, _option("As 0.03 or 3%.", _CARD)] = "3%",
    amount: Annotated[float, _option("The sum insured.", _CARD)] = 1000,
    issue_ages: Annotated[str, _option("Its rows.", _CARD)] = "20-70",
    terms: Annotated[
        str | None, _option("Its columns, where a term is due.", _CARD, "5,10,20")
    ] = None,
    issue_year: Annotated[int | None, _option("By default, the first projected.", _CARD)] = None,
) -> None:
    """Fit and project a data file, and write its life tables and a rate card to a workbook.

    For example: lifecast project deaths.csv --years 1999-2009 --interest 3% --out thailand.xlsx
    """
    from service.cli.progress import Runs
    from service.formats.documents.workbook import to_workbook
    from service.operations.core.validation import parse
    from service.operations.data.datasets import DatasetFields, StoredDataset, upload_files
    from service.operations.mortality.fits.run import FIT
    from service.operations.mortality.projections.run import PROJECTION
    from service.operations.pricing.workbooks.summary import card_query, summary

    options.check_output(out, (".xlsx",), files)
    fit = {
        "model": model,
        "ages": options.span(ages, "--ages"),
        "years": options.span(years, "--years"),
        "exclude_years": [options.span(each, "--exclude-years") for each in exclude_years or ()],
    }
    paths = {"horizon": horizon, "simulations": simulations, "seed": seed}
    with scratch_store() as context:
        card = card_query(
            product, terms, ages=issue_ages, interest=interest, amount=amount, issue_year=issue_year
        )
        fields = parse(
            DatasetFields, {**options.pairs(read, "--read"), "sex": sex, "dry_run": False}
        )
        dataset = upload_files(context, fields, [options.read_file(file) for file in files])
        assert isinstance(dataset, StoredDataset)
        sexes = [each for each in dataset.sexes if each != "total"] or dataset.sexes
        made = {}
        with Runs("Projecting", count=2 * len(sexes)) as runs:
            for each in sexes:
                fitted = runs.complete(
                    context, FIT, f"Fit, {each}", dataset_id=dataset.id, sex=each, **fit
                )
                label = f"Projection, {each}"
                made[each] = (
                    fitted,
                    runs.complete(context, PROJECTION, label, fit_id=fitted.id, **paths),
                )
        document, warnings = summary(context, dataset, made, card)
    options.write_file(out, to_workbook(document))
    options.show_warnings(warnings)
    typer.echo(f"Wrote {out}: {'; '.join(document.sheets)}.")
