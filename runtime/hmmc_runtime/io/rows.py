"""The numbers of a data set, a row for each position. NaN is a missing value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, distinct
from hmmc_runtime.io.rules import Rule
from hmmc_runtime.io.store import Store
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.blueprint import Column

MOST_DISTINCT = 1 << 13  # past this their weights leave the cache, and computing them is as fast
ROWS_AT_ONCE = 1 << 15
_SAMPLE_RUNS, _SAMPLE_RUN = 64, 256


@pickled
@dataclass(frozen=True, eq=False)
class Rows:
    """If there are few `distinct` rows, the store has each position's place among those."""

    columns: tuple[Column, ...]
    rules: tuple[Rule, ...]  # that the rows are known to keep
    store: Store
    distinct: Floats | None

    @property
    def _unit(self) -> int:
        return len(self.columns) if self.distinct is None else 1

    def __len__(self) -> int:
        return self.store.length // self._unit

    def read(self, start: int, stop: int) -> Floats:
        items = self.store.read(start * self._unit, stop * self._unit)
        return items.reshape(-1, self._unit) if self.distinct is None else self.distinct[items]

    def chunks(self, start: int, stop: int) -> Iterator[tuple[int, Floats]]:
        for at in range(start, stop, ROWS_AT_ONCE):
            yield at, self.read(at, min(at + ROWS_AT_ONCE, stop))

    def part(self, start: int, stop: int) -> "Rows":
        return replace(self, store=self.store.part(start * self._unit, stop * self._unit))

    @cached_property
    def sample(self) -> Floats:
        """Runs of consecutive rows, from all along the data."""
        if len(self) <= _SAMPLE_RUNS * _SAMPLE_RUN:
            return self.read(0, len(self))
        starts = np.linspace(0, len(self) - _SAMPLE_RUN, _SAMPLE_RUNS).astype(int).tolist()
        return np.concatenate([self.read(start, start + _SAMPLE_RUN) for start in starts])

    @cached_property
    def noise(self) -> Floats:
        """For each column, a small difference between neighbours. Neither outliers nor the
        distance between states changes it much."""
        noise = np.ones(len(self.columns))
        for column, values in enumerate(self.sample.T):
            present = values[np.isfinite(values)].clip(-1e150, 1e150)
            steps = abs(np.diff(present))
            if len(steps := steps[steps > 0] if steps.any() else abs(present[present != 0])):
                noise[column] = np.partition(steps, len(steps) // 4)[len(steps) // 4]
        return noise


class RowsBuilder:
    def __init__(self, columns: tuple[Column, ...], rules: tuple[Rule, ...], memory: int) -> None:
        self._columns, self._rules = columns, rules
        self._store = Store(np.uint16, memory)
        self._distinct: Floats | None = np.empty((0, len(columns)))
        self._waiting: list[Floats] = []  # so that short records cost little
        self._n_waiting = 0

    def add(self, rows: Floats) -> None:
        self._waiting.append(rows)
        self._n_waiting += len(rows)
        if self._n_waiting >= ROWS_AT_ONCE // 2:
            self._store_waiting()

    def finish(self) -> Rows:
        self._store_waiting()
        self._store.flush()
        return Rows(self._columns, self._rules, self._store, self._distinct)

    def _store_waiting(self) -> None:
        if not self._n_waiting:
            return
        rows = np.ascontiguousarray(np.concatenate(self._waiting))
        self._waiting, self._n_waiting = [], 0
        if self._distinct is not None:
            if (places := self._places_of(rows, self._distinct)) is not None:
                self._store.append(places.astype(np.uint16).tobytes())
                return
            so_far = self.finish()
            self._store, self._distinct = Store(np.float64, self._store.limit), None
            for _, earlier in so_far.chunks(0, len(so_far)):
                self._store.append(earlier.tobytes())
        self._store.append(rows.tobytes())

    def _places_of(self, rows: Floats, known: Floats) -> Ints | None:
        """Among the distinct rows, which it extends; None if those become too many."""
        keys, known_keys = _hashes(rows), _hashes(known)
        if len(own_keys := distinct(keys)) > MOST_DISTINCT:
            return None
        ranks, examples = own_keys.searchsorted(keys), np.empty(len(own_keys), np.int64)
        examples[ranks] = np.arange(len(rows))
        known = np.concatenate((known, rows[examples[~np.isin(own_keys, known_keys)]]))
        order = (known_keys := _hashes(known)).argsort()
        places = order[known_keys.searchsorted(own_keys, sorter=order)][ranks]
        is_faithful = (known.view(np.uint64)[places] == rows.view(np.uint64)).all()
        if len(known) > MOST_DISTINCT or not is_faithful:
            return None
        self._distinct = known
        return places


def _hashes(rows: Floats) -> Ints:
    """Small whole numbers differ only in their high bits, so those are folded down first."""
    bits = rows.view(np.uint64)
    factors = np.cumprod(np.full(rows.shape[1], 0x9E3779B97F4A7C15, np.uint64))
    hashes: Ints = (bits ^ (bits >> np.uint64(40))) @ factors
    return hashes
