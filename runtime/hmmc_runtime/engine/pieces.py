"""Dividing records into pieces for the lanes, and pieces into jobs for the threads.

The division depends on the data alone, never on the threads, so neither do the results.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.arrays import Ints, expand_runs, indices
from hmmc_runtime.native.structs import record_type
from hmmc_runtime.sequences.dataset import Dataset

PIECE = record_type("hmmc_piece", "offset position length record entry exit output")
Pieces = NDArray[Any]

GROUP = 8  # pieces in the widest vector
_JOB_COST = 1 << 23  # in edges; far above what a call costs
_MOST_JOBS = 256
_SHORTEST_PIECE, _LONGEST_PIECE = 1 << 14, 1 << 19


@dataclass(frozen=True, slots=True)
class Cuts:
    """Places within long records, in order."""

    owners: Ints  # indices into the records of a pass
    positions: Ints
    numbers: Ints  # rows of hmmc_job's `entries`

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, chosen: Any) -> "Cuts":
        return Cuts(self.owners[chosen], self.positions[chosen], self.numbers[chosen])


NO_CUTS = Cuts(indices([]), indices([]), indices([]))


def candidate_cuts(lengths: Ints) -> tuple[Cuts, int]:
    """Enough cuts to fill the lanes of several threads, and the shortest piece that they leave."""
    shortest = min(max(int(lengths.sum()) // (8 * GROUP), _SHORTEST_PIECE), _LONGEST_PIECE)
    n_pieces = np.maximum(lengths // shortest, 1)
    n_pieces = np.where(n_pieces > GROUP, n_pieces // GROUP * GROUP, n_pieces)
    owners, places = expand_runs(n_pieces - 1)
    positions = lengths[owners] // n_pieces[owners] * (places + 1)
    return Cuts(owners, positions, np.arange(len(owners))), shortest


def make_pieces(data: Dataset, records: Ints, cuts: Cuts, first_record: int) -> tuple[Pieces, Ints]:
    """The pieces, longest first, and the owner of each."""
    owners = np.sort(np.concatenate((np.arange(len(records)), cuts.owners)), kind="stable")
    pieces = np.zeros(len(owners), PIECE)
    pieces["entry"] = pieces["exit"] = -1
    ends = data.lengths[records[owners]]
    before = cuts.owners + np.arange(len(cuts))  # the piece that leads to each cut
    pieces["exit"][before] = pieces["entry"][before + 1] = cuts.numbers
    ends[before] = pieces["position"][before + 1] = cuts.positions
    pieces["length"] = ends - pieces["position"]
    pieces["offset"] = data.offsets[records[owners]] + pieces["position"]
    pieces["record"] = first_record + records[owners]
    order = np.argsort(-pieces["length"], kind="stable")
    return pieces.take(order), owners[order]


def divide(costs: Ints, fixed_cost: int, group: int = GROUP) -> list[tuple[slice, int]]:
    """Runs of whole groups of about equal cost, each with its cost. Costs descend."""
    running = np.cumsum(costs[::group] * float(group))
    if not len(running):
        return []
    n_jobs = int(min(running[-1] / max(_JOB_COST, 64 * fixed_cost) + 1, _MOST_JOBS))
    shares = running[-1] * (np.arange(1, n_jobs) / n_jobs * (1 - 1e-9))
    bounds = sorted({0, *(np.searchsorted(running, shares) + 1).tolist(), len(running)})
    before = [0.0, *running.tolist()]
    return [
        (slice(a * group, b * group), int(before[b] - before[a]))
        for a, b in itertools.pairwise(bounds)
    ]
