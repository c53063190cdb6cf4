"""Invented books, of a known mortality. `python -m service.examples.invent` rewrites them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.actuarial.arrays import Bools, Floats, random_stream
from service.actuarial.experience.book import Dates
from service.actuarial.experience.studies.calendar import DAYS_A_YEAR, Yearly
from service.formats.writing import to_csv

Rows = dict[str, NDArray[Any]]

FIRST_DAY, LAST_DAY = np.datetime64("2005-01-01"), np.datetime64("2024-12-31")
GROWTH = 0.08
LAPSES = (0.10, 0.07, 0.05, 0.04, 0.03)
"""By policy year, at its end. The last holds from then on."""


def true_force(age: Any, male: Any, smoker: Any = False) -> Floats:
    """Gompertz's law, at an exact age."""
    force: Floats = np.where(male, 0.009, 0.0055) * np.exp(GROWTH * (age - 60)) * (1 + 0.8 * smoker)
    return force


def term_policies(count: int = 8000, seed: int = 0) -> Rows:
    random = random_stream(seed, "term policies")
    male, smoker = random.random(count) < 0.55, random.random(count) < 0.2
    issue, age = _start_days(random, count), random.triangular(25, 58, 70, count)
    term = random.choice([10, 15, 20], count)
    amount = np.ceil(random.lognormal(np.log(50), 0.7, count)).astype(int) * 10_000
    staying = np.cumprod(1 - np.pad(LAPSES, (0, 20), "edge"))
    years = np.minimum(1 + np.searchsorted(-staying, -random.random(count)), term)
    issued = Yearly.of(issue.astype(np.int32), "february_28")
    end = issued.day_in(issued.year + years).astype("M8[D]") - (years == term)
    death = _death(random, issue, true_force(age, male, smoker))
    return {
        "policy_id": np.char.add("INVENTED-", np.arange(1, count + 1).astype(str)),
        "sex": np.where(male, "M", "F"),
        "smoker": np.where(smoker, "yes", "no"),
        "date_of_birth": (issue - _days(age)).astype("U10"),
        "issue_date": issue.astype("U10"),
        **_exits(
            np.minimum(death, end),
            np.select([death <= end, years < term], ["death", "lapse"], "maturity"),
        ),
        "product": np.full(count, "term"),
        "term": term,
        "amount": amount,
        "premium": (1.25 * amount * true_force(age + term / 2, male, smoker)).astype(int),
    }


def pension_scheme(count: int = 600, seed: int = 0) -> Rows:
    """Pensioners since their retirement, and deferred members since they left service."""
    random = random_stream(seed, "pension scheme")
    male, retired, married = (random.random(count) < share for share in (0.6, 0.7, 0.65))
    start = _start_days(random, count)
    age = np.where(retired, random.uniform(58, 66, count), random.uniform(28, 44, count))
    born = start - _days(age)
    spouse_born = born + _days(random.normal(np.where(male, 3, -3), 3))

    def only(some: Bools, values: Any) -> NDArray[Any]:
        return np.where(some, np.asarray(values).astype(str), "")

    return {
        "policy_id": np.char.add("INVENTED-", np.arange(1, count + 1).astype(str)),
        "sex": np.where(male, "M", "F"),
        "date_of_birth": born.astype(str),
        "issue_date": start.astype(str),
        **_exits(_death(random, start, true_force(age, male)), "death"),
        "product": np.where(retired, "annuity", "pension"),
        "retirement_age": only(~retired, 65),
        "amount": np.ceil(random.lognormal(np.log(120), 0.6, count)).astype(int) * 1000,
        "premium": np.zeros(count, int),
        "benefit_frequency": np.full(count, 12),
        "spouse_date_of_birth": only(married, spouse_born),
        "spouse_sex": only(married, np.where(male, "F", "M")),
        "spouse_share": only(married, 0.5),
    }


def _days(years: Floats) -> NDArray[Any]:
    return (years * DAYS_A_YEAR).astype(int)


def _start_days(random: np.random.Generator, count: int) -> Dates:
    days: Dates = FIRST_DAY + random.integers(0, (LAST_DAY - FIRST_DAY).astype(int) + 1, count)
    return days


def _death(random: np.random.Generator, start: Dates, force: Floats) -> Dates:
    years = np.log1p(GROWTH * random.exponential(size=len(start)) / force) / GROWTH
    days: Dates = start + _days(years)
    return days


def _exits(day: Dates, cause: Any) -> Rows:
    left = day <= LAST_DAY
    return {
        "exit_date": np.where(left, day.astype("U10"), ""),
        "status": np.where(left, cause, "in_force"),
    }


BOOKS = {"invented_term_policies.csv": term_policies, "invented_pension_scheme.csv": pension_scheme}

if __name__ == "__main__":
    for name, invent in BOOKS.items():
        Path(__file__).with_name(name).write_bytes(to_csv(invent()).replace(b"\r", b""))
