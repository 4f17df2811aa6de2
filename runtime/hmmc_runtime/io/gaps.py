"""Gaps, which are runs of letters that say nothing, and the stretches between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints, indices
from hmmc_runtime.io.store import Store

NO_RUNS = indices([]).reshape(0, 2)


@dataclass(frozen=True, eq=False)
class Stretches:
    """What a model reads from its start state to its end, in order.

    A record without gaps is one stretch, even if it is empty. One that is all gap has none.
    """

    records: Ints
    starts: Ints  # within the record
    offsets: Ints  # within the data set's letters
    lengths: Ints
    gaps: Ints  # rows of start and end, within the data set's letters

    def __len__(self) -> int:
        return len(self.records)

    def of_records(self, first: int, stop: int) -> Ints:
        return np.arange(*self.records.searchsorted([first, stop]))

    def gaps_within(self, first: int, stop: int) -> Ints:
        return self.gaps[slice(*self._gap_starts.searchsorted([first, stop]))]

    @cached_property
    def _gap_starts(self) -> Ints:
        return self.gaps[:, 0].copy()


def find_stretches(offsets: Ints, gaps: Ints) -> Stretches:
    """`offsets` are those of the records, and of their end."""
    records, firsts, ends = np.arange(len(offsets) - 1), offsets[:-1], offsets[1:]
    if len(gaps):
        owners = np.searchsorted(offsets, gaps[:, 0], side="right") - 1
        records = np.insert(records, owners, owners)
        firsts, ends = (
            np.insert(firsts, owners + 1, gaps[:, 1]),
            np.insert(ends, owners, gaps[:, 0]),
        )
        kept = (ends > firsts) | (offsets[records] == offsets[records + 1])
        records, firsts, ends = records[kept], firsts[kept], ends[kept]
    return Stretches(records, firsts - offsets[records], firsts, ends - firsts, gaps)


def find_gaps(letters: Store, offsets: Ints, blank_codes: list[int], least: int) -> Ints:
    """The runs of `least` or more blank codes within one record, as rows of start and end."""
    found = [NO_RUNS]
    for at, codes in letters.chunks(0, letters.length):
        if codes.max(initial=0) >= min(blank_codes):
            runs = _runs(np.logical_or.reduce([codes == code for code in blank_codes]))
            may_go_on = (runs[:, 0] == 0) | (runs[:, 1] == len(codes))
            found.append(at + runs[may_go_on | (runs[:, 1] - runs[:, 0] >= least)])
    runs = _parted(_joined(np.concatenate(found)), offsets)
    return runs[runs[:, 1] - runs[:, 0] >= least]


def _runs(flags: Bools) -> Ints:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _joined(runs: Ints) -> Ints:
    """Where one run ends and the next starts, at the edge of a chunk, they are one."""
    touching = np.flatnonzero(runs[:-1, 1] == runs[1:, 0])
    return np.delete(runs, [2 * touching + 1, 2 * touching + 2]).reshape(-1, 2)


def _parted(runs: Ints, offsets: Ints) -> Ints:
    """A run ends with its record."""
    bounds = runs.ravel()
    is_inside = (bounds.searchsorted(offsets) & bounds.searchsorted(offsets, side="right")) % 2 == 1
    return np.sort(np.concatenate((bounds, offsets[is_inside].repeat(2)))).reshape(-1, 2)
