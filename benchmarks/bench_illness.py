"""Critical illness: a quote beside SciPy's nested quadrature, and how often the bands hold."""

import tempfile
from dataclasses import replace

import numpy as np

from benchmarks.measure import Figure, cpu_seconds, duration, speed_up
from service.actuarial.illness.counts import crude_rates, fit_ages
from service.actuarial.illness.cover import Cover, benefit_values
from service.actuarial.illness.estimation import bootstrap, estimate
from service.cli.terminal import open_store
from service.formats.upload import Upload
from service.operations import jobs, runs
from service.operations.datasets import DatasetFields, upload_files
from service.operations.illness_models.runs import ILLNESS_MODELS
from service.operations.illness_models.schemas import IllnessModelRequest
from service.operations.quotes.quote import QuoteRequest, quote
from tests.data import THAILAND_ILLNESS
from tests.illness import nested_quadrature, thai_counts, thai_estimate

COVER = Cover(age=30, term=20, acceleration=0.5)
TRIALS, REPLICATES = 200, 200


def stored_model(context, simulations):
    upload = Upload("", THAILAND_ILLNESS.read_bytes())
    dataset = upload_files(context, DatasetFields(), [upload])
    request = IllnessModelRequest(dataset_id=dataset.id, sex="male", simulations=simulations)
    run = runs.start(context, ILLNESS_MODELS, request)
    jobs.perform(context, jobs.find(context, run.job_id), step=0)
    return run.id


def quote_seconds(context, model_id, cover, expected):
    """A whole quote from its request's fields. Only the model is cached."""
    fields = {"product": "critical_illness", "mortality_id": model_id, "interest": 0.03}
    fields |= vars(cover)

    def single_premium():
        return quote(context, QuoteRequest(**fields)).net_single_premium

    np.testing.assert_allclose(single_premium(), expected, rtol=1e-9)
    return cpu_seconds(single_premium, runs=31)


def speed(context):
    model = thai_estimate("male").model
    plain, banded = stored_model(context, 0), stored_model(context, 1000)
    for name, model_id, cover, scenarios in (
        ("ages 30 to 50", plain, COVER, 1),
        (
            "the same with waiting and survival periods",
            plain,
            replace(COVER, waiting_days=90, survival_days=30),
            1,
        ),
        ("the same with bands over 1,000 paths, beside 1,001 quadratures", banded, COVER, 1001),
    ):
        seconds = quote_seconds(context, model_id, cover, nested_quadrature(model, cover, 0.03))
        peer = cpu_seconds(lambda cover=cover: nested_quadrature(model, cover, 0.03))
        yield speed_up(f"Accelerated quote: {name}", seconds, scenarios * peer, at_least=20)


def simulated_counts(stream, year_deviation):
    """Five years of counts about the Thai male model, with shocks by year and by cell."""
    counts, truth = thai_counts("male"), thai_estimate("male").model
    ages, population = fit_ages(truth.boundaries), counts.population

    def draw(exposure, rates):
        shocks = stream.normal(size=5) + 0.3 * stream.normal(size=population.shape)
        factors = np.exp(year_deviation * shocks - 1.09 * year_deviation**2 / 2)
        return stream.poisson(exposure * rates.T * factors).astype(float)

    patients = draw(population, truth.implied_prevalence())
    illness_deaths = draw(patients, truth.ill_mortality(ages))
    all_deaths = illness_deaths + draw(population, truth.other_mortality(ages))
    return replace(counts, patients=patients, illness_deaths=illness_deaths, all_deaths=all_deaths)


def coverage(year_deviation):
    """The curves' orders are chosen afresh in each trial, as they would be for a user."""

    def premiums(model):
        return benefit_values(model, Cover(40, 10), lambda times: 1.03**-times).sum(axis=1)

    truth, held = premiums(thai_estimate("male").model)[0], 0
    stream = np.random.default_rng(1)
    for trial in range(TRIALS):
        yearly = crude_rates(simulated_counts(stream, year_deviation), "population")
        central = estimate(yearly, thai_estimate("male").specification)
        paths = premiums(bootstrap(central, trial, range(REPLICATES)))
        lower, upper = np.quantile(paths, [0.025, 0.975])
        held += lower <= truth <= upper
    name = f"95% bands that hold the true premium, years varying by {year_deviation:.0%}"
    return Figure(name, f"{held / TRIALS:.1%} of {TRIALS}")


def figures():
    with tempfile.TemporaryDirectory() as folder, open_store(f"sqlite:///{folder}/db") as context:
        yield from speed(context)
    central = thai_estimate("male")
    seconds = cpu_seconds(lambda: bootstrap(central, 0, range(1000)), runs=3)
    yield Figure("1,000 bootstrap replicates of an illness model", duration(seconds))
    yield from map(coverage, (0.0, 0.1))
