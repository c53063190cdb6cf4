"""Critical illness: a quote beside SciPy's nested quadrature, and how often the bands hold."""

import tempfile
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from benchmarks.measure import Figure, cpu_seconds, duration, speed_up
from service.actuarial.illness.counts import crude_rates, fit_ages
from service.actuarial.illness.estimation import bootstrap, estimate
from service.actuarial.pricing.illness_cover import Cover, benefit_values
from service.actuarial.pricing.interest import Discount
from service.cli.terminal import open_store
from service.formats.upload import Upload
from service.operations.core import jobs, runs
from service.operations.data.datasets import DatasetFields, upload_files
from service.operations.mortality.illness_models.request import IllnessModelRequest
from service.operations.mortality.illness_models.run import ILLNESS_MODELS
from service.operations.pricing.quotes.premium import premium, warm_premium
from service.operations.pricing.quotes.quote import QuoteRequest, quote
from tests.data import THAILAND_ILLNESS
from tests.illness import nested_quadrature, thai_counts, thai_estimate

COVER = Cover(age=30, term=20, acceleration=0.5)
DISCOUNT = Discount.flat(0.03)
TRIALS, REPLICATES = 200, 200


def stored_model(context, simulations):
    upload = Upload("", THAILAND_ILLNESS.read_bytes())
    dataset = upload_files(context, DatasetFields(), [upload])
    request = IllnessModelRequest(dataset_id=dataset.id, sex="male", simulations=simulations)
    run = runs.start(context, ILLNESS_MODELS, request)
    jobs.perform(context, jobs.find(context, run.job_id), step=0)
    return run.id


def beside_scipy(name, cover, single_premium, scenarios=1):
    baseline = partial(nested_quadrature, thai_estimate("male").model, cover, 0.03)
    np.testing.assert_allclose(single_premium(cover), baseline(), rtol=1e-9)
    seconds = cpu_seconds(partial(single_premium, cover), runs=101)
    return speed_up(name, seconds, scenarios * cpu_seconds(baseline), at_least=20)


def speed(context):
    """SciPy gives the net single premium alone. Only a repeated request uses a cached value."""
    plain_id, banded_id = (stored_model(context, paths) for paths in (0, 1000))
    calls = count()

    def valued(cover):
        return benefit_values(thai_estimate("male").model, cover, DISCOUNT).sum()

    def request(model_id, cover, interest=0.03):
        fields = {"product": "critical_illness", "mortality_id": model_id, "interest": interest}
        return fields | vars(cover)

    def quoted(model_id, cover, nudge=1e-15):
        """A rate that is nudged at each call makes it a new contract."""
        fields = request(model_id, cover, 0.03 + nudge * next(calls))
        return quote(context, QuoteRequest(**fields)).net_single_premium

    def bare(cover):
        fields = request(banded_id, cover) | {"field": "net_single_premium"}
        query = [(name, str(value)) for name, value in fields.items() if value is not None]
        return float((warm_premium(context, query) or premium(context, query))[0])

    plain, banded = partial(quoted, plain_id), partial(quoted, banded_id)
    repeated, short = partial(banded, nudge=0), replace(COVER, term=5)
    with_periods = replace(COVER, waiting_days=90, survival_days=30)
    yield beside_scipy("Accelerated cover for 20 years: a whole quote", COVER, plain)
    yield beside_scipy("The same with waiting and survival periods", with_periods, plain)
    yield beside_scipy("The same with a band, beside 1,001 quadratures", COVER, banded, 1001)
    yield beside_scipy("Its net single premium alone", COVER, valued)
    yield beside_scipy("A whole quote with a band, repeated, beside 1 quadrature", COVER, repeated)
    yield beside_scipy("Cover for 5 years, in one age group: a whole quote", short, plain)
    yield beside_scipy("Its net single premium alone", short, valued)
    yield beside_scipy("That premium as GET /v1/premium repeats it, without HTTP", short, bare)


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
        return benefit_values(model, Cover(40, 10), DISCOUNT).sum(axis=1)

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
