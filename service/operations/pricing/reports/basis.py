"""The report on a basis."""

import numpy as np

from models_store.records import kind_of
from service.actuarial.problems import InputError
from service.formats.documents.parts import PERCENT, Digits, Document, Grid, Part
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.changes import samples
from service.operations.pricing.changes.run import TREND_YEARS, changes, predecessor, rests_on
from service.operations.pricing.quotes.cases import Case
from service.operations.pricing.quotes.statement import state_assumptions
from service.operations.pricing.reports import sections
from service.operations.pricing.reports.sections import LEVEL, columns_of, shown

_MONEY = Digits(2)


def basis_report(context: Context, reference: str) -> Document:
    basis = load_basis(context, reference)
    chain, year = rests_on(context, basis), samples.usual_year(context, basis)
    policies = samples.samples_of(basis.request.mortality)
    priced = samples.price_samples(context, basis, policies, year, LEVEL)
    notices = [*samples.notices_of(priced), *basis.warnings]
    rows = [
        {"policy": policy, "sex": sex, "premium": premium}
        | ({"lower": low, "upper": high} if np.isfinite(priced.bands).any() else {})
        for (policy, sex), premium, low, high in zip(
            policies, priced.premiums[samples.GROSS], *priced.bands[samples.GROSS], strict=True
        )
        if np.isfinite(premium)
    ]
    title = "Premiums" + f" for issue in {year}" * bool(year)
    about = samples.ABOUT + f" The band holds {LEVEL:.0%}." * any("lower" in row for row in rows)
    status = "Published" if basis.version else "A draft, not published. Made"
    return Document(
        f"Basis {basis.label}" if basis.version else f"Draft of the basis {basis.name}",
        f"{status} on {basis.created_at:%Y-%m-%d} by {basis.created_by}.",
        {
            "Assumptions": [sections.assumptions(context, basis)],
            "Data and its cautions": [*sections.data(chain), *sections.cautions(chain, notices)],
            "Mortality": sections.mortality_charts(context, basis.request.mortality, year),
            "Sample premiums": [Grid(title, about, columns_of(rows), {"": _MONEY})] if rows else [],
            "Change from the version before": change_of(context, basis),
            "Methods": [*sections.methods(chain), *_pricing_methods(context, basis, year)],
            "Backtests": sections.backtests(context, chain) or ["None has been run on this data."],
            "What reproduces it": sections.identities(
                [*chain, records.load(context, basis.id, kind_of(basis.id))]
            ),
        },
    )


def _pricing_methods(context: Context, basis: Basis, year: int | None) -> list[Part]:
    """As a quote states them, for the first sample policy."""
    cases = samples.cases_of(context, basis, samples.samples_of(basis.request.mortality), year)
    stated = (state_assumptions(each, LEVEL, 0).methods for each in cases if isinstance(each, Case))
    return [" ".join(next(stated, []))]


def change_of(context: Context, basis: Basis) -> list[Part]:
    if predecessor(context, basis) is None:
        return [f"{basis.label} is the first version."]
    try:
        found = changes(context, basis)
    except InputError as refusal:
        return [f"It cannot be compared with the version before. {refusal.detail}"]
    inputs = [
        {"choice": each.field}
        | {"before": shown(each.before, each.field), "after": shown(each.after, each.field)}
        for each in found.inputs
    ]
    premiums = [dict(each) for each in found.premiums]
    moving = (
        [name for name in premiums[0] if any(row[name] for row in premiums)] if premiums else []
    )
    when = f" in {found.issue_year}" * bool(found.issue_year)
    grids = [
        ("Inputs", f"What differs from {found.compare_with}.", inputs, {}),
        (
            "Premiums",
            f"The sample policies{when}, with each cause's part of the change.",
            [{name: row[name] for name in moving} for row in premiums],
            {"": _MONEY},
        ),
        (
            "Death rates",
            f"Ultimate q{when}, and its yearly improvement over the next {TREND_YEARS} years.",
            [
                dict(each)
                for each in found.rates
                if each.rate_change or each.improvement_after != each.improvement_before
            ],
            {"Rate change": PERCENT, "Improvement": Digits(2, percent=True), "Rate": Digits(6)},
        ),
    ]
    parts: list[Part] = [
        Grid(title, about, columns_of(rows), digits) for title, about, rows, digits in grids if rows
    ]
    return parts or [f"Nothing differs from {found.compare_with}."]
