"""From a caller's terms to a contract, refusing whatever would otherwise be ignored or cut."""

from service.actuarial.mortality.lives import LONGEST_TERM
from service.actuarial.pricing.assumptions import Assumptions
from service.actuarial.pricing.lapses import by_policy_year
from service.actuarial.pricing.products import Contract, Product, ScheduledFlow
from service.actuarial.problems import InputError
from service.notices import Notice, Remedy
from service.notices.pricing import (
    DECREASING_MULTIPLIES,
    RESERVES_FORFEITED,
    SINGLE_PREMIUM_COMMISSION,
)
from service.operations.pricing.quotes.policy import Policy, Terms

_SHAPE = {"benefit_frequency", "benefit_pattern", "escalation"}
_INSURANCE = {"deferral", "death_timing", *_SHAPE}
_ANNUITY = {"term", "timing", "guaranteed_period", *_SHAPE}

PRODUCT_FIELDS: dict[Product, set[str]] = {
    "term": {"term", "loan_interest", *_INSURANCE},
    "whole_life": _INSURANCE,
    "endowment": {"term", *_INSURANCE},
    "pure_endowment": {"term", "deferral"},
    "annuity": {"deferral", *_ANNUITY},
    "pension": {"retirement_age", "death_benefit", "death_timing", *_ANNUITY},
    "cash_flows": {"cash_flows", "benefit_frequency", "death_timing"},
    "critical_illness": {"term", "acceleration", "waiting_days", "survival_days"},
}
"""The terms that each product takes, beside its amount and those of its premiums."""

REQUIRED_FIELD: dict[Product, str] = {
    "term": "term",
    "endowment": "term",
    "pure_endowment": "term",
    "pension": "retirement_age",
    "cash_flows": "cash_flows",
    "critical_illness": "term",
}

_MOST_OF_A_SINGLE_PREMIUM = 0.1
"""A larger first-year share was surely meant for regular premiums."""

_DEFAULTS = {
    name: Terms.model_fields[name].default for names in PRODUCT_FIELDS.values() for name in names
}
_AS_GIVEN = [name for name in Contract._fields if name in Terms.model_fields]


def contract_of(terms: Policy, age: int, woolhouse: bool = False) -> Contract:
    _check_fields(terms)
    if terms.retirement_age is not None and terms.retirement_age <= age:
        raise _refusal(
            f"retirement_age: {terms.retirement_age} is not after the age at issue, {age}. "
            "For an income that starts now, quote an annuity."
        )
    given = {name: getattr(terms, name) for name in _AS_GIVEN}
    if terms.retirement_age is not None:
        given["deferral"] = terms.retirement_age - age
    given["death_benefit"] /= terms.amount
    given["cash_flows"] = tuple(ScheduledFlow(**dict(flow)) for flow in terms.cash_flows or ())
    contract = Contract(**given, reversion=_reversion(terms), woolhouse=woolhouse)
    _check_benefits(contract)
    _check_premiums(contract)
    return contract


def contract_notices(contract: Contract, assumptions: Assumptions) -> list[Notice]:
    """Of terms that are priced as given, but are seldom what was meant."""
    notices = []
    if contract.benefit_pattern == "decreasing" and contract.term != 1:
        message = (
            f"decreasing pays {contract.term} times amount in the first year, and amount in the "
            "last. For cover that falls from amount, use benefit_pattern: mortgage, with "
            "loan_interest (0 for equal steps)."
        )
        remedy = Remedy("POST /v1/quotes", {"benefit_pattern": "mortgage", "loan_interest": 0})
        notices.append(
            DECREASING_MULTIPLIES(message, remedy if contract.product == "term" else None)
        )
    saves = contract.product not in ("term", "critical_illness") and contract.lapse_years > 1
    if saves and assumptions.lapses and not assumptions.surrender_values:
        message = (
            "Policies that lapse are paid nothing, so the reserves that they leave lower this "
            "premium. Give surrender_values, which may be [0] if that is meant."
        )
        notices.append(RESERVES_FORFEITED(message))
    if contract.premium_years == 1 < contract.years:
        first, second = by_policy_year(assumptions.commission, 2)
        share = first + assumptions.expenses.initial_share_of_premium
        if first > second or share > _MOST_OF_A_SINGLE_PREMIUM:
            message = (
                f"First-year commission and expenses take {share:.1%} of the whole single premium. "
                "If they were set for regular premiums, price this on a basis of its own."
            )
            notices.append(SINGLE_PREMIUM_COMMISSION(message))
    return notices


