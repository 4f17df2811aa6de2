"""Where a data set's rows lie on their chromosomes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Ints, distinct
from hmmc_runtime.io.store import Store
from hmmc_runtime.pickles import pickled

_ROWS_AT_ONCE = 1 << 15


@pickled
@dataclass(frozen=True, slots=True)
class Coordinates:
    """For each row a start, from 0, and an end that is excluded. They need not ascend."""

    store: Store

    def read(self, first: int, stop: int) -> Ints:
        return self.store.read(2 * first, 2 * stop).reshape(-1, 2)

    def _chunks(self, first: int, stop: int) -> Iterator[Ints]:
        return (spans.reshape(-1, 2) for _, spans in self.store.chunks(2 * first, 2 * stop, 2))

    def at(self, rows: Ints) -> Ints:
        """For rows in ascending order."""
        found = np.empty((len(rows), 2), np.int64)
        for chunk in distinct(rows // _ROWS_AT_ONCE).tolist():
            own = slice(*rows.searchsorted([chunk * _ROWS_AT_ONCE, (chunk + 1) * _ROWS_AT_ONCE]))
            first = int(rows[own.start])
            found[own] = self.read(first, int(rows[own.stop - 1]) + 1)[rows[own] - first]
        return found

    def of_runs(self, firsts: Ints, stops: Ints) -> tuple[Ints, Ints]:
        """From the start of each run's first row to the end of its last."""
        first, last = self.at(firsts), self.at(stops - 1)
        return np.minimum(first[:, 0], last[:, 0]), np.maximum(first[:, 1], last[:, 1])

    def extent(self, first: int, stop: int) -> int:
        return max(int(spans[:, 1].max(initial=0)) for spans in self._chunks(first, stop))

    def rows_before(self, first: int, stop: int, places: Ints) -> Ints:
        """How many of the rows from `first` to `stop` have their middle before each place."""
        counts, highest = np.zeros_like(places), 0
        for spans in self._chunks(first, stop):
            middles = np.maximum.accumulate(np.append(highest, spans.sum(axis=1) // 2))
            counts, highest = counts + middles[1:].searchsorted(places), middles[-1]
        return counts
