"""From a book's rows to policies in force on a basis. Each distinct case is checked as a quote."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from service.actuarial.arrays import Bools, Floats, Ints
from service.actuarial.experience.book import Book
from service.actuarial.experience.studies.calendar import year_of
from service.actuarial.pricing.in_force.policies import Cover, InForce, since_issue
from service.actuarial.pricing.in_force.schedule import ROUNDING
from service.actuarial.pricing.in_force.surrenders import Reserving
from service.actuarial.pricing.products import FOR_LIFE, Contract
from service.actuarial.pricing.risks import LifeRisk
from service.actuarial.problems import InputError
from service.notices import Notice, Remedy
from service.notices.pricing import DECREASING_MULTIPLIES, PAST_CURVE
from service.notices.valuations import (
    AMOUNTS_AT_ISSUE,
    LAPSES_FORFEIT,
    PREMIUM_ASSUMED,
    SPOUSE_MISSING,
)
from service.operations.core.context import Context
from service.operations.core.validation import parse
from service.operations.pricing.bases import Basis
from service.operations.pricing.quotes.cases import Case, Insurance, resolve
from service.operations.pricing.quotes.contracts import contract_notices, contract_of
from service.operations.pricing.quotes.many import price_many
from service.operations.pricing.quotes.policy import Policy, Terms, nested
from service.operations.pricing.valuations.lives import (
    LIFE_FIELDS,
    PREFIXES,
    Cohorts,
    because,
    insured,
)
from service.operations.pricing.valuations.request import ValuationRequest
from service.operations.pricing.valuations.selection import ENDED, Selection, codes_of

_TERMS = [name for name in Terms.model_fields if name not in ("amount", "death_benefit")]
_OF_TWO = ["second_life.status", "second_life.share"]


@dataclass(frozen=True, eq=False)
class Resolved:
    """`policies` are the open `rows`. `premiums` is by row, with those that were assumed."""

    rows: Selection
    policies: InForce
    paths: Callable[[int, int, type], Floats]
    premiums: Floats


def in_force(
    context: Context,
    book: Book,
    basis: Basis,
    request: ValuationRequest,
    premiums: Floats | None = None,
) -> Resolved:
    """`premiums` replace the book's."""
    rows = Selection(book, np.datetime64(request.valuation_date))
    found = _Resolver(context, rows, basis)
    found.check_lives()
    amount = found.amounts_at_issue(request.amounts)
    premiums = found.premiums(book.number("premium") if premiums is None else premiums, amount)
    found.check_lapses(premiums)
    reserving = found.reserving(amount)
    index, (q, spans) = np.flatnonzero(rows.open), found.cohorts.table()
    policies = InForce(
        [each or Cover(Contract("term", 1)) for each in found.covers],
        q,
        spans,
        reserving,
        found.cover_numbers[index],
        found.cohorts.numbers[:, index],
        found.years[index],
        found.fraction[index],
        book.number("count", 1)[index],
        amount[index],
        np.where(found.death_benefit > 0, found.death_benefit, amount)[index],
        premiums[index],
    )
    return Resolved(rows, policies, found.cohorts.paths, premiums)


