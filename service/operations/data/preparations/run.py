"""Apply preparation steps to a dataset, and store the result beside its parent."""

import numpy as np

from service.actuarial.experience.checks import check
from service.actuarial.experience.dataset import Dataset
from service.actuarial.problems import InputError
from service.notices import Notice
from service.operations.core import records
from service.operations.core.context import Context
from service.operations.data.datasets import (
    COUNTS_OF,
    KIND,
    AppliedStep,
    Change,
    StoredDataset,
    load_dataset,
    summarise,
)
from service.operations.data.preparations.request import (
    PreparationRequest,
    SpreadUnknownAges,
)


def prepare(context: Context, parent_id: str, request: PreparationRequest) -> StoredDataset:
    parent = records.load(context, parent_id, *COUNTS_OF)
    inputs = []

    def load(dataset_id: str) -> Dataset:
        inputs.append(dataset_id)
        return load_dataset(context, dataset_id)

    dataset, steps, applied = load(parent_id), [], []
    notices: list[Notice] = []
    for number, asked in enumerate(request.steps):
        try:
            if dataset.kind == "illness" and not isinstance(asked, SpreadUnknownAges):
                raise InputError(
                    "wrong_dataset_kind", "illness counts take only the step spread_unknown_ages."
                )
            step = asked.resolved(dataset)
            prepared = step.apply(dataset, load)
        except InputError as error:
            error.detail = f"steps[{number}] ({asked.step}): {error.detail}"
            raise
        applied.append(
            AppliedStep(
                step=step.step,
                options=step.model_dump(mode="json", exclude={"step"}, exclude_none=True),
                changes=_changes(dataset, prepared.dataset),
                estimates=list(prepared.estimates),
            )
        )
        steps.append(step)
        notices += prepared.notices
        dataset = prepared.dataset
    record = records.save(
        context,
        KIND,
        result=summarise(dataset, parent_id=parent_id, steps=applied),
        request=request.model_copy(update={"steps": steps}),
        name=request.name or (parent.name and f"{parent.name} (prepared)"),
        warnings=[*notices, *check(dataset)],
        arrays=dataset.to_arrays(),
        inputs=inputs,
    )
    return StoredDataset.of(record)


def _changes(before: Dataset, after: Dataset) -> list[Change]:
    """A cell of a new age group counts as changed."""
    rows = [row for row, group in enumerate(after.groups) if group in before.groups]
    old_rows = [before.groups.index(after.groups[row]) for row in rows]
    changes = []
    for name, counts in after.counts.items():
        old = np.full(counts.shape, np.nan)
        old[:, rows] = before.counts[name][:, old_rows][..., after.years - before.years[0]]
        same = np.isclose(counts, old, rtol=1e-12, atol=0, equal_nan=True)
        changes.append(
            Change(
                measure=name,
                total_before=_total(before, name),
                total_after=_total(after, name),
                cells_changed=int((~same).sum()),
            )
        )
    return changes


def _total(dataset: Dataset, name: str) -> float:
    return float(np.nansum(dataset.counts[name]) + dataset.unknown_age[name].sum())
