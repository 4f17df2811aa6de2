"""Rows of items that lie end to end, such as the cells of many paths, and their runs.

Row i reaches from bounds[i] to bounds[i + 1].
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.basics.arrays import Bools, Ints, indices
from hmmc_runtime.io.store import Store
from hmmc_runtime.structure.blueprint import GAP

GROUP_ITEMS = 1 << 17  # enough to hide NumPy's cost for a call, and few enough for the cache
_ROW_COST = 8  # in items, so that a group of empty rows has a limit too


class Runs(NamedTuple):
    """Starts and ends count within the row."""

    rows: Ints
    starts: Ints
    ends: Ints
    values: Ints
    firsts: Ints  # the item at each end
    lasts: Ints

    def only(self, kept: Bools) -> "Runs":
        return self if kept.all() else Runs(*(column[kept] for column in self))


class Tracks(NamedTuple):
    """A row of numbers for each of consecutive sequences."""

    first: int  # in the data
    store: Store
    bounds: Ints

    def arrays(self) -> Iterator[NDArray[Any]]:
        """Those of probabilities, which rounding may have left past 0 or 1."""
        for first, stop in groups(self.bounds):
            bounds = (self.bounds[first : stop + 1] - self.bounds[first]).tolist()
            items = self.store.read(int(self.bounds[first]), int(self.bounds[stop])).clip(0, 1)
            yield from (items[start:end] for start, end in itertools.pairwise(bounds))


def groups(bounds: Ints) -> Iterator[tuple[int, int]]:
    """The first and the stop of consecutive rows that fit in memory together, or of a long one."""
    costs, first = bounds + _ROW_COST * np.arange(len(bounds)), 0
    while first < len(bounds) - 1:
        stop = max(int(costs.searchsorted(costs[first] + GROUP_ITEMS, side="right")) - 1, first + 1)
        yield first, stop
        first = stop


def rows_at(bounds: Ints, start: int, stop: int) -> Ints:
    """The row of each item from `start` to `stop`."""
    low, high = bounds.searchsorted(start, side="right") - 1, bounds.searchsorted(stop)
    return np.arange(low, high).repeat(np.diff(bounds[low : high + 1].clip(start, stop)))


def interleaved(parts: Sequence[NDArray[Any]], lengths: Ints) -> NDArray[Any]:
    """Rows of these lengths, taken from the parts in turn."""
    owners = (np.arange(len(lengths)) % len(parts)).astype(np.int8).repeat(lengths)
    items = np.empty(len(owners), parts[0].dtype)
    for number, part in enumerate(parts):
        items[owners == number] = part
    return items


def runs_of(
    chunks: Iterable[tuple[int, Ints]], bounds: Ints, table: Ints | None = None
) -> Iterator[Runs]:
    """Maximal runs of equal value within rows, less the gaps, from consecutive chunks and their
    positions. An item's value is in the table, or else is the item."""
    # The last run of a chunk stays open, since the next chunk may prolong it.
    starts = values = firsts = last = indices([])
    for at, items in chunks:
        if not len(items):
            continue
        own = items if table is None else table.take(items)
        begins = np.empty(len(own), bool)
        np.not_equal(own[1:], own[:-1], out=begins[1:])
        begins[0] = not len(values) or values[0] != own[0]
        begins[bounds[slice(*bounds.searchsorted([at, at + len(own)]))] - at] = True
        places = np.flatnonzero(begins)
        lasts = items[places - 1]
        lasts = np.append(last, lasts[1:]) if begins[0] else lasts
        starts, values = np.append(starts, at + places), np.append(values, own[places])
        firsts = np.append(firsts, items[places])
        if len(starts) > 1:
            yield _placed(bounds, starts[:-1], starts[1:], values[:-1], firsts[:-1], lasts)
        starts, values, firsts, last = starts[-1:], values[-1:], firsts[-1:], items[-1:]
    if len(starts):
        yield _placed(bounds, starts, bounds[-1:], values, firsts, last)


def _placed(bounds: Ints, starts: Ints, ends: Ints, values: Ints, *items: Ints) -> Runs:
    rows = bounds.searchsorted(starts, side="right") - 1
    runs = Runs(rows, starts - bounds[rows], ends - bounds[rows], values, *items)
    return runs.only(values != GAP)
