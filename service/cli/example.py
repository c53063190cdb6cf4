"""The Thai example of `lifecast serve --example`."""

from dataclasses import replace
from importlib.resources import files
from typing import Any

import typer

from models_store.records import Record
from service.actuarial.problems import InputError
from service.cli.progress import Runs
from service.formats.upload import Upload
from service.operations.core import records
from service.operations.core.context import Context, Idempotency
from service.operations.core.errors import NotFoundError
from service.operations.core.runs import RunKind
from service.operations.core.validation import parse
from service.operations.data.datasets import DatasetFields, StoredDataset, upload_files
from service.operations.mortality.fits.run import FIT
from service.operations.mortality.illness_models.run import ILLNESS_MODELS
from service.operations.mortality.projections.run import PROJECTION
from service.operations.pricing.bases import BasisRequest, create_basis, load_basis
from service.operations.pricing.quotes.quote import QuoteRequest, quote

SEXES = ("male", "female")
SOUND_YEARS = (1999, 2009)
POLICY = {"basis": "thailand", "product": "term", "sex": "male", "age": 40, "term": 20}
AMOUNT = 1_000_000


def run_example(context: Context, url: str) -> None:
    with Runs("Thai example", count=3 * len(SEXES)) as progress:
        example = _Example(context, progress)
        deaths = example.upload("thailand_1997_2009.csv", "Thailand 1997-2009")
        projections = {sex: example.project(deaths, sex) for sex in SEXES}
        example.publish("thailand", projections)
        ill = example.upload(
            "thailand_critical_illness_2011_2015.csv", "Thailand illness 2011-2015"
        )
        example.publish("thailand-illness", {sex: example.estimate(ill, sex) for sex in SEXES})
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

    def upload(self, filename: str, name: str) -> str:
        upload = Upload(filename, (files("service") / "examples" / filename).read_bytes())
        stored = upload_files(self._once(filename), DatasetFields(name=name), [upload])
        assert isinstance(stored, StoredDataset)
        return stored.id

    def project(self, dataset_id: str, sex: str) -> str:
        fit = self._run(FIT, sex, dataset_id=dataset_id, sex=sex, years=SOUND_YEARS)
        return self._run(PROJECTION, sex, fit_id=fit.id).id

    def estimate(self, dataset_id: str, sex: str) -> str:
        return self._run(ILLNESS_MODELS, sex, dataset_id=dataset_id, sex=sex).id

    def publish(self, name: str, mortality: dict[str, str]) -> None:
        """A basis of that name is left alone: a new version would change someone's prices."""
        try:
            load_basis(self._context, name)
        except NotFoundError:
            basis = {"name": name, "mortality": mortality, "interest": 0.03}
            create_basis(self._once(name), parse(BasisRequest, basis))

    def _run(self, kind: RunKind[Any, Any], sex: str, /, **request: Any) -> Record:
        label = f"{records.spoken(kind.name).capitalize()}, {sex}"
        context = self._once(label)
        earlier = records.earlier_attempt(context)
        if earlier and earlier.status in ("failed", "cancelled"):
            records.delete(context, earlier.id, kind.name)
        return self._progress.complete(context, kind, label, name=f"Thailand, {sex}", **request)

    def _once(self, part: str) -> Context:
        return replace(self._context, idempotency=Idempotency(f"example: {part}", "example"))


def _first_quote(context: Context) -> str:
    priced = quote(context, parse(QuoteRequest, {**POLICY, "amount": AMOUNT}))
    band = "(95% band {:,.2f} to {:,.2f})".format(*priced.bands.net_premium) if priced.bands else ""
    return (
        f"\nTerm cover of {AMOUNT:,} for 20 years, for a Thai man of 40 "
        f"in {priced.assumptions.issue_year}, on the basis {priced.assumptions.basis}:\n\n"
        f"  Net premium    {priced.net_premium:,.2f} a year {band}\n"
    )
