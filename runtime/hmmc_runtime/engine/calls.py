"""One function of a kernel over some pieces or pairs, prepared once and run many times."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.engine.runner import Job, Runner
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.native.kernels import Algebra

MOST_LANES = 8
_JOB_COST = 1 << 23  # in edges; far above what a call costs
_MOST_JOBS = 256


@dataclass(slots=True)
class Outcome:
    scores: Floats
    statistics: Floats  # empty unless the pass counts
    lists: list[tuple[Ints, Ints]] = field(default_factory=list)  # a job's items, and its hmmc_list


class Passes(Protocol):
    def run(self, changes: Fields) -> Outcome:
        """One pass. `changes` are the weights and the seed."""


class Calls:
    """The kernel's item i is the caller's `order[i]`. `fields` are those that all jobs share."""

    def __init__(
        self,
        runner: Runner,
        algebra: Algebra,
        function: str,
        order: Ints,
        fields: Fields,
        work_size: int,
    ) -> None:
        self._runner, self._algebra, self.work_size = runner, algebra, work_size
        self.function, self.order, self.fields = function, order, fields
        self.scores = np.zeros(len(order))  # each job fills its span of them
        self.spans: list[slice] = []
        self.jobs: list[Job] = []

    def run(self, changes: Fields, outcome: Outcome) -> None:
        """Fill in the items' scores, and add their statistics and lists.

        The stream schedule may have room to carry only P of the Q statistics, and then takes
        several rounds.
        """
        first, size = 0, len(outcome.statistics)
        while True:
            n_carried = min(self.fields["n_carried"], size - first)
            share = {"first_carried": first, "n_carried": n_carried} if n_carried else {}
            total, stop = np.zeros(size), size
            for span, job in self._finished(changes | share, size):
                if size:
                    total += job.changes["counts"]
                if n_carried and getattr(job.struct, "folded", True):  # pairs always carry
                    stop = first + n_carried
                if job.items is not None:
                    outcome.lists.append((self.order[span], job.items))
            outcome.statistics[first:stop] += total[first:stop]
            if (first := stop) == size:
                break
        outcome.scores[self.order] = self.scores

    def scored(self, changes: Fields) -> Floats:
        """Just the scores, for calls on all of the caller's items."""
        self.run(changes, outcome := Outcome(np.empty(len(self.order)), np.empty(0)))
        return outcome.scores

    def _finished(self, changes: Fields, n_statistics: int) -> Iterator[tuple[slice, Job]]:
        """Each job once it is done. Its statistics last until the next is asked for."""

        def changed(job: Job) -> Job:
            job.changes = changes | {"counts": np.empty(n_statistics)} if n_statistics else changes
            return job

        done = self._runner.run(
            self._algebra, self.function, map(changed, self.jobs), len(self.jobs), self.work_size
        )
        for span, job in zip(self.spans, done, strict=True):
            yield span, job
            job.changes = {}


def divide(costs: Ints, fixed_cost: int, group: int) -> list[tuple[slice, int]]:
    """Runs of whole groups of about equal cost, each with its cost. Costs descend."""
    running = np.cumsum(costs[::group] * float(group))
    if not len(running):
        return []
    n_jobs = int(min(running[-1] / max(_JOB_COST, 64 * fixed_cost) + 1, _MOST_JOBS))
    if n_jobs == 1:
        return [(slice(0, len(costs)), int(running[-1]))]
    shares = running[-1] * (np.arange(1, n_jobs) / n_jobs * (1 - 1e-9))
    bounds = sorted({0, *(np.searchsorted(running, shares) + 1).tolist(), len(running)})
    before = np.append(0.0, running)
    return [
        (slice(a * group, b * group), int(before[b] - before[a]))
        for a, b in itertools.pairwise(bounds)
    ]


def listed_rows(lists: list[tuple[Ints, Ints]], width: int) -> Ints:
    """All jobs' lists as one table, whose first column names the caller's items."""
    tables: list[Ints] = [np.empty((0, width), np.int64)]
    for owners, items in lists:
        tables.append(items.reshape(-1, width))
        tables[-1][:, 0] = owners[tables[-1][:, 0]]
    return np.concatenate(tables)
