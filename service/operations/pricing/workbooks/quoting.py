"""The workbook of a basis: which inputs it offers, and an example that the basis can price."""

import json
from typing import get_args

from models_store.records import kind_of
from service.actuarial.experience.dataset import Sex
from service.actuarial.pricing.products import Product
from service.formats.quote_workbook import Input, quote_workbook
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.mortality.interface import describe_mortality
from service.operations.pricing.bases import Basis, load_basis

_LIFE_PRODUCTS = [
    name for name in get_args(Product) if name not in ("cash_flows", "critical_illness")
]
_LIFE_INPUTS = (
    Input("deferral", "Years before the benefit starts."),
    Input("guaranteed_period", "Years of an annuity or pension that are paid even after death."),
    Input("retirement_age", "When a pension starts."),
    Input("death_benefit", "What a pension pays on death before retirement.", fractional=True),
)
_ILLNESS_INPUTS = (
    Input("acceleration", "0 to 1 of a death benefit. Empty for stand-alone.", fractional=True),
    Input("waiting_days", "From issue, during which a diagnosis gives no claim."),
    Input("survival_days", "By which the life must outlive a diagnosis."),
)


def basis_workbook(context: Context, reference: str, server: str) -> bytes:
    """It names the basis with its version, so it gives the same premiums for ever."""
    basis = load_basis(context, reference)
    sex, mortality_id = next(iter(basis.request.mortality.items()))
    mortality = describe_mortality(context, mortality_id)
    results = [
        records.load(context, id, kind_of(id)).result or {}
        for id in basis.request.mortality.values()
    ]
    first_age, last_age = results[0]["ages"]
    age = min(max(40, first_age), last_age)
    products = ["critical_illness"] if mortality.is_illness else _LIFE_PRODUCTS
    sexes = get_args(Sex) if "total" in basis.request.mortality else list(basis.request.mortality)
    inputs = [
        Input("product", "Choose from the list.", products[0], products),
        Input("sex", "Choose from the list.", sex, sexes),
        Input("age", "At issue, in whole years.", age),
        Input("term", "Years of benefit. Empty for life.", min(10, last_age + 1 - age)),
        Input("amount", "The sum insured, or an annuity's yearly total.", 100_000, fractional=True),
        Input("premium_term", "1 is a single premium. Empty for the product's usual term."),
        Input("premium_frequency", "1, 2, 4 or 12 instalments a year."),
        *(_ILLNESS_INPUTS if mortality.is_illness else _LIFE_INPUTS),
    ]
    if mortality.first_year is not None and basis.request.period is None:
        year = basis.request.issue_year or mortality.default_year
        inputs.append(Input("issue_year", f"Empty for {year}."))
    banded = any(result.get("path_count") for result in results)
    return quote_workbook(server, basis.label, inputs, banded, _about(basis))


def _about(basis: Basis) -> dict[str, str]:
    about = {"created": f"{basis.created_at:%Y-%m-%d} by {basis.created_by}"}
    for name, value in basis.request.model_dump(exclude={"name"}, exclude_none=True).items():
        parts = value if isinstance(value, dict) else {"": value}
        for part, item in parts.items():
            about[f"{name} {part}".strip()] = item if isinstance(item, str) else json.dumps(item)
    about |= {f"warning {number}": w.message for number, w in enumerate(basis.warnings, start=1)}
    return {label.replace("_", " ").capitalize(): text for label, text in about.items()}