class _Resolver:
    """Its arrays are by row, and mean nothing for a row that is no longer open."""

    def __init__(self, context: Context, rows: Selection, basis: Basis) -> None:
        self.context, self.rows, self.basis, book = context, rows, basis, rows.book
        self.years, self.fraction = since_issue(rows.issue, rows.day)
        self.death_benefit = book.number("death_benefit", 0)
        self.paired = ~np.isnat(book.date("second_life.date_of_birth"))
        self.paired |= ~np.isnan(book.number("second_life.age"))
        meant = (book.number(_OF_TWO[1], 0) > 0) | ~book.text(_OF_TWO[0]).where(None)
        message = "A second life has a share or a status, but no age, so it is left out."
        rows.say(meant & ~self.paired, SPOUSE_MISSING(message))
        detail = "product: critical illness can be quoted and profit tested, but not yet valued."
        ill = book.text("product").where("critical_illness")
        rows.refuse(ill, InputError("product_not_valued", detail))
        everyone = np.ones(len(book), bool)
        self.lives = [
            insured(context, rows, basis, second, some)
            for second, some in ((False, everyone), (True, self.paired))
        ]
        keys = rows.keys([name for name in (*_TERMS, *_OF_TWO) if name != "retirement_age"])
        deferral = (book.number("retirement_age") - self.lives[0].age).clip(0)
        self.retired = (deferral == 0) & book.text("product").where("annuity", "pension")
        self.death_benefit[self.retired] = 0
        keys += [codes_of(deferral), 1 * self.paired, 1 * (self.death_benefit > 0)]
        self.covers, self.cover_numbers = rows.each(keys, self._cover)
        self.left = self._of_contract(lambda each: each.years) - self.years
        rows.settle(self.left < self.fraction, ENDED)
        last = self._of_contract(lambda each: each.premium_years - 1 / each.premium_frequency)
        self.paying = self.years + self.fraction <= last + ROUNDING
        self.may_lapse = self.years < self._of_contract(lambda each: each.lapse_years)
        self.cohorts = Cohorts(context, rows, basis, self.lives, self.years)

    def check_lives(self) -> None:
        """As `LifeRisk.check`, for the years that are left."""
        rows, central, numbers = self.rows, self.cohorts.central, self.cohorts.numbers
        followed = self._followed(self.cohorts, self.left)
        beyond: dict[str, tuple[Notice, Floats]] = {}
        for number, life in enumerate(central):
            for years, notice in life.notices:
                if years < life.years:
                    if notice.code not in beyond:
                        beyond[notice.code] = notice, np.full(len(central) + 1, np.inf)
                    beyond[notice.code][1][number] = years
        for notice, by_life in beyond.values():
            rows.say((followed > by_life[numbers]).any(axis=0), notice)
        end = self.basis.request.assumptions.discount.terms[-1]
        message = f"The curve ends at {end:g} years; its last spot rate is used beyond."
        rows.say(followed - self.fraction > end, PAST_CURVE(message))

    def amounts_at_issue(self, meaning: str | None) -> Floats:
        rows, amount = self.rows, self.rows.book.number("amount")
        rises = (self.years - self._of_contract(lambda each: each.deferral)).clip(0)
        rises = np.minimum(rises, self.years + self.left - 1)
        growth = (1 + self._of_contract(lambda each: each.escalation)) ** rises
        if meaning is None:
            message = (
                "An amount that escalates is taken as that of its first year, and raised since. "
                "If the book has what is paid today, this overstates it: set amounts to current."
            )
            remedy = Remedy("POST /v1/valuations", {"amounts": "current"})
            rows.say(growth != 1, AMOUNTS_AT_ISSUE(message, remedy))
        return np.asarray(amount / growth) if meaning == "current" else amount

    def premiums(self, given: Floats, amount: Floats) -> Floats:
        """Where one is still to be paid and none is given, the basis's gross premium at issue."""
        rows = self.rows
        wanted = np.isnan(given) & self.paying & (amount > 0)
        if not (wanted & rows.open).any():
            return np.nan_to_num(given)
        why = "premium: it is blank, and the policy cannot be priced at issue."
        cases, numbers = self._at_issue(wanted, amount, why)
        index = np.flatnonzero(rows.open & wanted)
        known = [each or InputError("", "") for each in cases]
        priced = price_many(self.context, known, numbers[index], amount[index], None)
        premiums, outcomes = np.nan_to_num(given), np.full(len(given), -1)
        premiums[index], outcomes[index] = priced.premiums[-1], priced.numbers
        refusals = [
            because(why, each) if isinstance(each, InputError) else None for each in priced.outcomes
        ]
        rows.refuse_each([*refusals, None], outcomes)
        message = (
            f"No premium is given, so the gross premium at issue on {self.basis.label} is taken "
            "to be paid. Where nothing more is paid, as by a scheme's deferred members, that "
            "understates the liability: give the book a premium of 0."
        )
        rows.say(wanted, PREMIUM_ASSUMED(message))
        return premiums

    def check_lapses(self, premiums: Floats) -> None:
        assumptions = self.basis.request.assumptions
        if assumptions.lapses and not assumptions.pays_surrenders:
            message = (
                "The basis has lapses and no surrender values, so paid-up policies and deferred "
                "pensions are forfeited, which lowers the liability. Value them without lapses."
            )
            # Every policy is paid up in its last year, and has little left to forfeit.
            early = self.years + 1 < self._of_contract(lambda each: each.lapse_years)
            self.rows.say(early & ~(self.paying & (premiums > 0)), LAPSES_FORFEIT(message))

    def reserving(self, amount: Floats) -> Reserving | None:
        """It may refuse rows, and is by those that stay open."""
        rows, assumptions = self.rows, self.basis.request.assumptions
        if not any(assumptions.surrender_values):
            return None
        why = "Its surrender value needs the net premium at issue, which cannot be found."
        lives = [life.reserved(self.may_lapse & (amount > 0)) for life in self.lives]
        cohorts = Cohorts(self.context, rows, self.basis, lives, 0 * self.years, why)
        self._followed(cohorts, self.left + self.years)
        numbers, shares = cohorts.numbers[:, rows.open], self._share(amount)[rows.open]
        return Reserving(assumptions, cohorts.table()[0], numbers, shares)

    def _followed(self, cohorts: Cohorts, years: Floats) -> Floats:
        """How many of these years the lives can last. Cover that outlasts a table is refused."""
        central, numbers = cohorts.central, cohorts.numbers
        spans = np.array([*(life.years for life in central), 0])
        closed = np.array([*(life.closed for life in central), True])
        last = np.where(closed, spans, FOR_LIFE + 1)[numbers]
        joint = np.array([bool(each and each.status == "joint") for each in self.covers])
        last = np.where(joint[self.cover_numbers], last.min(axis=0), last.max(axis=0))
        followed: Floats = np.minimum(years, last)

        def check(lives: Ints, row: int) -> None:
            try:
                LifeRisk((central[lives[row]],)).check(Contract("whole_life"))
            except InputError as refusal:
                raise because(cohorts.why, refusal) from None

        for each in numbers:
            self.rows.each([each], partial(check, each), ~closed[each] & (followed > spans[each]))
        return followed

    def _share(self, amount: Floats) -> Floats:
        return np.divide(self.death_benefit, amount, out=np.zeros(len(amount)), where=amount > 0)

    def _at_issue(self, wanted: Bools, amount: Floats, why: str) -> tuple[list[Case | None], Ints]:
        """Each distinct policy among the `wanted`, as it would have been quoted."""
        rows, fields = self.rows, self.basis.request
        dated = sum(
            life.by_row(
                lambda each: any(m and m.timeline for m in (each.mortality, each.reserving))
            )
            for life in self.lives
        )
        year = year_of(rows.issue.view(np.int64)) * (dated > 0) * (not fields.period)
        share = self._share(amount)
        size = amount if fields.assumptions.depends_on_amount else np.ones(len(amount))
        keys = [each for life in self.lives for each in (life.numbers, life.age)]
        keys += [year.astype(np.int64), self.cover_numbers, codes_of(share), codes_of(size)]

        kept: dict[Hashable, Insurance] = {}

        def make(row: int) -> Case:
            cells = [
                *self._terms(row),
                ("amount", size[row]),
                ("death_benefit", share[row] * size[row]),
            ]
            for prefix, life in zip(PREFIXES[: 1 + self.paired[row]], self.lives, strict=False):
                cells += rows.cells(row, [prefix + name for name in LIFE_FIELDS])
                cells.append((f"{prefix}age", int(life.age[row])))
            try:
                policy = parse(Policy, nested([*cells, ("issue_year", int(year[row]) or None)]))
                return resolve(self.context, policy, self.basis, kept)
            except InputError as refusal:
                raise because(why, refusal) from None

        return rows.each(keys, make, wanted)

    def _terms(self, row: int) -> list[tuple[str, Any]]:
        """A pension that began at or after its retirement age is in payment: an annuity."""
        cells = self.rows.cells(row, _TERMS)
        if self.retired[row]:
            cells = [*(dict(cells) | {"product": "annuity", "retirement_age": None}).items()]
        if self.paired[row]:
            of_two = dict(self.rows.cells(row, _OF_TWO))
            cells += [(_OF_TWO[0], "reversionary")] * (_OF_TWO[1] in of_two) + [*of_two.items()]
            cells.append(("second_life.age", 0))
        return cells

    def _cover(self, row: int) -> Cover:
        """A pension's death benefit is for 1 here, and `InForce.on_death` has its amount."""
        cells = [*self._terms(row), ("death_benefit", float(self.death_benefit[row] > 0))]
        policy, fields = parse(Policy, nested(cells)), self.basis.request
        woolhouse = fields.annuity_method == "woolhouse"
        contract = contract_of(policy, int(self.lives[0].age[row]), woolhouse)
        for notice in contract_notices(contract, fields.assumptions):
            if notice.code == DECREASING_MULTIPLIES.code:
                self.rows.say(
                    self.rows.book.text("benefit_pattern").where("decreasing"),
                    DECREASING_MULTIPLIES(),
                )
        return Cover(contract, policy.second_life.status if policy.second_life else None)

    def _of_contract(self, of: Callable[[Contract], float]) -> Floats:
        found = [of(each.contract) if each else 0 for each in self.covers]
        return np.array(found, float)[self.cover_numbers]
