"""Random combinations of terms, against a sum over every month in which the status can fail."""

import numpy as np
import pytest

from service.actuarial.mortality.lives import Person, follow
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.products import Contract
from service.actuarial.pricing.risks import LifeRisk

LAST_AGE = 99
ULTIMATE = np.append(2e-4 * 1.08 ** np.arange(LAST_AGE), 1)
SELECTION = np.array([0.4, 0.7, 0.9])
TABLE = MortalityTable(
    0, ULTIMATE, 0, np.array([ULTIMATE[x : x + 3] * SELECTION for x in range(90)])
)
TERMS, RATES = (0.5, 7.25, 20.0), (0.01, 0.03, 0.025)


def discount(times):
    within = np.interp(times, (0, *TERMS), (0, *(np.log1p(RATES) * TERMS)))
    return np.where(times < TERMS[-1], np.exp(-within), (1 + RATES[-1]) ** -times)


def survival(ages, status, duration, times):
    each = []
    for age in ages:
        q = ULTIMATE[age:].copy()
        q[:3] *= SELECTION
        alive = np.append(1, np.cumprod(1 - q[duration:]))
        each.append(np.interp(times - duration, np.arange(len(alive)), alive))
    return np.prod(each, axis=0) if status == "joint" else 1 - np.prod(1 - np.array(each), axis=0)


def outcomes(contract, duration, months):
    """The value of the benefits on a failure in each month, and last on none."""
    start, term, parts = contract.deferral, contract.term, contract.benefit_frequency
    years = np.arange(term)
    yearly = {"increasing": years + 1, "decreasing": term - years}.get(
        contract.benefit_pattern, (1 + contract.escalation) ** years
    )
    death, payments = np.zeros(start + term + 1), []
    if contract.product == "pension":
        death[:start] = contract.death_benefit
    if contract.product in ("term", "endowment"):
        death[start:-1] = yearly
    if contract.product == "endowment":
        payments.append((start + term, yearly[-1], start + term))
    for number in range(term * parts) if contract.product in ("annuity", "pension") else ():
        time = start + (number + (contract.timing == "arrears")) / parts
        guaranteed = number < contract.guaranteed_period * parts
        payments.append((time, yearly[number // parts] / parts, start if guaranteed else time))
    middles = months + 1 / 24
    values = death[middles.astype(int)] * discount(np.ceil(middles * parts) / parts)
    for time, amount, alive_at in payments:
        values += (time >= duration) * amount * discount(np.array(time)) * (middles > alive_at)
    return values / discount(np.array(float(duration)))


def random_contract(rng):
    def any_of(*choices):
        return choices[rng.integers(len(choices))]

    term, deferral = int(rng.integers(1, 30)), int(rng.integers(1, 12))
    patterns = ({"benefit_pattern": name} for name in ("level", "increasing", "decreasing"))
    return Contract(
        any_of("term", "endowment", "annuity", "pension"),
        term,
        deferral,
        premium_term=int(rng.integers(1, deferral + 1)),
        premium_frequency=any_of(1, 2, 4, 12),
        benefit_frequency=any_of(1, 2, 4, 12),
        timing=any_of("advance", "arrears"),
        guaranteed_period=int(rng.integers(term + 1)),
        death_benefit=3.0,
        **any_of({"escalation": 0.03}, *patterns),
    )


@pytest.mark.parametrize("seed", range(40))
def test_values_at_every_duration_and_the_deviation_on_a_select_table_and_a_curve(seed):
    rng = np.random.default_rng(seed)
    contract, status = random_contract(rng), ("joint", "last_survivor")[seed % 2]
    ages = rng.integers(30, 90, size=rng.integers(1, 3)).tolist()
    risk = LifeRisk(tuple(follow(Person(age), TABLE, paths=False) for age in ages), status)
    curve = Discount(TERMS, RATES)
    for duration, found in enumerate(risk.values_by_duration(contract, curve)[..., 0]):
        months = np.arange(12 * duration, 12 * contract.years + 1) / 12
        living = [age for age in ages if age + duration <= LAST_AGE]
        alive = survival(living, status, duration, months)
        chances, values = -np.diff(alive, append=0), outcomes(contract, duration, months)
        paying = months < contract.premium_term
        premiums = (alive * discount(months) * paying)[:: 12 // contract.premium_frequency]
        annuity = premiums.sum() / contract.premium_frequency / discount(months[0])
        expected = [chances @ values, annuity]
        assert [found[0], found[1] + found[2]] == pytest.approx(expected, rel=1e-10)
        if duration == 0:
            deviation = np.sqrt(chances @ (values - expected[0]) ** 2)
            assert risk.standard_deviation(contract, curve) == pytest.approx(deviation, rel=1e-9)
