"""All that a basis rests on, and making it again from other data.

One walk serves every kind of record: its stored request is sent again, with the ids of its inputs
swapped for those of their new counterparts. What does not rest on the replaced data is kept.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from models_store.records import Json, Record, kind_of
from service.actuarial.problems import InputError
from service.notices import Notice
from service.notices.forecasts import BASE_YEAR_KEPT, CHAIN_CHANGED, NEW_YEARS_UNUSED
from service.operations.core import records, runs, trail
from service.operations.core.context import Context
from service.operations.core.validation import parse
from service.operations.data.datasets import COUNTS_OF
from service.operations.data.datasets import KIND as DATASET
from service.operations.data.preparations.request import PreparationRequest
from service.operations.data.preparations.run import prepare
from service.operations.mortality.adjustments.loading import ADJUSTMENT
from service.operations.mortality.adjustments.request import AdjustmentRequest
from service.operations.mortality.adjustments.run import create_adjustment
from service.operations.mortality.forecasts.window import shocks_in, without_shocks

_TAKE_OPTIONS = ("fit", "projection")
_RANGES_OF_YEARS = ("years", "trend_years")


@dataclass(frozen=True)
class Chain:
    """`links` holds every record behind the basis, each after its own inputs."""

    basis: Record
    links: dict[str, Record]

    @classmethod
    def behind(cls, context: Context, reference: str) -> Self:
        name, _, version = reference.partition("@")
        if re.fullmatch(r"basis_[0-9a-f]{16}", reference):
            basis = records.load(context, reference, "basis")
        elif version.isascii() and version.isdigit():
            basis = records.load_version(context, "basis", name, int(version))
        else:
            basis = records.load_version(context, "basis", reference)
        return cls(basis, trail.behind(context, basis.inputs))

    @property
    def label(self) -> str:
        return f"{self.basis.name}@{self.basis.version}"

    def options(self, names: Collection[str]) -> Json:
        """Of the first fit and projection, less the years, which follow the data."""
        links = (link for link in reversed(self.links.values()) if link.kind in _TAKE_OPTIONS)
        options = {name: value for link in links for name, value in link.request.items()}
        moving = ("exclude_years", *_RANGES_OF_YEARS)
        return {name: options[name] for name in options if name in names and name not in moving}

    def replaced(self, context: Context, new_id: str | None, old_id: str | None) -> dict[str, str]:
        """The datasets at which the repetition starts, each with what stands in for it."""
        if old_id:
            if old_id not in self.links or kind_of(old_id) not in COUNTS_OF:
                detail = f"replaces: {self.label} does not rest on a dataset {old_id}."
                raise InputError("not_in_chain", detail)
            return {old_id: new_id or old_id}
        users = self._users(kind_of(new_id) if new_id else DATASET)
        if not users:
            raise InputError(
                "nothing_to_repeat",
                f"like: {self.label} rests on no dataset, so new data would change nothing. Send "
                "`dataset_id` without `like` for a first forecast.",
            )
        steps = _steps(list(_lineage(context, new_id))) if new_id else []
        starts = {(link.request.get("sex"), _start(context, _data(link), steps)) for link in users}
        if new_id and len(starts) > len({sex for sex, _ in starts}):
            raise InputError(
                "several_datasets",
                f"like: {self.label} rests on {', '.join(sorted({id for _, id in starts}))}. Name "
                "the one that the new data stands in for, as `replaces`.",
            )
        return {start: new_id or start for _, start in starts}

    def _users(self, kind: str) -> list[Record]:
        """A study stands in for a study and a dataset for a dataset; the fits' before others'."""
        links = self.links.values()
        users = [link for link in links if _data(link) and kind_of(_data(link)) == kind]
        users = users or [link for link in links if link.request.get("dataset_id")]
        return [link for link in users if link.kind == "fit"] or users


def _data(link: Record) -> str:
    """The dataset or study that a record was made from, or nothing."""
    return str(link.request.get("dataset_id") or link.request.get("study_id") or "")


def _lineage(context: Context, dataset_id: str | None) -> Iterator[Record]:
    """A dataset, the one that it was prepared from, and so on to the upload."""
    while dataset_id:
        record = records.load(context, dataset_id, *COUNTS_OF)
        yield record
        dataset_id = (record.result or {}).get("parent_id")


def _steps(lineage: list[Record]) -> list[str]:
    return [step["step"] for each in lineage[::-1] for step in each.request.get("steps", ())]


def _start(context: Context, dataset_id: str, done: list[str]) -> str:
    """The ancestor that is as far prepared as the new data, so that no step is taken twice."""
    lineage = list(_lineage(context, dataset_id))
    for position, record in enumerate(lineage):
        if _steps(lineage[position:]) == done:
            return record.id
    if twice := sorted(set(done) & set(_steps(lineage))):
        raise InputError(
            "prepared_twice",
            f"dataset_id: it has been through {', '.join(twice)}, which the basis's chain would "
            "repeat. Give the dataset as uploaded, or name the one that it stands in for, as "
            "`replaces`.",
        )
    return lineage[-1].id


@dataclass
class Repetition:
    """`changes` are options for the fits and projections. `made` is by the id that it replaces."""

    context: Context
    chain: Chain
    replaced: dict[str, str]
    changes: Json
    name: str
    made: dict[str, Record] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    _names: Counter[tuple[str, str]] = field(default_factory=Counter)

    def basis(self) -> Json:
        """Make the chain again, and give the basis's request on the new ids."""
        for link in self.chain.links.values():
            if link.id not in self.replaced and self._ids.keys() & trail.sources(link):
                try:
                    self.made[link.id] = self._again(link)
                except InputError as error:
                    detail = f"Repeating {link.id} ({link.name or 'unnamed'}): {error.detail}"
                    raise InputError(error.code, detail) from None
        request: Json = _swapped(self.chain.basis.request, self._ids)
        return request

    @property
    def _ids(self) -> dict[str, str]:
        return self.replaced | {old: new.id for old, new in self.made.items()}

    def _again(self, link: Record) -> Record:
        request = _swapped(link.request, self._ids) | {"name": self._name(link)}
        said = []
        if ends := self._ends(link):
            request = self._rolled(request, *ends)
            said = self._new_years(request, *ends) if link.kind == "fit" else []
        if link.kind == DATASET:
            parent_id: str = (link.result or {})["parent_id"]
            steps = parse(PreparationRequest, request)
            prepared = prepare(self.context, self._ids.get(parent_id, parent_id), steps)
            return records.load(self.context, prepared.id, DATASET)
        if link.kind == ADJUSTMENT:
            return self._adjusted(link, parse(AdjustmentRequest, request))
        kind = runs.kinds()[link.kind]
        if link.kind in _TAKE_OPTIONS:
            fields = kind.request.model_fields
            request |= {name: value for name, value in self.changes.items() if name in fields}
        return runs.carry_out(self.context, kind, parse(kind.request, request), said)

    def _adjusted(self, link: Record, request: AdjustmentRequest) -> Record:
        base = self.chain.links[link.request["mortality_id"]]
        pooled, again = base.request.get("years"), self.made.get(base.id)
        if request.improvement and again and again.request.get("years") != pooled:
            message = (
                f"{base.id} pooled the years {pooled} and now pools {again.request['years']}, but "
                f"its improvement still runs from `base_year` {request.improvement.base_year}."
            )
            self.notices.append(BASE_YEAR_KEPT(message))
        return create_adjustment(self.context, request)

    def _name(self, link: Record) -> str:
        sex = (link.result or {}).get("sex") or link.request.get("sex")
        name = ", ".join(filter(None, [self.name[:180], sex]))
        self._names[link.kind, name] += 1
        count = self._names[link.kind, name]
        return name if count == 1 else f"{name} ({count})"

    def _ends(self, link: Record) -> tuple[Record, Record] | None:
        """The old and the new dataset whose years the record's own ranges speak of."""
        source = self.chain.links.get(link.request.get("fit_id", ""), link)
        old_id = _data(source) or (link.result or {}).get("parent_id")
        if old_id not in self._ids:
            return None
        return self.chain.links[old_id], records.load(self.context, self._ids[old_id], *COUNTS_OF)

    def _rolled(self, value: Any, old: Record, new: Record, key: str = "") -> Any:
        """A range of years that ran to the end of the old data runs to the end of the new."""
        if isinstance(value, dict):
            return {name: self._rolled(each, old, new, name) for name, each in value.items()}
        if not isinstance(value, list):
            return value
        if key not in _RANGES_OF_YEARS:
            return [self._rolled(each, old, new) for each in value]
        first, last = _years(new)
        rolled = [max(value[0], first), last if value[1] >= _years(old)[1] else value[1]]
        if rolled != value and key not in self.changes:
            message = f"`{key}` was {value}, and is {rolled} on the new data."
            self.notices.append(CHAIN_CHANGED(message))
        return rolled

    def _new_years(self, fit: Json, old: Record, new: Record) -> list[Notice]:
        """Leave out the shocks among a fit's new years, and warn if it does not reach them."""
        first, last = self.changes.get("years") or fit["years"]
        if last < _years(new)[1] and "years" not in self.changes:
            message = (
                f"The fit ended in {last}, before its data did, and still does. To use the years "
                f"to {_years(new)[1]}, set `years`."
            )
            self.notices.append(NEW_YEARS_UNUSED(message))
        if "exclude_years" in self.changes:
            return []
        shocks = shocks_in(self.context, new.id, fit["ages"], (first, last))
        fresh = [shock for shock in shocks if shock.years[-1] > _years(old)[1]]
        excluded, notices = without_shocks(fresh, (first, last))
        kept = (year for year in fit["exclude_years"] if first <= year <= last)
        fit["exclude_years"] = sorted({*kept, *excluded})
        return notices


def _years(dataset: Record) -> tuple[int, int]:
    first, last = (dataset.result or {})["years"]
    return first, last


def _swapped(value: Any, ids: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {name: _swapped(each, ids) for name, each in value.items()}
    if isinstance(value, list):
        return [_swapped(each, ids) for each in value]
    return ids.get(value, value) if isinstance(value, str) else value