def _reversion(policy: Policy) -> float | None:
    second = policy.second_life
    if second is None or (second.status != "reversionary" and second.share is None):
        return None
    if second.status != "reversionary":
        detail = "second_life.share: it goes with the status reversionary. Change one of them."
        raise InputError("field_not_applicable", detail)
    if policy.product not in ("annuity", "pension"):
        detail = "second_life.status: only an annuity or a pension can be reversionary."
        raise InputError("field_not_applicable", detail)
    if second.share is None:
        detail = '"second_life.share" is required with the status reversionary, as 0.5 for half.'
        raise InputError("invalid_request", detail)
    return second.share


def _check_fields(terms: Terms) -> None:
    product = terms.product
    for name in sorted((terms.model_fields_set & _DEFAULTS.keys()) - PRODUCT_FIELDS[product]):
        if getattr(terms, name) != _DEFAULTS[name]:
            users = ", ".join(each for each, names in PRODUCT_FIELDS.items() if name in names)
            raise InputError(
                "field_not_applicable",
                f"{name}: the product {product} does not take it. Leave it out, or quote one "
                f"that does: {users}.",
            )
    required = REQUIRED_FIELD.get(product)
    if required and getattr(terms, required) is None:
        raise InputError("invalid_request", f'"{required}" is required for the product {product}.')


def _check_benefits(contract: Contract) -> None:
    if contract.deferral + max(contract.term or 0, contract.guaranteed_period) > LONGEST_TERM:
        raise _refusal(f"deferral: with the years after it, it may be at most {LONGEST_TERM}.")
    if contract.term is not None and contract.guaranteed_period > contract.term:
        raise _refusal(
            f"guaranteed_period: {contract.guaranteed_period} years are longer than the term of "
            f"{contract.term}. Shorten the one or lengthen the other."
        )
    if contract.benefit_pattern == "decreasing" and contract.term is None:
        raise _refusal("benefit_pattern: a decreasing benefit needs a term to decrease over.")
    if contract.benefit_pattern == "mortgage" and contract.product != "term":
        raise _refusal("benefit_pattern: mortgage is for the product term.")
    if (contract.benefit_pattern == "mortgage") != (contract.loan_interest is not None):
        raise _refusal("loan_interest: give it with benefit_pattern: mortgage, and only then.")
    if contract.benefit_pattern != "level" and contract.escalation:
        raise _refusal("escalation: give either it or a benefit_pattern, not both.")
    for number, flow in enumerate(contract.cash_flows):
        if flow.on_death and (flow.time < 1 or flow.time % 1):
            raise _refusal(
                f"cash_flows[{number}].time: on_death covers the policy year that ends at time, "
                f"so write 1, 2, ... instead of {flow.time:g}."
            )


def _check_premiums(contract: Contract) -> None:
    if contract.premium_years > contract.years:
        raise InputError(
            "premium_term_too_long",
            f"premium_term: {contract.premium_years} years are longer than the cover of "
            f"{contract.years}. Shorten it, or leave it out.",
        )
    if contract.product == "pension" and contract.premium_years > contract.deferral:
        raise InputError(
            "premium_term_too_long",
            f"premium_term: {contract.premium_years} years run past retirement, which is in "
            f"{contract.deferral}. Shorten it, or leave it out.",
        )
    immediate = contract.product == "annuity" and not contract.deferral
    if immediate and contract.premium_term is None and contract.premium_frequency > 1:
        raise _refusal(
            "premium_frequency: an annuity that starts at once is bought with a single premium. "
            "For its instalments, give benefit_frequency."
        )


def _refusal(detail: str) -> InputError:
    return InputError("invalid_contract", detail)
