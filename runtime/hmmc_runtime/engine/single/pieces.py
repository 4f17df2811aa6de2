"""Dividing stretches into pieces for the lanes.

The division depends on the data alone, never on the threads, so neither do the results.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hmmc_runtime.basics.arrays import Ints, expand_runs
from hmmc_runtime.io.gaps import Stretches

Pieces = NDArray[Any]  # of hmmc_piece

_USUAL_PIECES = 64  # enough for the lanes of several threads
_USUAL_PIECE, _LONGEST_PIECE = 1 << 14, 1 << 19
_SHORTEST_PIECE = 1 << 9
_PIECE_COST = 1 << 15  # in edges; a cheaper piece is not worth the search for its cut


@dataclass(frozen=True, slots=True)
class Cuts:
    """Places within long stretches, in order."""

    owners: Ints  # indices into the stretches of a pass
    positions: Ints
    numbers: Ints  # rows of hmmc_job's `entries`

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, chosen: Any) -> "Cuts":
        return Cuts(self.owners[chosen], self.positions[chosen], self.numbers[chosen])


def candidate_cuts(lengths: Ints, lanes: int, letter_cost: int) -> tuple[Cuts, int]:
    """Enough cuts to fill the lanes, if possible of several threads, and the shortest piece."""
    total = int(lengths.sum())
    shortest = min(max(total // _USUAL_PIECES, _USUAL_PIECE), total // lanes, _LONGEST_PIECE)
    shortest = max(shortest, _SHORTEST_PIECE, _PIECE_COST // letter_cost)
    if not len(long := np.flatnonzero(lengths >= 2 * shortest)):
        return Cuts(long, long, long), shortest
    n_pieces = lengths[long] // shortest
    n_pieces = np.where(n_pieces > lanes, n_pieces // lanes * lanes, n_pieces)
    owners, places = expand_runs(n_pieces - 1)
    positions = (lengths[long] // n_pieces)[owners] * (places + 1)
    return Cuts(long[owners], positions, np.arange(len(owners))), shortest


def whole_pieces(stretches: Stretches, chosen: Ints, first_key: int, kind: DTypeLike) -> Pieces:
    blank = np.zeros(1, kind)
    blank["entry"] = blank["exit"] = -1
    pieces = blank.repeat(len(chosen))
    pieces["offset"], pieces["length"] = stretches.offsets[chosen], stretches.lengths[chosen]
    pieces["record"] = first_key + chosen
    return pieces


def cut_pieces(whole: Pieces, cuts: Cuts) -> tuple[Pieces, Ints]:
    """The pieces in the order of their letters, and the owner of each."""
    if not len(cuts):
        return whole, np.arange(len(whole))
    owners = np.insert(np.arange(len(whole)), cuts.owners, cuts.owners)
    pieces = whole.take(owners)
    before = cuts.owners + np.arange(len(cuts))  # the piece that leads to each cut
    pieces["exit"][before] = pieces["entry"][before + 1] = cuts.numbers
    pieces["length"][before] = pieces["position"][before + 1] = cuts.positions
    pieces["length"] -= pieces["position"]
    pieces["offset"] += pieces["position"]
    return pieces, owners


def n_steps(lengths: Ints, lanes: int) -> int:
    """How many steps it takes to run pieces of these descending lengths side by side."""
    return int(lengths[::lanes].sum())
