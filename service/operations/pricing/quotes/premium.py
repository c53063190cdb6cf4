"""One bare number, for a spreadsheet. A contract is valued once, whatever its amount."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from service.actuarial.arrays import Floats
from service.actuarial.mortality.bands import band
from service.actuarial.pricing.premiums import PREMIUMS, ROUNDED_FAR, Rounding, moved_far
from service.actuarial.pricing.profit import profit_test
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core.context import Context
from service.operations.core.validation import parse
from service.operations.pricing.fields import LARGEST_AMOUNT
from service.operations.pricing.quotes.cases import Case, resolve
from service.operations.pricing.quotes.policy import SMALLEST_AMOUNT, Level, Tested, nested
from service.operations.pricing.quotes.profit import (
    PROFIT_FIELDS,
    ProfitField,
    figures,
    irr_notices,
)
from service.operations.pricing.quotes.quote import only_amount, value

PremiumField = Literal[
    "net_single_premium",
    "net_single_premium_lower",
    "net_single_premium_upper",
    "net_premium",
    "net_premium_lower",
    "net_premium_upper",
    "gross_premium",
    "gross_premium_lower",
    "gross_premium_upper",
]
ENDS = ("lower", "upper")
Query = Sequence[tuple[str, str]]


class PremiumQuery(Tested):
    field: Literal[PremiumField, ProfitField, "standard_deviation"] = "gross_premium"
    """Which number is wanted. `_lower` and `_upper` are the ends of a band."""
    level: Level = 0.95
    """Of the band."""


@dataclass(frozen=True, eq=False)
class Formula:
    """A field as amount x `rate` + `fee`.

    The end of a band that includes a fee is no such line. It keeps `(rate or fee, scenario)`.
    What is not a line at all holds `only_for` one amount.
    """

    rate: float
    fee: float
    rounding: Rounding | None
    warnings: list[Notice]
    banded: tuple[Floats, float, int] | None = None
    only_for: float | None = None

    def answer(self, amount: float) -> tuple[str, list[Notice]]:
        """All digits that tell the number apart, with no exponent; and its warnings."""
        number, warnings = amount * self.rate + self.fee, self.warnings
        if self.banded:
            (rates, fees), level, end = self.banded
            number = float(band((rates * amount + fees)[:, None], level)[end, 0])
        if self.rounding:
            exact, number = number, float(self.rounding(np.asarray(number)))
            if moved_far(exact, number):
                warnings = [*warnings, ROUNDED_FAR]
        text = repr(number)
        return np.format_float_positional(number, trim="0") if "e" in text else text, warnings


def locate(field: str) -> tuple[int, int | None]:
    """A field's place among the premiums, and the end of the band that it names, if any."""
    premium, _, end = field.rpartition("_")
    if end in ENDS:
        return PREMIUMS.index(premium), ENDS.index(end)
    return PREMIUMS.index(field), None


def needs_paths(field: str) -> bool:
    return field.endswith((*ENDS, "loss_probability"))


def no_band(field: str) -> InputError:
    return InputError(
        "no_band",
        f"field: {field} needs a mortality with simulated paths, and this one has none. "
        f"Ask for {field.rpartition('_')[0] if field.endswith(ENDS) else 'npv'}.",
    )


def warm_premium(context: Context, query: Query) -> tuple[str, list[Notice]] | None:
    """The answer if this contract has been valued before. It is quick enough for an event loop."""
    key, amount = _key_and_amount(query)
    formula: Formula | None = context.cache.peek(key)
    if formula is None or not SMALLEST_AMOUNT <= amount <= LARGEST_AMOUNT:
        return None
    return formula.answer(amount) if formula.only_for in (None, amount) else None


def premium(context: Context, query: Query) -> tuple[str, list[Notice]]:
    request = parse(PremiumQuery, nested(query))
    formula = context.cache.get(
        _key_and_amount(query)[0], lambda: _formula(context, request), _size
    )
    if formula.only_for not in (None, request.amount):
        formula = _formula(context, request)
    return formula.answer(request.amount)


def _key_and_amount(query: Query) -> tuple[tuple[str, str], float]:
    """A pension's death benefit does not scale with its amount, which then stays in the key."""
    fields = dict(query)
    text = fields.get("amount", "1") if fields.get("death_benefit") else fields.pop("amount", "1")
    try:
        amount = float(text) if text.isascii() else np.nan
    except ValueError:
        amount = np.nan
    # As one text, the key is quick for the cache to measure.
    return ("premium", repr(fields)), amount


def _formula(context: Context, request: PremiumQuery) -> Formula:
    case = resolve(context, request)
    if request.field in PROFIT_FIELDS:
        return _profit_formula(context, request, case)
    if request.premium is not None:
        detail = "premium: it is for a profit test. Leave it out, or ask for a field such as npv."
        raise InputError("field_not_applicable", detail)
    return replace(_premium_formula(context, request, case), only_for=only_amount(request, case))


def _profit_formula(context: Context, request: PremiumQuery, case: Case) -> Formula:
    valued, charged = value(context, case, needs_paths(request.field)), request.premium
    if charged is None:
        exact = valued.tariff.rates[0, -1, :1] * request.amount + valued.tariff.fees[0, -1, :1]
        charged = case.fields.assumptions.rounded(exact).item()
    test = profit_test(valued.business, request.amount, charged)
    if (figure := figures(test, request.level)[request.field]) is not None:
        return Formula(0.0, figure, None, valued.notices, only_for=request.amount)
    if needs_paths(request.field):
        raise no_band(request.field)
    reasons = {"margin": "No premium is paid.", "payback_year": "The losses are never made good."}
    reason = reasons.get(request.field) or irr_notices(test)[0].message
    raise InputError("no_such_figure", f"field: there is no {request.field}. {reason}")


def _premium_formula(context: Context, request: PremiumQuery, case: Case) -> Formula:
    assumptions = case.fields.assumptions
    if request.field == "standard_deviation":
        valued = value(context, case, paths=False)
        deviation = valued.business.risk.standard_deviation(case.contract, assumptions.discount)
        return Formula(deviation, 0.0, None, valued.notices)
    place, end = locate(request.field)
    valued = value(context, case, paths=end is not None)
    rates, fees = valued.tariff.rates[0, place], valued.tariff.fees[0, place]
    if end is None:
        return Formula(float(rates[0]), float(fees[0]), assumptions.rounding, valued.notices)
    if len(rates) == 1:
        raise no_band(request.field)
    rate = float(band(rates[:, None], request.level)[end, 0])
    banded = (np.array([rates, fees]), request.level, end) if fees[0] else None
    return Formula(rate, 0.0, assumptions.rounding, valued.notices, banded)


def _size(formula: Formula) -> int:
    return 1000 + (formula.banded[0].nbytes if formula.banded else 0)
