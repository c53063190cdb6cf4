"""Thailand's critical illness data and the thesis's model, built without the product's readers."""

import math
from bisect import bisect_right
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.integrate import quad

from service.actuarial.illness.counts import IllnessCounts, crude_rates
from service.actuarial.illness.estimation import Specification, estimate
from service.actuarial.illness.incidence import solve_incidence
from service.actuarial.illness.model import IllnessModel
from service.actuarial.models.gompertz_makeham import Curves
from tests.data import THAILAND_ILLNESS, reference
from tests.servers import finished

BOUNDARIES = np.arange(20, 66, 5)
SEXES = ("male", "female")

# The rounded coefficients that the thesis uses for all its later tables.
PRINTED_OTHER = {
    "male": ((1, 2), [0.000903, -8.407103, 0.060831]),
    "female": ((2, 2), [-0.0002496, 0.00003129, -14.76, 0.1499]),
}
PRINTED_ILL = {
    "male": ((4, 0), [-0.282, 0.02726, -0.0005567, 0.000003452]),
    "female": ((4, 0), [-0.2068, 0.02134, -0.0004869, 0.00000347]),
}


def curve(order, coefficients):
    return Curves(order, np.array([coefficients], dtype=float))


def published(name, **where):
    rows = reference(f"critical_illness_{name}.csv")
    for column, value in where.items():
        rows = rows[rows[column] == value]
    assert len(rows)
    return rows


@cache
def thai_counts(sex):
    rows = pd.read_csv(THAILAND_ILLNESS)
    grid = rows[rows.sex == sex].pivot(index="age_group", columns="year")
    columns = ("population", "patients", "illness_deaths", "all_deaths")
    tables = (grid[column].to_numpy(float) for column in columns)
    return IllnessCounts(BOUNDARIES, np.arange(2011, 2016), *tables)


@cache
def thai_estimate(sex, **options):
    return estimate(crude_rates(thai_counts(sex), "population"), Specification(**options))


@cache
def thai_model(basis, method, sex):
    if basis == "refitted":
        return thai_estimate(sex, incidence=method).model
    prevalence = published("crude_rates", sex=sex).prevalence.to_numpy()[None]
    curves = curve(*PRINTED_ILL[sex]), curve(*PRINTED_OTHER[sex])
    mortality = IllnessModel(BOUNDARIES, np.zeros((1, 9)), *curves)
    return replace(mortality, incidence=solve_incidence(mortality, prevalence, method)[0])


@cache
def stored_counts(client):
    """The id of the Thai data on a server."""
    response = client.post("/v1/datasets", files={"file": THAILAND_ILLNESS.read_bytes()})
    assert response.status_code == 201, response.text
    return response.json()["id"]


@cache
def stored_model(client, sex, **options):
    """A finished run on that data, by default with 200 paths."""
    request = {"dataset_id": stored_counts(client), "sex": sex, "simulations": 200} | options
    return finished(client, "/v1/illness-models", **request)


def _closed_forms(curves):
    """A curve with s = 0 or 2, and its antiderivative, in plain floats."""
    r, s = curves.order
    coefficients = curves.coefficients[0].tolist()
    alphas = list(enumerate(coefficients[:r]))
    scale, slope = (math.exp(coefficients[r]), coefficients[r + 1]) if s else (0.0, 1.0)

    def force(age):
        return sum(alpha * age**h for h, alpha in alphas) + scale * math.exp(slope * age)

    def hazard(age):
        polynomial = sum(alpha * age ** (h + 1) / (h + 1) for h, alpha in alphas)
        return polynomial + scale * math.exp(slope * age) / slope

    return force, hazard


def nested_quadrature(model, cover, interest):
    """The net single premium by the thesis's integrals, with SciPy's adaptive quadrature.

    Hazards are in closed form and every kink is pointed out, which is SciPy at its best.
    """
    other, other_hazard = _closed_forms(model.other_mortality)
    illness, illness_hazard = _closed_forms(model.ill_mortality)
    edges, rates = model.boundaries.tolist(), model.incidence[0].tolist()
    incidence_hazards = [0, *np.cumsum(np.diff(edges) * rates).tolist()]
    loading, issue, end = 1 + model.extra_mortality, cover.age, cover.age + cover.term
    opens, survival = issue + cover.waiting_days / 365.25, cover.survival_days / 365.25

    def integral(function, low, high):
        kinks = [age for age in (*edges, opens + survival) if low < age < high]
        shifted = [age + survival for age in edges if survival and low < age + survival < high]
        return quad(function, low, high, points=kinks + shifted or None)[0] if low < high else 0

    def healthy_hazard(age):
        group = min(bisect_right(edges, age), len(rates)) - 1
        return incidence_hazards[group] + rates[group] * (age - edges[group]) + other_hazard(age)

    def ill_hazard(age):
        return illness_hazard(age) + loading * other_hazard(age)

    at_issue = healthy_hazard(issue)

    def ill_at(age, hazard_then):
        diagnosis = math.exp(at_issue - healthy_hazard(age)) * rates[bisect_right(edges, age) - 1]
        return diagnosis * math.exp(ill_hazard(age) - hazard_then)

    def claim(age):
        return ill_at(age, ill_hazard(age + survival)) * (1 + interest) ** (issue - age - survival)

    def death(age):
        hazard = ill_hazard(age)
        claimed = integral(lambda onset: ill_at(onset, hazard), opens, age - survival)
        unclaimed = integral(lambda onset: ill_at(onset, hazard), issue, min(opens, age))
        unclaimed += integral(lambda onset: ill_at(onset, hazard), max(opens, age - survival), age)
        ill = unclaimed + (1 - cover.acceleration) * claimed
        healthy = math.exp(at_issue - healthy_hazard(age))
        deaths = healthy * other(age) + ill * (illness(age) + loading * other(age))
        return deaths * (1 + interest) ** (issue - age)

    if cover.acceleration is None:
        return integral(claim, opens, end)
    return cover.acceleration * integral(claim, opens, end) + integral(death, issue, end)
