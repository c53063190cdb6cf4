"""The example of `lifecast serve --example`: Thai data, and two invented books."""

from dataclasses import replace
from importlib.resources import files
from typing import Any

import typer

from models_store.records import Json
from service.actuarial.problems import InputError
from service.cli.progress import Runs
from service.formats.upload import Upload
from service.operations.core import records
from service.operations.core.context import Context, Idempotency
from service.operations.core.errors import NotFoundError
from service.operations.core.runs import RunKind
from service.operations.core.validation import parse
from service.operations.data import books
from service.operations.data.datasets import DatasetFields, StoredDataset, upload_files
from service.operations.mortality.adjustments.request import AdjustmentRequest
from service.operations.mortality.adjustments.run import create_adjustment
from service.operations.mortality.forecasts.run import FORECAST
from service.operations.mortality.graduations.run import GRADUATION
from service.operations.mortality.illness_models.run import ILLNESS_MODELS
from service.operations.mortality.studies.run import STUDY
from service.operations.pricing.bases import BasisRequest, create_basis, load_basis
from service.operations.pricing.quotes.quote import QuoteRequest, quote

SEXES = ("male", "female")
STUDIED = ("2015-01-01", "2024-12-31")
PLAIN = {"interest": 0.03, "issue_year": 2026}
SOLD = PLAIN | {"lapses": [0.12, 0.08, 0.05], "commission": [0.4, 0.05]}
POLICY = {"basis": "thailand", "product": "term", "sex": "male", "age": 40, "term": 20}
AMOUNT = 1_000_000


def run_example(context: Context, url: str) -> None:
    with Runs("Example", count=2 + 2 * len(SEXES)) as progress:
        example = _Example(context, progress)
        deaths = example.dataset("thailand_1997_2009.csv", "Thailand 1997-2009")
        projections = example.run(FORECAST, "Thailand", dataset_id=deaths)[1]["mortality"]
        example.publish("thailand-pensions", mortality=projections, **PLAIN)
        example.book("invented_pension_scheme.csv", "Invented pension scheme")
        _from_records_to_a_basis(example, projections)
        ill = example.dataset(
            "thailand_critical_illness_2011_2015.csv", "Thailand illness 2011-2015"
        )
        models = {
            sex: example.run(ILLNESS_MODELS, "Thailand", dataset_id=ill, sex=sex)[0]
            for sex in SEXES
        }
        example.publish("thailand-illness", mortality=models, interest=0.03)
        example.publish("thailand", mortality=projections, **SOLD)
    try:
        typer.echo(_first_quote(context))
    except InputError as refusal:
        typer.echo(f"The latest version of thailand cannot price the example's policy: {refusal}")
    query = "&".join(f"{name}={value}" for name, value in POLICY.items())
    typer.echo(
        f"  Console        {url}/\n"
        f"  API reference  {url}/docs\n"
        f"  That premium   {url}/v1/premium?{query}&amount={AMOUNT}\n"
        f"  A life table   {url}/v1/projections/{projections['male']}/table?year=2030\n"
    )


class _Example:
    """Each part is stored under an idempotency key, so a later start finds it and goes on."""

    def __init__(self, context: Context, progress: Runs) -> None:
        self._context = context
        self._progress = progress

    def dataset(self, filename: str, name: str) -> str:
        stored = upload_files(self._once(filename), DatasetFields(name=name), [_file(filename)])
        assert isinstance(stored, StoredDataset)
        return stored.id

    def book(self, filename: str, name: str, keep: str | None = None) -> str:
        fields = parse(books.BookFields, {"name": name, "keep": keep})
        return books.upload(self._once(filename), fields, _file(filename)).id

    def run(self, kind: RunKind[Any, Any], name: str, **request: Any) -> tuple[str, Json]:
        """Its id and result."""
        of_sex = f", {request['sex']}" if "sex" in request else ""
        label = records.spoken(kind.name).capitalize() + of_sex
        context = self._once(label)
        earlier = records.earlier_attempt(context)
        if earlier and earlier.status in ("failed", "cancelled"):
            records.delete(context, earlier.id, kind.name)
        record = self._progress.complete(context, kind, label, name=name + of_sex, **request)
        return record.id, record.result or {}

    def adjust(self, name: str, **fields: Any) -> str:
        request = parse(AdjustmentRequest, {"name": name, **fields})
        return create_adjustment(self._once(name), request).id

    def publish(self, name: str, **fields: Any) -> None:
        """A basis of that name is left alone: a new version would change someone's prices."""
        try:
            load_basis(self._context, name)
        except NotFoundError:
            create_basis(self._once(name), parse(BasisRequest, {"name": name, **fields}))

    def _once(self, part: str) -> Context:
        return replace(self._context, idempotency=Idempotency(f"example: {part}", "example"))


def _file(name: str) -> Upload:
    return Upload(name, (files("service") / "examples" / name).read_bytes())


def _from_records_to_a_basis(example: _Example, projections: dict[str, str]) -> None:
    name, own = "Invented term policies", {}
    book = example.book("invented_term_policies.csv", name, keep="smoker")
    study, counted = example.run(STUDY, name, book_id=book, period=STUDIED, expected=projections)
    for sex in SEXES:
        table, fitted = example.run(GRADUATION, name, study_id=study, sex=sex)
        trend = {"base_year": fitted["central_year"], "projection_id": projections[sex]}
        own[sex] = example.adjust(f"{name}, {sex}, improved", mortality_id=table, improvement=trend)
    example.publish("invented-own-table", mortality=own, **SOLD | {"lapses": counted["lapses"]})


def _first_quote(context: Context) -> str:
    priced = quote(context, parse(QuoteRequest, {**POLICY, "amount": AMOUNT}))
    band = priced.bands and "(95% band {:,.2f} to {:,.2f})".format(*priced.bands.gross_premium)
    cautions = (each.message for each in priced.warnings if each.severity == "caution")
    return (
        f"\nTerm cover of {AMOUNT:,} for 20 years, for a Thai man of 40 "
        f"in {priced.assumptions.issue_year}, on the basis {priced.assumptions.basis}:\n\n"
        f"  Gross premium  {priced.gross_premium:,.2f} a year {band or ''}\n"
    ) + "".join(f"  Caution        {message}\n" for message in cautions)
