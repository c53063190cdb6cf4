"""The workbook of a basis: which inputs it offers, and an example that the basis can price."""

import json
from collections.abc import Iterable
from typing import get_args

from service.actuarial.experience.dataset import Sex
from service.actuarial.pricing.products import Pattern
from service.actuarial.pricing.survival import Status
from service.formats.quote_workbook import Input, quote_workbook
from service.notices import Notice
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.mortality.interface import load_mortality
from service.operations.pricing.bases import KIND, Basis, load_basis
from service.operations.pricing.quotes.contracts import PRODUCT_FIELDS

_PRODUCT_INPUTS = (
    Input(
        "benefit_pattern",
        "Empty for level. A mortgage needs its loan interest.",
        choices=get_args(Pattern),
    ),
    Input("loan_interest", "Of a mortgage, as 6%.", fractional=True),
    Input("escalation", "Yearly growth of the benefit, as 3%.", fractional=True),
    Input("deferral", "Years before the benefit starts."),
    Input("guaranteed_period", "Years of an annuity or pension that are paid even after death."),
    Input("retirement_age", "When a pension starts."),
    Input("death_benefit", "What a pension pays on death before retirement.", fractional=True),
    Input("acceleration", "0 to 1 of a death benefit. Empty for stand-alone.", fractional=True),
    Input("waiting_days", "From issue, during which a diagnosis gives no claim."),
    Input("survival_days", "By which the life must outlive a diagnosis."),
)
_SECOND_LIFE = (
    Input("second_life.status", "Empty for one life.", choices=get_args(Status)),
    Input("second_life.age", "At issue, in whole years."),
    Input("second_life.share", "Of a reversionary annuity, as 50%.", fractional=True),
)


def basis_workbook(context: Context, reference: str, server: str) -> bytes:
    """It names the basis with its version, so it gives the same premiums for ever."""
    basis = load_basis(context, reference)
    sex, mortality_id = next(iter(basis.request.mortality.items()))
    mortality = load_mortality(context, mortality_id)
    first_age, last_age = mortality.ages
    age = min(max(40, first_age), last_age)
    products = [name for name in mortality.products if name != "cash_flows"]
    products += ["critical_illness"] if basis.request.illness else []
    fields = set().union(*(PRODUCT_FIELDS[name] for name in products))
    sexes = get_args(Sex) if "total" in basis.request.mortality else list(basis.request.mortality)
    inputs = [
        Input("product", "Choose from the list.", products[0], products),
        Input("sex", "Choose from the list.", sex, sexes),
        Input("age", "At issue, in whole years.", age),
        Input("term", "Years of benefit. Empty for life.", min(10, last_age + 1 - age)),
        Input("amount", "The sum insured, or an annuity's yearly total.", 100_000, fractional=True),
        Input("premium_term", "1 is a single premium. Empty for the product's usual term."),
        Input("premium_frequency", "1, 2, 4 or 12 instalments a year."),
        *(each for each in _PRODUCT_INPUTS if each.field in fields),
    ]
    if classes := list(basis.request.classes or ()):
        inputs.insert(2, Input("risk_class", "Empty for none.", choices=classes))
    if "second_life" not in mortality.refused_fields:
        inputs += [*_SECOND_LIFE, Input("second_life.sex", "Choose from the list.", None, sexes)]
    if mortality.timeline and basis.request.period is None:
        year = basis.request.issue_year or mortality.timeline.default_year
        inputs.append(Input("issue_year", f"Empty for {year}."))
    banded = any(load_mortality(context, id).path_count for id in basis.request.mortality.values())
    record = records.load(context, basis.id, KIND)
    warnings = dict.fromkeys([*basis.warnings, *trail.bearing_on_price(context, record)])
    return quote_workbook(server, basis.label, inputs, banded, _about(basis, warnings))


def _about(basis: Basis, warnings: Iterable[Notice]) -> dict[str, str]:
    about = {"created": f"{basis.created_at:%Y-%m-%d} by {basis.created_by}"}
    for name, value in basis.request.model_dump(exclude={"name"}, exclude_none=True).items():
        parts = value if isinstance(value, dict) else {"": value}
        for part, item in parts.items():
            about[f"{name} {part}".strip()] = item if isinstance(item, str) else json.dumps(item)
    about |= {f"{w.severity} {number}": w.message for number, w in enumerate(warnings, start=1)}
    return {label.replace("_", " ").capitalize(): text for label, text in about.items()}
