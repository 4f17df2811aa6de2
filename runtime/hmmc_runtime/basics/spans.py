"""Sets of positions, as spans from a start to an end that is excluded."""

from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints, distinct, indices

_AT_ONCE = 1 << 16


class Spans(NamedTuple):
    """They ascend, and none is empty or touches the next."""

    starts: Ints
    ends: Ints

    @classmethod
    def covering(cls, starts: Ints, ends: Ints) -> "Spans":
        """From spans in any order, which may overlap."""
        starts, ends = (np.sort(side[ends > starts], kind="stable") for side in (starts, ends))
        is_apart = starts[1:] > ends[:-1]
        firsts, lasts = np.append(True, is_apart), np.append(is_apart, True)
        return cls(starts[firsts[: len(starts)]], ends[lasts[: len(ends)]])

    @property
    def size(self) -> int:
        return int((self.ends - self.starts).sum())

    def holds(self, positions: Ints) -> Bools:
        return np.asarray(
            np.append(self.ends, -1)[self.starts.searchsorted(positions, "right") - 1] > positions
        )

    def shared_size(self, other: "Spans") -> int:
        """That of `self & other`, in little memory."""
        before, total = np.append(0, np.cumsum(self.ends - self.starts)), 0
        for side, sign in ((other.ends, 1), (other.starts, -1)) if len(self.ends) else ():
            for at in range(0, len(side), _AT_ONCE):
                n_begun = self.starts.searchsorted(part := side[at : at + _AT_ONCE])
                beyond = (self.ends[n_begun - 1] - part).clip(0) * (n_begun > 0)
                total += sign * int((before[n_begun] - beyond).sum())
        return total

    def __or__(self, other: "Spans") -> "Spans":
        return Spans.covering(
            np.append(self.starts, other.starts), np.append(self.ends, other.ends)
        )

    def __and__(self, other: "Spans") -> "Spans":
        starts = distinct(
            np.append(self.starts[other.holds(self.starts)], other.starts[self.holds(other.starts)])
        )
        ends = (each.ends[each.starts.searchsorted(starts, "right") - 1] for each in (self, other))
        return Spans(starts, indices(np.minimum(*ends)))

    def outside(self, stop: int) -> "Spans":
        """The other positions from 0 to `stop`."""
        return Spans.covering(np.append(0, self.ends), np.append(self.starts, stop))
