"""The trail of inputs, and the warnings that follow it."""

from collections.abc import Iterable
from dataclasses import asdict, replace

from models_store.records import Json, Record
from service.notices import Notice, Remedy, studies
from service.operations.core.context import Context


def sources(record: Record) -> list[str]:
    """The inputs that reach what is made from a record. A study passes on only its counts."""
    return [record.request["book_id"]] if record.kind == "study" else list(record.inputs)


def bearing_on_price(context: Context, record: Record) -> list[Notice]:
    """The trail is walked again, since an earlier release's records repeat only some of it."""
    own = [Notice.from_json(each) for each in record.warnings]
    if record.kind == "study":
        own = [each for each in own if each.declaration in vars(studies).values()]
    every = dict.fromkeys([*own, *inherited(context, record)])
    return [notice for notice in every if notice.declaration.bears_on_price]


def inherited(context: Context, record: Record) -> list[Notice]:
    """What bears on a price in a record's inputs, less what the record mends or checks afresh."""
    acts = {record.kind, *(step["step"] for step in record.request.get("steps", ()))}
    notices = (notice for input_id in sources(record) for notice in _of(context, input_id))
    return [each for each in dict.fromkeys(notices) if acts.isdisjoint(each.declaration.until)]


def behind(context: Context, ids: Iterable[str]) -> dict[str, Record]:
    """These records and all that they rest on, each after its own inputs."""
    links: dict[str, Record] = {}

    def visit(record_id: str) -> None:
        if record_id not in links and (record := context.record(record_id)):
            for input_id in sources(record):
                visit(input_id)
            links[record_id] = record

    for each in ids:
        visit(each)
    return links


def with_warnings(record: Record, warnings: Iterable[Notice]) -> list[Json]:
    """The record's warnings and these, as they are stored."""
    earlier = (Notice.from_json(each) for each in record.warnings)
    added = (replace(w, remedy=w.remedy and _completed(w.remedy, record)) for w in warnings)
    return [asdict(warning) for warning in dict.fromkeys([*earlier, *added])]


def _completed(remedy: Remedy, record: Record) -> Remedy:
    """The mathematics names only what is to change. The record on which it arose has the rest."""
    if "{id}" in remedy.route:
        return replace(remedy, route=remedy.route.format(id=record.id))
    if any(name.endswith("_id") for name in remedy.fields):
        return remedy
    again = remedy.route == f"POST /v1/{record.kind.replace('_', '-')}s".replace("ys", "ies")
    asked = {name: value for name, value in record.request.items() if value is not None}
    rest = asked if again else {f"{record.kind}_id": record.id}
    return replace(remedy, fields=rest | remedy.fields)


def _of(context: Context, record_id: str) -> list[Notice]:
    def build() -> list[Notice]:
        record = context.record(record_id)
        return bearing_on_price(context, record) if record else []

    return context.cache.get(("bearing on price", record_id), build)
