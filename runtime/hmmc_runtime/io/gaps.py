"""Gaps, which are runs of letters that say nothing, and the stretches between them."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints, expand_runs, indices
from hmmc_runtime.io.store import Store

NO_RUNS = indices([]).reshape(0, 2)
_SPARSE = 64  # with fewer blanks than one in this many, it is quicker to list them
_AT_ONCE = 1 << 18  # records


@dataclass(frozen=True, eq=False)
class Stretches:
    """What a model reads from its start state to its end, in order.

    A record without gaps is one stretch, even if it is empty. One that is all gap has none.
    """

    record_offsets: Ints  # of the records in the data set's letters, and of their end
    offsets: Ints  # of the stretches, likewise
    lengths: Ints
    gaps: Ints  # rows of start and end, within the data set's letters

    def __len__(self) -> int:
        return len(self.offsets)

    @cached_property
    def records(self) -> Ints:
        """The record of each. Training does without, since millions of them take much memory."""
        n_records = len(self.record_offsets) - 1
        if not len(self.gaps):
            return np.arange(n_records)
        owners, is_first, is_last = _places(self.record_offsets, self.gaps)
        counts = np.ones(n_records, np.int64)
        np.add.at(counts, owners, 1 - indices(is_first) - is_last)
        return np.arange(n_records).repeat(counts)

    @cached_property
    def starts(self) -> Ints:
        """Within the record."""
        return self.offsets - self.record_offsets[self.records]

    def of_records(self, first: int, stop: int) -> Ints:
        return np.arange(*self.records.searchsorted([first, stop]))

    def gaps_within(self, first: int, stop: int) -> Ints:
        return self.gaps[slice(*self._gap_starts.searchsorted([first, stop]))]

    @cached_property
    def _gap_starts(self) -> Ints:
        return self.gaps[:, 0].copy()


def find_stretches(offsets: Ints, gaps: Ints) -> Stretches:
    """`offsets` are those of the records, and of their end."""
    n_records = len(offsets) - 1
    owners, is_first, is_last = _places(offsets, gaps)
    size = n_records + len(gaps) - int(is_first.sum() + is_last.sum())
    firsts = np.empty(size, np.int64) if len(gaps) else offsets[:-1]
    are_many_short = size > _AT_ONCE and _longest(offsets) < 1 << 16
    lengths: Ints = np.empty(size, np.int32) if are_many_short else np.empty(size, np.int64)
    done = 0
    for at in range(0, n_records, _AT_ONCE):
        own = slice(*owners.searchsorted([at, at + _AT_ONCE]))
        starts, ends = _between(offsets[at : at + _AT_ONCE + 1], gaps[own], owners[own] - at)
        if len(gaps):
            firsts[done : done + len(starts)] = starts
        lengths[done : done + len(starts)] = ends - starts
        done += len(starts)
    return Stretches(offsets, firsts, lengths, gaps)


def _longest(offsets: Ints) -> int:
    runs = (offsets[at : at + _AT_ONCE + 1] for at in range(0, len(offsets) - 1, _AT_ONCE))
    return max(int(np.diff(run).max()) for run in runs)


def _places(offsets: Ints, gaps: Ints) -> tuple[Ints, Bools, Bools]:
    """Each gap's record, and whether it begins and whether it ends that."""
    owners = np.searchsorted(offsets, gaps[:, 0], side="right") - 1
    return owners, gaps[:, 0] == offsets[owners], gaps[:, 1] == offsets[owners + 1]


def _between(offsets: Ints, gaps: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """Where the stretches of some records start and end."""
    starts, ends = offsets[:-1], offsets[1:]
    if not len(gaps):
        return starts, ends
    is_empty = np.insert(starts == ends, owners, False)
    starts, ends = np.insert(starts, owners + 1, gaps[:, 1]), np.insert(ends, owners, gaps[:, 0])
    kept = (ends > starts) | is_empty
    return starts[kept], ends[kept]


def find_gaps(letters: Store, offsets: Ints, blank_codes: list[int], least: int) -> Ints:
    """The runs of `least` or more blank codes within one record, as rows of start and end."""
    found = [NO_RUNS]
    for at, codes in letters.chunks(0, letters.length):
        if codes.max(initial=0) >= min(blank_codes):
            runs = _runs(reduce(np.logical_or, (codes == code for code in blank_codes)))
            may_go_on = (runs[:, 0] == 0) | (runs[:, 1] == len(codes))
            found.append(at + runs[may_go_on | (runs[:, 1] - runs[:, 0] >= least)])
    runs = _parted(_joined(np.concatenate(found)), offsets)
    return runs[runs[:, 1] - runs[:, 0] >= least]


def _runs(flags: Bools) -> Ints:
    if np.count_nonzero(flags) > len(flags) // _SPARSE:
        return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    places = np.flatnonzero(flags)
    return _joined(np.stack([places, places + 1], axis=1))


def _joined(runs: Ints) -> Ints:
    """Where one run ends and the next starts, at the edge of a chunk, they are one."""
    touching = np.flatnonzero(runs[:-1, 1] == runs[1:, 0])
    return np.delete(runs, [2 * touching + 1, 2 * touching + 2]).reshape(-1, 2)


def _parted(runs: Ints, offsets: Ints) -> Ints:
    """A run ends with its record."""
    firsts = offsets.searchsorted(runs[:, 0], side="right")
    owners, places = expand_runs(offsets.searchsorted(runs[:, 1]) - firsts)
    inner = offsets[firsts[owners] + places]
    return np.sort(np.concatenate((runs.ravel(), inner.repeat(2)))).reshape(-1, 2)
