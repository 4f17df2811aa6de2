"""Putting in order the visits to silent cells that a kernel lists, without holding them all."""

from collections.abc import Iterable, Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Ints, indices, starts_of
from hmmc_runtime.engine.calls import listed_rows
from hmmc_runtime.engine.routes import Visits
from hmmc_runtime.engine.runner import Job, Runner
from hmmc_runtime.engine.runs import GROUP_ITEMS, groups
from hmmc_runtime.io.store import Store
from hmmc_runtime.native.kernels import Algebra


class VisitRecorder(Runner):
    """Runs jobs as `runner` does, but moves each one's list to a store as soon as it is done.

    The job keeps a row for each *portion* of that: its piece, its first position, and where it
    begins and stops in the store.
    """

    def __init__(self, runner: Runner, memory: int) -> None:
        self.__dict__.update(vars(runner))
        self._runner, self._store = runner, Store(np.int64, memory)
        self._portions: list[Ints] = []

    def run(
        self, algebra: Algebra, function: str, jobs: Iterable[Job], n_jobs: int, work_size: int
    ) -> Iterator[Job]:
        for job in self._runner.run(algebra, function, jobs, n_jobs, work_size):
            if job.items is not None:
                job.items = self._stored(job.items.reshape(-1, 3))
            yield job

    def _stored(self, visits: Ints) -> Ints:
        order, portions = np.lexsort(visits.T[::-1]), [np.empty((0, 4), np.int64)]
        for at in range(0, len(order), GROUP_ITEMS):
            own = visits[order[at : at + GROUP_ITEMS]]
            firsts = np.flatnonzero(np.diff(own[:, 0], prepend=-1))
            bounds = self._store.length + 2 * np.append(firsts, len(own))
            portions.append(np.column_stack([own[firsts, :2], bounds[:-1], bounds[1:]]))
            self._store.append(own[:, 1:].tobytes())
        return np.concatenate(portions)

    def add(self, lists: list[tuple[Ints, Ints]], paths: Ints, outputs: Ints) -> None:
        """The lists of one pass. For each stretch: its path, and where its cells begin."""
        units, positions, firsts, stops = listed_rows(lists, 4).T
        self._portions.append(indices([paths[units], outputs[units], positions, firsts, stops]))

    def in_order(self, n_paths: int) -> Visits:
        portions, store = np.concatenate(self._portions, axis=1), self._store
        paths, outputs, _, firsts, stops = portions[:, np.lexsort(portions[::-1])]
        sizes, ordered = (stops - firsts) // 2, Store(np.int64, store.limit)
        store.flush()
        for first, stop in groups(bounds := starts_of(sizes)):
            own = slice(first, stop)
            items = np.concatenate([*map(store.read, firsts[own].tolist(), stops[own].tolist())])
            items[::2] += outputs[own].repeat(sizes[own])
            ordered.append(items.tobytes())
        ordered.flush()
        return Visits(ordered, bounds[paths.searchsorted(np.arange(n_paths + 1))])
