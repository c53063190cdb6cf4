"""Books and bases for valuations, and a plain loop over months that values one policy."""

import calendar
from datetime import date, timedelta
from functools import cache
from itertools import count

import numpy as np
import pandas as pd

from tests.pricing import publish, table_id
from tests.servers import finished

PATH = "/v1/valuations"
TODAY = "2024-12-31"
TERM = {"product": "term", "sex": "male", "age": 50, "issue_date": "2020-12-31", "term": 20}
TERM |= {"amount": 100_000, "premium": 400}
ANNUITY = {"product": "annuity", "sex": "female", "age": 65, "issue_date": "2019-12-31"}
ANNUITY |= {"amount": 1000, "premium": 0}
SPOUSE = {"second_life.age": 60, "second_life.sex": "male", "second_life.share": 0.5}
LAPSING = {"lapses": [0.1, 0.6], "expenses": {"renewal_per_policy": 50, "inflation": 0.02}}
_names = count()


def book_id(client, policies, **fields):
    content = policies if isinstance(policies, str) else pd.DataFrame(policies).to_csv(index=False)
    response = client.post("/v1/books", files={"file": ("book.csv", content)}, data=fields)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def basis(client, **fields):
    """By default the standard table at 5%."""
    usual = {"mortality": {"total": table_id(client)}, "interest": 0.05}
    return publish(client, name=f"valued-{next(_names)}", **usual | fields)["name"]


@cache
def plain(client):
    return basis(client)


def valuation(client, policies, basis, valuation_date=TODAY, **request):
    book = book_id(client, policies)
    return finished(
        client, PATH, book_id=book, basis=basis, valuation_date=valuation_date, **request
    )


def liability(client, policies, name, **request):
    return valuation(client, policies, name, **request)["result"]["liability"]


def rows(client, made, part, **query):
    response = client.get(f"{PATH}/{made['id']}/{part}", params=query)
    assert response.status_code == 200, response.text
    return pd.DataFrame(response.json()["rows"])


def months_on(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return date(year, month + 1, min(day.day, last)) + timedelta(days=day.day > last)


def months_since(issue, today):
    whole = next(n for n in count() if months_on(issue, n + 1) > today)
    last, following = months_on(issue, whole), months_on(issue, whole + 1)
    return whole + (today - last) / (following - last)


def by_year(values, year):
    return values[min(year, len(values) - 1)] if values else 0.0


def discount(interest, years):
    if not isinstance(interest, list):
        return (1 + interest) ** -years
    terms = [0, *(each["term"] for each in interest)]
    logs = [0, *(each["term"] * np.log1p(each["rate"]) for each in interest)]
    return np.exp(-np.interp(years, terms, logs) * max(1, years / terms[-1]))


def survival(q, now):
    """By policy month, given life at `now`. `q` is by policy year, and deaths are uniform in it."""
    q = np.append(np.minimum(q, 1), np.ones(200))
    year = int(now // 12)
    alive = np.append(np.ones(year + 1), np.cumprod(1 - q[year:]))

    def at(month):
        return alive[int(month // 12)] * (1 - month % 12 / 12 * q[int(month // 12)])

    return lambda month: at(max(month, now)) / at(now)


def plain_loop(policy, fields, today, q_of):  # noqa: C901
    """Each expected payment, as (part, years from today, closes its period, amount).

    `q_of(prefix)` gives a life's q by policy year from issue.
    """
    get, costs = policy.get, fields.get("expenses", {}).get
    now, amount, product = months_since(policy["issue_date"], today), get("amount"), get("product")
    first = status = survival(q_of(""), now)
    kind, share = get("second_life.status"), get("second_life.share")
    if kind:
        second = survival(q_of("second_life."), now)

        def status(month):
            both = first(month) * second(month)
            return both if kind == "joint" else first(month) + second(month) - both

    payer = first if kind == "reversionary" else status
    income = product in ("annuity", "pension")
    deferral = get("retirement_age") - get("age") if product == "pension" else get("deferral", 0)
    end = 12 * (deferral + get("term")) if get("term") else 12 * (132 - 20)
    last_premium = 12 * get("premium_term", max(deferral, 1) if income else 999)
    every, staying, flows = 12 // get("benefit_frequency", 1), 1.0, []
    earned = 1.0

    def pay(part, month, closes, value):
        flows.append((part, (month - now) / 12, closes, value * get("count", 1)))

    def benefit(month):
        return amount * (1 + get("escalation", 0)) ** (month // 12 - deferral)

    def receiving(month):
        return first(month) + share * (status(month) - first(month)) if share else status(month)

    for month in range(int(now), end + 1):
        year, lapses = month // 12, fields.get("lapses")
        if lapses and now < month < (12 * deferral if income else end):
            rate, monthly = by_year(lapses, (month - 1) // 12), fields.get("lapse_timing")
            leaving = 1 - (1 - rate) ** (1 / 12) if monthly else rate * (month % 12 == 0)
            pay(
                "expenses",
                month,
                True,
                staying * leaving * status(month) * costs("per_surrender", 0),
            )
            staying *= 1 - leaving
        if month == 12 * deferral and month > now:
            earned = staying * receiving(month)
        if month >= now:
            if month < min(last_premium, end) and month % (12 // get("premium_frequency", 1)) == 0:
                premium = staying * payer(month) * get("premium") / get("premium_frequency", 1)
                of_premium = costs(f"{'renewal' if year else 'initial'}_share_of_premium", 0)
                pay("premiums", month, False, premium)
                pay("expenses", month, False, premium * of_premium)
                pay("commission", month, False, premium * by_year(fields.get("commission"), year))
            if month % 12 == 0 and month < end:
                when = "renewal" if year else "initial"
                fee = costs(f"{when}_per_policy", 0) * (1 + costs("inflation", 0)) ** year
                fee += costs(f"{when}_share_of_amount", 0) * amount
                pay("expenses", month, False, staying * status(month) * fee)
            late = get("timing") == "arrears"
            starts = month - every * late
            if income and month % every == 0 and 12 * deferral <= starts < end:
                certain = starts < 12 * (deferral + get("guaranteed_period", 0))
                chance = earned if certain else staying * receiving(month)
                pay("benefits", month, late, chance * benefit(starts) * every / 12)
            if product == "endowment" and month == end:
                pay("benefits", month, True, staying * status(month) * benefit(month - 1))
        covered = benefit(month) if not income and month >= 12 * deferral else 0
        covered = get("death_benefit", 0) if income and month < 12 * deferral else covered
        if covered and month < end:
            dying, paid = staying * (payer(month) - payer(month + 1)), (month // every + 1) * every
            pay("benefits", paid, True, dying * covered)
            pay("expenses", paid, True, dying * costs("per_claim", 0))
    return pd.DataFrame(flows, columns=["part", "wait", "closes", "amount"])
