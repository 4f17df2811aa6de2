"""Bands and tubes, as the ranges of sites that they leave on each diagonal."""

from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Ints, indices
from hmmc_runtime.constraints.tubes import Tubes
from hmmc_runtime.io.dataset import Dataset

_VAST = 1 << 44  # sites; more would not change a plan, and their cost might overflow


@dataclass(frozen=True, slots=True)
class Bands:
    band: int  # or -1
    ranges: Ints  # rows of the first and last i, for each diagonal of each pair with a tube
    firsts: Ints  # each pair's first row, or -1
    widths: Ints  # the most sites on any of each pair's lines
    areas: Ints  # about how many sites each pair has

    def part(self, first: int, stop: int) -> "Bands":
        """For the pairs from `first` to `stop` alone."""
        low, high = (
            int(rows[rows >= 0].min(initial=len(self.ranges)))
            for rows in (self.firsts[first:], self.firsts[stop:])
        )
        firsts = (self.firsts[first:stop] - low).clip(-1)
        return Bands(
            self.band,
            self.ranges[low:high],
            firsts,
            self.widths[first:stop],
            self.areas[first:stop],
        )

    def confines(self, pair: int) -> bool:
        return self.band >= 0 or bool(self.firsts[pair] >= 0)


def extents_of(lengths: Ints, band: int) -> Ints:
    """For rows of lengths: the most positions that each sequence has on a diagonal. See
    allowed_in of pair/bands.h."""
    totals = lengths.sum(axis=1, keepdims=True)
    extents: Ints = np.minimum(lengths, totals - lengths) + 1
    if band < 0:
        return extents
    slack = np.zeros_like(lengths)
    for shift in range(1, lengths.shape[1]):
        other = np.roll(lengths, shift, axis=1)
        slack += np.minimum(lengths, other).clip(max=band) * np.maximum(lengths, other)
    return indices(np.minimum(extents, 2 * slack // totals.clip(1) + 1))


def make_bands(
    data: Dataset, sequences: int, band: int | None = None, tubes: Tubes | None = None
) -> Bands:
    lengths = data.lengths.reshape(-1, sequences)
    n, m = lengths.T[:2]
    band = -1 if band is None else min(band, int(np.sort(lengths)[:, -2].max(initial=-1)) + 1)
    extents = extents_of(lengths, band)
    widths = extents[:, :2].min(axis=1)
    largest = widths * extents[:, 2:].prod(axis=1, dtype=float)
    whole = (lengths + 1.0).prod(axis=1)
    areas = np.minimum(whole, largest * (lengths.sum(axis=1) + 1)).clip(max=_VAST).astype(np.int64)
    firsts, ranges, n_rows = np.full(len(n), -1), [indices([]).reshape(0, 2)], 0
    for pair in range(len(n)):
        if not tubes:
            break
        if (tube := tubes(pair)) is not None:
            ranges.append(_by_diagonal(*tube.spans(int(n[pair]), int(m[pair])), int(m[pair])))
            firsts[pair], n_rows = n_rows, n_rows + len(ranges[-1])
            sites = (np.diff(ranges[-1]) + 1).clip(0, widths[pair])
            widths[pair], areas[pair] = max(sites.max(), 1), min(sites.sum(), areas[pair])
    return Bands(band, np.concatenate(ranges), firsts, widths, areas)


def _by_diagonal(low: Ints, high: Ints, m: int) -> Ints:
    """From the range of j for each i to the range of i for each i + j."""
    i, d = np.arange(len(low)), np.arange(len(low) + m)
    low, high = np.minimum.accumulate(low[::-1])[::-1], np.maximum.accumulate(high)
    return np.stack(
        [np.searchsorted(i + high, d), np.searchsorted(i + low, d, side="right") - 1], axis=1
    )
