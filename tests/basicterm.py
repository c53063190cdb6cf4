"""lifelib's BasicTerm, as a table, a basis and a book with ordinary options."""

from datetime import date

import numpy as np

from tests.data import reference
from tests.valuations import months_on

TODAY = date(2025, 1, 1)


def sample(name):
    return reference(f"basicterm/{name}.csv")


def table():
    rates = sample("mortality")
    rates.columns = ["attained age", *"01234", "5+"]
    return rates.to_csv(index=False).encode()


def basis_fields():
    """A point for each month gives lifelib's curve, whose spot rate steps at each whole year."""
    spot = sample("discount").spot_rate
    return {
        "interest": [{"term": month / 12, "rate": spot[month // 12]} for month in range(1, 253)],
        "lapses": list(sample("lapse").lapse_rate),
        "lapse_timing": "monthly",
        "commission": [1, 0],
        "expenses": {"initial_per_policy": 360, "renewal_per_policy": 60, "inflation": 0.01},
    }


def policies(points, monthly_premiums=None):
    """By default the premiums are those of its policies in force."""
    if monthly_premiums is None:
        rates = points.merge(sample("premium_rates"), "left").monthly_rate.to_numpy()
        monthly_premiums = np.round(points.sum_assured * rates, 2)
    return {
        "product": ["term"] * len(points),
        "age": points.age_at_entry,
        "issue_date": [months_on(TODAY, -months) for months in points.duration_months],
        "term": points.policy_term,
        "amount": points.sum_assured,
        "count": points.policy_count,
        "premium": 12 * monthly_premiums,
        "premium_frequency": [12] * len(points),
        "benefit_frequency": [12] * len(points),
    }
