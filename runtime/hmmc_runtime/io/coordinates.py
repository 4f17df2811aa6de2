"""Where a data set's rows lie on their chromosomes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Ints, distinct, expand_runs, indices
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

    def at(self, rows: Ints) -> Ints:
        """For rows in ascending order."""
        if len(rows) and (high := int(rows[-1]) + 1) - (low := int(rows[0])) <= _ROWS_AT_ONCE:
            return self.read(low, high)[rows - low]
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

    def extents(self, offsets: Ints) -> Ints:
        """The highest end in each record."""
        ends = np.zeros(len(offsets) - 1, np.int64)
        for _, records, spans in self._chunks(offsets):
            firsts = np.flatnonzero(np.diff(records, prepend=-1))
            own = records[firsts]
            ends[own] = np.maximum(ends[own], np.maximum.reduceat(spans[:, 1], firsts))
        return ends

    def rows_before(self, bounds: Ints, places: Ints) -> Ints:
        """How many rows of the record within these bounds come before each place is reached."""
        counts, highest = np.zeros_like(places), 0
        for _, _, spans in self._chunks(bounds):
            middles = np.maximum.accumulate(np.append(highest, spans.sum(axis=1) // 2))
            counts, highest = counts + middles[1:].searchsorted(places), middles[-1]
        return counts

    def covered(self, offsets: Ints, records: Ints, starts: Ints, ends: Ints) -> Ints:
        """The runs of rows whose middles lie in these intervals: three arrays, of each run's
        interval, its first row and the row after its last."""
        # Complex numbers sort by their real part first, so one search serves all records.
        order = (lows := records + 1j * starts).argsort(kind="stable")
        lows, highs = lows[order], (records + 1j * ends)[order]
        reached, found = np.maximum.accumulate(highs), [indices([[], [], []])]
        for at, own, spans in self._chunks(offsets):
            ranked = (keys := own + 1j * ((spans[:, 0] + spans[:, 1]) // 2)).argsort(kind="stable")
            keys = keys[ranked]
            near = slice(reached.searchsorted(keys[0]), lows.searchsorted(keys[-1], side="right"))
            firsts, stops = keys.searchsorted(lows[near]), keys.searchsorted(highs[near])
            # Where positions step back, an interval's rows come in several runs.
            cuts = np.append(0, np.flatnonzero(np.diff(ranked, append=-1) != 1) + 1)
            pieces = cuts.searchsorted(firsts, side="right") - 1
            owners, steps = expand_runs((cuts.searchsorted(stops) - pieces) * (stops > firsts))
            low = np.maximum(firsts[owners], cuts[pieces[owners] + steps])
            high = np.minimum(stops[owners], cuts[pieces[owners] + steps + 1])
            rows = at + ranked[low]
            found.append(np.stack([order[near][owners], rows, rows + high - low]))
        return np.concatenate(found, axis=1)

    def _chunks(self, offsets: Ints) -> Iterator[tuple[int, Ints, Ints]]:
        """The first row, each row's record, and its coordinates."""
        for at in range(offsets[0], offsets[-1], _ROWS_AT_ONCE):
            spans = self.read(at, min(at + _ROWS_AT_ONCE, int(offsets[-1])))
            yield at, offsets.searchsorted(at + np.arange(len(spans)), side="right") - 1, spans
