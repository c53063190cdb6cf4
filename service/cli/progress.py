"""A progress bar over a series of runs."""

import time
from dataclasses import replace
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn

from models_store.records import UNFINISHED, Record
from service.actuarial.arrays import Arrays
from service.operations.core import jobs, records, runs
from service.operations.core.context import Context
from service.operations.core.validation import parse


class Runs(Progress):
    def __init__(self, title: str, count: int) -> None:
        columns = (SpinnerColumn(), "{task.description:32}", BarColumn(), TaskProgressColumn())
        super().__init__(*columns, TimeElapsedColumn(), console=Console(stderr=True))
        self._title = title
        self._task = self.add_task(title, total=count)
        self._done = 0

    def __enter__(self) -> "Runs":
        self.start()
        return self

    def complete(
        self, context: Context, kind: runs.RunKind[Any, Any], label: str, **request: Any
    ) -> Record:
        """Start a run and see it succeed; without workers, by carrying it out here."""
        record = runs.start(context, kind, parse(kind.request, request))
        assert record.job_id
        while (job := jobs.find(context, record.job_id)).status in UNFINISHED:
            done = self._done + job.steps_done / job.step_count
            self.update(self._task, description=label, completed=done)
            if context.dispatch:
                time.sleep(0.05)
            else:
                jobs.perform(context, job, job.steps_done)
        self._done += 1
        self.update(self._task, description=self._title, completed=self._done)
        return records.load(context, record.id, kind.name)

    def hold(
        self, context: Context, kind: runs.RunKind[Any, Any], label: str, **request: Any
    ) -> Record:
        """Carry out a run here, and keep it among the context's `staged` records, unstored."""

        def chunk(context: Context, work: runs.Work[Any], number: int) -> Arrays:
            assert kind.chunk
            done = self._done + number / work.chunk_count
            self.update(self._task, description=label, completed=done)
            return kind.chunk(context, work, number)

        record = runs.carry_out(context, replace(kind, chunk=chunk), parse(kind.request, request))
        self._done += 1
        self.update(self._task, description=self._title, completed=self._done)
        return record
