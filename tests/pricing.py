"""The Standard Ultimate Life Table, and the peer's values on it, as inputs to pricing."""

from functools import cache

import numpy as np

from service.actuarial.mortality.lives import Person, follow
from service.actuarial.mortality.mortality_table import MortalityTable
from service.actuarial.mortality.projection import close
from service.actuarial.mortality.surface import Layer, Surface, Term
from service.actuarial.pricing.interest import Discount
from service.actuarial.pricing.risks import LifeRisk
from tests.data import REFERENCE, reference

FIVE_PERCENT = Discount.flat(0.05)


@cache
def standard_table():
    return MortalityTable(20, reference("standard_ultimate_life_table.csv").q.to_numpy())


def risk(*ages, status="joint", mortality=None, issue_year=None, paths=True):
    mortality = mortality or standard_table()
    return LifeRisk(
        tuple(follow(Person(age, issue_year), mortality, paths) for age in ages), status
    )


def gompertz_rate(age, year):
    return 5e-5 * np.exp(0.09 * age - 0.02 * (year - 2020))


def gompertz_projection(shifts=(0.0,)):
    """Ages 20 to 120 in 2020 to 2059. Each scenario's log rates are moved by its shift."""
    ages, years = np.arange(20, 121), np.arange(2020, 2060)
    central = Term.grid(np.log(gompertz_rate(ages[:, None], years)))
    moved = Term(np.ones((1, 1, len(ages))), np.tile(np.reshape(shifts, (-1, 1, 1)), len(years)))
    return close(Surface(ages, years, (Layer((central, moved)),)))


@cache
def table_id(client, content=None, **query):
    """Upload a table once; by default the standard one."""
    content = content or (REFERENCE / "standard_ultimate_life_table.csv").read_bytes()
    response = client.post("/v1/tables", params=query, files={"file": content})
    assert response.status_code == 201, response.text
    return response.json()["id"]


def standard(client):
    """The fields that price on the standard table at 5%."""
    return {"mortality_id": table_id(client), "interest": 0.05}


def quote(client, **request):
    response = client.post("/v1/quotes", json=request)
    assert response.status_code == 200, response.text
    return response.json()


def publish(client, **basis):
    response = client.post("/v1/bases", json=basis)
    assert response.status_code == 201, response.text
    return response.json()


def peer_value(quantity, age, term=None, frequency=1):
    rows = reference("life_contingencies.csv").fillna({"term": 0, "premium_term": 0})
    wanted = f"age == {age} and term == {term or 0} and frequency == {frequency}"
    return rows.query(
        f"quantity == '{quantity}' and {wanted} and deferral == premium_term == 0"
    ).value.item()


def warning(answer, code):
    return next(each for each in answer["warnings"] if each["code"] == code)


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]
