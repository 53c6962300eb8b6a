"""Running cells until each has a verdict, or has reached its cap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rarebench.harness.cells import Rows, declines, measured_cell, require_a_run, spoiled_cell
from rarebench.harness.engine import Job, drive, progress_bar
from rarebench.harness.plan import PlannedCell
from rarebench.harness.pools import Pool
from rarebench.harness.rows import sum_diagnostics
from rarebench.harness.worker import Batch, Failure
from rarebench.results import Cell, Skipped
from rarebench.stats.verdicts import Procedure, Request

TIMEOUT = 30.0
"""Seconds for one replication, unless the user says otherwise."""


@dataclass(frozen=True)
class Trial:
    """A cell, the procedure that judges it, and the command that repeats the verdict."""

    cell: PlannedCell
    procedure: Procedure
    reproduce: str


class _Hearing:
    """One trial in progress: the batches so far, and what its procedure last asked for."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.job = Job(trial.cell, [], repeat=True)
        self.outcome: Cell | Skipped | None = None
        self._batches: dict[int, dict[int, Batch]] = {}
        self._offered: dict[int, Rows] = {}
        self._ask(next(trial.procedure))

    def keep(self, start: int, batch: Batch) -> None:
        if len(batch.table):
            self._batches[self.job.stream][start] = batch

    def advance(self) -> None:
        cell, failure = self.trial.cell, self.job.failure
        where = (cell.subject.record, cell.label, cell.budget)
        more: dict[str, Any] = {
            "unbiased": cell.unbiased,
            "weakness": cell.weakness,
            "reproduce": self.trial.reproduce,
        }
        if failure is not None:
            if declines(failure) and len(self._batches) == 1:
                self.outcome = Skipped(cell.subject.spec, cell.label, failure.message, cell.budget)
            else:
                self.outcome = spoiled_cell(*where, failure, **more)
            return
        rows = self._rows(self.job.stream)
        sample = rows.sample(cell.subject.record, cell.budget)
        self._offered[len(sample)] = rows
        try:
            self._ask(self.trial.procedure.send(sample))
        except StopIteration as stop:
            verdict, sample = stop.value
            self.outcome = measured_cell(*where, self._offered[len(sample)], sample, verdict, **more)
            self._batches.clear()
            self._offered.clear()

    def _ask(self, request: Request) -> None:
        have = sum(len(batch.table) for batch in self._batches.setdefault(request.stream, {}).values())
        self.job.stream, self.job.missing = request.stream, [range(have, request.size)]

    def _rows(self, stream: int) -> Rows:
        """The stream's rows up to the first gap, which only a deadline leaves."""
        batches, reached = [Batch()], 0
        while batch := self._batches[stream].get(reached):
            batches.append(batch)
            reached += len(batch.table)
        machines = sorted({batch.machine for batch in batches})
        return Rows(
            np.concatenate([batch.table for batch in batches]),
            sum_diagnostics(text for batch in batches for text in batch.diagnostics),
            np.repeat([machines.index(b.machine) for b in batches], [len(b.table) for b in batches]),
            dict(enumerate(machines)),
            any(batch.ignored_rng for batch in batches),
        )


def hear(
    trials: Sequence[Trial], pool: Pool, *, seconds: float | None = None, progress: bool = False
) -> tuple[list[Cell], list[Skipped]]:
    """The judged cells in the order given, and those that their estimator declined."""
    hearings = {hearing.job: hearing for hearing in map(_Hearing, trials)}
    with progress_bar(len(trials), "verdicts", progress) as advance:

        def done(job: Job) -> None:
            hearings[job].advance()
            advance(hearings[job].outcome is not None)

        drive(hearings, pool, lambda job, start, batch: hearings[job].keep(start, batch), done, seconds)
    outcomes = [hearing.outcome for hearing in hearings.values()]
    skipped = [outcome for outcome in outcomes if isinstance(outcome, Skipped)]
    failures: list[Failure | None] = [job.failure for job in hearings]
    require_a_run(failures, skipped)
    return [outcome for outcome in outcomes if isinstance(outcome, Cell)], skipped
