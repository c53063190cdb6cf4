"""Valuing books: beside lifelib's BasicTerm, and a million mixed policies beside reading them.

Times are CPU seconds on one thread. A stored book is valued as a worker would value it: every
step of the job, with the book and the rates loaded from the store and the result saved there.
"""

import io
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.measure import Figure, cost, cpu_seconds, duration, speed_up
from service.actuarial.pricing.ledger import ledger
from service.cli.terminal import open_store
from service.formats.upload import Upload
from service.formats.writing import to_csv
from service.operations.core import jobs, records, runs
from service.operations.core.validation import parse
from service.operations.data import books
from service.operations.data.datasets import DatasetFields, upload_files
from service.operations.mortality.adjustments.request import AdjustmentRequest
from service.operations.mortality.adjustments.run import create_adjustment
from service.operations.mortality.forecasts.run import FORECAST
from service.operations.mortality.tables import TableFields, create_table
from service.operations.pricing.bases import BasisRequest, create_basis
from service.operations.pricing.valuations.chunks import value_chunk
from service.operations.pricing.valuations.request import ValuationRequest
from service.operations.pricing.valuations.run import VALUATION
from service.operations.pricing.valuations.totals import add_up
from tests import basicterm
from tests.data import THAILAND

TODAY = np.datetime64("2025-06-30")


