"""Comparing a basis with the one before it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from models_store.records import Record, kind_of
from service.actuarial.arrays import Floats
from service.actuarial.experience.dataset import Sex
from service.actuarial.mortality.tracks import Track
from service.actuarial.problems import InputError
from service.operations.core import records, trail
from service.operations.core.context import Context
from service.operations.core.shapes import as_json, dotted
from service.operations.mortality.interface import Mortality, load_mortality
from service.operations.pricing.bases import Basis, load_basis
from service.operations.pricing.changes.result import (
    BasisChanges,
    InputChange,
    PremiumChange,
    RateChange,
)
from service.operations.pricing.changes.samples import (
    GROSS,
    Sample,
    notices_of,
    price_samples,
    samples_of,
    usual_year,
)
from service.operations.pricing.changes.steps import Cause, steps, varied

AGES = range(20, 101, 10)
TREND_YEARS = 20


def predecessor(context: Context, basis: Basis) -> Basis | None:
    """The version before; of a draft, the basis that was refreshed."""
    if not basis.version:
        like = records.load(context, basis.id, kind_of(basis.id)).request["like"]
        return load_basis(context, like)
    return load_basis(context, f"{basis.name}@{basis.version - 1}") if basis.version > 1 else None


def changes(context: Context, after: Basis, compare_with: str | None = None) -> BasisChanges:
    before = load_basis(context, compare_with) if compare_with else predecessor(context, after)
    if before is None:
        detail = f"compare_with: {after.label} is the first of its name. Name another basis."
        raise InputError("nothing_to_compare", detail)
    year, sexes = usual_year(context, before, after), _shared_sexes(before, after)
    samples = samples_of(sexes)
    return BasisChanges(
        basis=after.label,
        compare_with=before.label,
        issue_year=year,
        inputs=_inputs(context, before, after),
        rates=[each for sex in sexes for each in _rates(context, before, after, sex, year)],
        premiums=_premiums(context, before, after, samples, year),
        warnings=notices_of(price_samples(context, after, samples, year, None)),
    )


def rests_on(context: Context, basis: Basis) -> list[Record]:
    ids = (each for each in dotted(as_json(basis.request)).values() if records.is_id(each))
    return list(trail.behind(context, ids).values())


def _shared_sexes(before: Basis, after: Basis) -> list[Sex]:
    both = before.request.mortality, after.request.mortality
    sexes = [sex for sex in both[1] | both[0] if all({sex, "total"} & set(each) for each in both)]
    if not sexes:
        detail = f"compare_with: {before.label} and {after.label} have no sex in common."
        raise InputError("nothing_to_compare", detail)
    return sexes


def _inputs(context: Context, before: Basis, after: Basis) -> list[InputChange]:
    old, new = _choices(context, before), _choices(context, after)
    differing = (name for name in new | old if old.get(name) != new.get(name))
    return [
        InputChange(field=name, before=old.get(name), after=new.get(name)) for name in differing
    ]


def _choices(context: Context, basis: Basis) -> dict[str, Any]:
    """Ids always differ, and say nothing; so an upload is told by its name, and the rest by how
    they were made."""
    choices, seen = _without_ids(as_json(basis.request)), Counter[str]()
    for record in rests_on(context, basis):
        sex = (record.result or {}).get("sex") or record.request.get("sex")
        label = ", ".join(filter(None, [records.spoken(record.kind), sex]))
        seen[label] += 1
        label += f" ({seen[label]})" * (seen[label] > 1)
        if record.inputs:
            made = _without_ids(record.request).items()
            choices |= {f"{label}: {name}": value for name, value in made if name != "sex"}
        else:
            choices[label] = f"{record.name or 'Unnamed'} ({record.id})"
    return choices


def _without_ids(request: dict[str, Any]) -> dict[str, Any]:
    fields = dotted(request).items()
    return {name: value for name, value in fields if name != "name" and not records.is_id(value)}


def _rates(
    context: Context, before: Basis, after: Basis, sex: Sex, year: int | None
) -> Iterator[RateChange]:
    both = [load_mortality(context, each.mortality_id(sex)) for each in (before, after)]
    if any(each.products != Mortality.products for each in both):
        return

    def level_and_trend(basis: Basis, mortality: Mortality, age: int) -> tuple[float, float]:
        period = basis.request.period
        rates = mortality.in_period(context, period) if period else mortality.tracked(context)
        tracks = (Track.ultimate(rates, age, year and year + later) for later in (0, TREND_YEARS))
        level, reached = (float(rates.along(track, paths=False).q[0, 0]) for track in tracks)
        return level, 1 - (reached / level) ** (1 / TREND_YEARS) if level else 0

    for age in (age for age in AGES if all(each.ages[0] <= age < each.ages[1] for each in both)):
        (old, old_trend), (new, new_trend) = map(level_and_trend, (before, after), both, (age, age))
        if old:
            yield RateChange(
                sex=sex,
                age=age,
                rate_before=old,
                rate_after=new,
                rate_change=new / old - 1,
                improvement_before=old_trend,
                improvement_after=new_trend,
            )


def _premiums(
    context: Context, before: Basis, after: Basis, samples: list[Sample], year: int | None
) -> list[PremiumChange]:
    def premiums(basis: Basis) -> Floats:
        gross: Floats = price_samples(context, basis, samples, year, None).premiums[GROSS]
        return gross

    def unimproved(basis: Basis) -> Floats:
        """A table that does not change with time refuses a period, and needs none."""
        if not year or basis.request.period:
            return premiums(basis)
        held = premiums(varied(basis, f"held at {year}", {"period": year}))
        return np.where(np.isnan(held), premiums(basis), held)

    reached = first = premiums(before)
    way, parts = steps(before, after), dict.fromkeys(get_args(Cause), np.zeros(len(samples)))
    for cause, basis in way.items():
        earlier, reached = reached, premiums(basis)
        parts[cause] = reached - earlier
    level = first * (unimproved(way.get("mortality", before)) / unimproved(before) - 1)
    parts |= {"mortality_level": level, "mortality_trend": parts.pop("mortality") - level}
    columns = {"before": first, "after": reached, **parts}
    return [
        PremiumChange(**sample._asdict(), **{name: each[place] for name, each in columns.items()})
        for place, sample in enumerate(samples)
        if all(np.isfinite(each[place]) for each in columns.values())
    ]
