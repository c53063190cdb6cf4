"""100,000 endowment premiums on a fixed table, in process, beside pyliferisk."""

from functools import partial

import numpy as np
import pyliferisk

from benchmarks.measure import cpu_seconds, speed_up
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.book import Book, distinct, price_book
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.risks import forget_weights
from tests.pricing import FIVE_PERCENT, risk, standard_table

POLICIES = np.arange(100_000)
AGES, TERMS = 20 + POLICIES % 46, 10 + POLICIES % 21
AMOUNTS = 1000.0 * np.random.default_rng(1).integers(10, 2000, len(POLICIES))


def lifecast_premiums():
    """From columns of ages, terms and amounts, with nothing cached."""
    forget_weights()
    (age_rows, age_numbers), (term_rows, term_numbers) = distinct(AGES), distinct(TERMS)
    risks = [partial(risk, age) for age in AGES[age_rows].tolist()]
    contracts = [Contract("endowment", term) for term in TERMS[term_rows].tolist()]
    book = Book(risks, contracts, age_numbers, term_numbers, AMOUNTS)
    return price_book(book, Assumptions(FIVE_PERCENT)).premiums[1]


def figures():
    table = standard_table()
    columns = pyliferisk.Actuarial(nt=[table.first_age, *(1000 * table.ultimate).tolist()], i=0.05)
    policies = list(zip(AGES.tolist(), TERMS.tolist(), AMOUNTS.tolist(), strict=True))

    def peer_premiums():
        return [
            amount * pyliferisk.AExn(columns, age, term) / pyliferisk.aaxn(columns, age, term)
            for age, term, amount in policies
        ]

    np.testing.assert_allclose(lifecast_premiums(), peer_premiums(), rtol=1e-9)
    yield speed_up(
        "100,000 endowment premiums, in process (pyliferisk)",
        cpu_seconds(lifecast_premiums, runs=31),
        cpu_seconds(peer_premiums, runs=31),
        at_least=3,
    )