def mixed_policies(count):
    """Five products sold over 20 years; 8% rated, 20% smokers, and a tenth with spouses."""
    random = np.random.default_rng(1)
    products = ["term", "endowment", "whole_life", "annuity", "pension"]
    product = random.choice(products, count, p=[0.45, 0.2, 0.15, 0.12, 0.08])
    fixed, income = np.isin(product, products[:2]), np.isin(product, products[3:])
    annuity, male = product == "annuity", random.random(count) < 0.5
    married = income & (random.random(count) < 0.5)
    issue = TODAY - random.integers(0, 7305, count)
    age = np.where(annuity, random.uniform(55, 75, count), random.uniform(20, 60, count))
    born = issue - (age * 365.25).astype(int)
    gap = random.normal(np.where(male, 3, -3), 3).clip(-12, 12)
    spouse_born = np.minimum(born + (gap * 365.25).astype(int), issue - 6600)
    run = (TODAY - issue).astype(int) // 365
    term = np.maximum(random.choice([10, 15, 20, 25, 30], count), 5 * (run // 5 + 1))
    amount = np.ceil(random.lognormal(np.log(np.where(income, 12, 200)), 0.7)).astype(int) * 1000

    def only(some, values):
        return np.where(some, np.asarray(values).astype(str), "")

    return {
        "policy_id": np.char.add("P", np.arange(count).astype(str)),
        "sex": np.where(male, "M", "F"),
        "date_of_birth": born.astype("U10"),
        "issue_date": issue.astype("U10"),
        "product": product,
        "term": only(fixed, term),
        "retirement_age": only(product == "pension", 65),
        "amount": amount,
        "premium": np.round(amount * random.uniform(0.002, 0.04, count) * ~income, 2),
        "premium_frequency": np.where(income, 1, random.choice([1, 4, 12], count)),
        "benefit_frequency": np.where(income, 12, 1),
        "escalation": only(income, random.choice([0, 0.03], count)),
        "risk_class": only(~income & (random.random(count) < 0.2), "smoker"),
        "extra_mortality": only(random.random(count) < 0.08, random.choice([0.25, 0.5, 1], count)),
        "spouse_date_of_birth": only(married, spouse_born),
        "spouse_sex": only(married, np.where(male, "F", "M")),
        "spouse_share": only(married, 0.5),
    }


def complete(context, kind, **request):
    record = runs.start(context, kind, parse(kind.request, request))
    for step in range(jobs.find(context, record.job_id).step_count):
        jobs.perform(context, jobs.find(context, record.job_id), step)
    return records.load(context, record.id, kind.name)


def store_book(context, content):
    return books.upload(context, books.BookFields(), Upload("book.csv", content)).id


def store_bases(context):
    """BasicTerm's; and its five-year select table, improving on 1,000 paths of a Thai forecast."""
    closed = parse(TableFields, {"closure": "kannisto"})
    table = create_table(context, Upload("q.csv", basicterm.table()), closed).id
    fields = basicterm.basis_fields()
    create_basis(
        context, parse(BasisRequest, fields | {"name": "basicterm", "mortality": {"total": table}})
    )
    data = upload_files(context, DatasetFields(), [Upload("deaths.csv", THAILAND.read_bytes())])
    forecast = complete(context, FORECAST, dataset_id=data.id, simulations=1000)
    mortality = {}
    for sex, id in forecast.result["mortality"].items():
        improved = {"mortality_id": table, "improvement": {"base_year": 2020, "projection_id": id}}
        mortality[sex] = create_adjustment(context, parse(AdjustmentRequest, improved)).id
    own = {"name": "mixed", "mortality": mortality, "classes": {"smoker": {"multiplier": 1.8}}}
    create_basis(context, parse(BasisRequest, fields | own))
    surrendered = {"name": "surrendered", "surrender_values": [0, 0, 0.5, 0.7, 0.9]}
    create_basis(context, parse(BasisRequest, fields | own | surrendered))


def beside_lifelib(context):
    """Both value all 10,000 points: those that lifelib would issue later are put in force."""
    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/basiclife/BasicTerm_ME")
    peer = model.Projection
    points = peer.model_point_table.assign(duration_mth=lambda each: each.duration_mth.abs())
    peer.model_point_table = points

    def theirs():
        model.clear_all()
        return peer.result_pv(), peer.result_cf()

    columns = basicterm.policies(points.rename(columns={"duration_mth": "duration_months"}))
    book_id = store_book(context, pd.DataFrame(columns).to_csv(index=False).encode())
    fields = {"book_id": book_id, "basis": "basicterm", "valuation_date": basicterm.TODAY}
    request, book = parse(ValuationRequest, fields), books.load_book(context, book_id)

    def ours():
        ledger.cache_clear()
        return add_up(book, request, [value_chunk(context, book, request, 0, 1)])

    name = "BasicTerm's 10,000 points, by policy and by month"
    yield speed_up(name, cpu_seconds(ours), cpu_seconds(theirs, runs=1), at_least=20)
    flows, expected = ours().arrays["totals/flows"], peer.result_cf()
    for part, column in ((3, "Premiums"), (0, "Claims"), (2, "Commissions")):
        by_year = flows[part].reshape(-1, 12).sum(axis=1)
        wanted = expected[column].groupby(expected.index // 12).sum().to_numpy()[: len(by_year)]
        gap = np.abs(by_year[wanted > 0] / wanted[wanted > 0] - 1).max()
        yield Figure(f"{column} by year, worst gap", f"{gap:.3%}", target="0.1%", met=gap <= 1e-3)


def _value_stored(url, book_id, basis):
    with threadpool_limits(1), open_store(url) as context:
        runs.kinds()  # A worker has imported the operations before it takes a step.
        start = time.process_time()
        made = complete(context, VALUATION, book_id=book_id, basis=basis, valuation_date=str(TODAY))
        seconds = time.process_time() - start
    assert (made.result["path_count"], made.result["error_count"]) == (1000, 0), made.result
    status = Path("/proc/self/status").read_text()
    return seconds, 1024 * int(status.partition("VmHWM:")[2].split()[0])


def value_stored(context, count, basis="mixed"):
    """The seconds of the job and of `read_csv`, and the peak memory of the job's own process."""
    content = to_csv(mixed_policies(count))
    reading = cpu_seconds(lambda: pd.read_csv(io.BytesIO(content)), runs=3)
    arguments = context.settings.database_url, store_book(context, content), basis
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return (*pool.apply(_value_stored, arguments), reading)


def figures():
    with (
        threadpool_limits(1),
        tempfile.TemporaryDirectory() as folder,
        open_store(f"sqlite:///{folder}/lifecast.db") as context,
    ):
        store_bases(context)
        yield from beside_lifelib(context)
        small, (seconds, peak, reading) = (value_stored(context, n) for n in (10**5, 10**6))
        surrendered = value_stored(context, 10**5, "surrendered")[0]
    yield cost("1,000,000 mixed policies on 1,000 paths, beside read_csv", seconds, reading, 10)
    yield Figure("Its peak memory", f"{peak / 1e6:,.0f} MB", target="under 1 GB", met=peak < 1e9)
    yield cost("Its time, beside 100,000 policies", seconds, small[0], at_most=12)
    shown = duration(surrendered), duration(small[0]), f"{surrendered / small[0]:.2f}x"
    yield Figure("100,000 with surrender values, beside none", *shown)
    ratio = peak / small[1]
    shown = f"{peak / 1e6:,.0f} MB", f"{small[1] / 1e6:,.0f} MB", f"{ratio:.2f}x"
    yield Figure("Its memory, beside 100,000 policies", *shown, "at most 12x", ratio <= 12)
