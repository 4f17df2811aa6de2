"""A weight for each class of cells at each letter: how a kernel takes labels and priors."""

from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, distinct
from hmmc_runtime.pickles import pickled

FEW_ROWS = 1 << 12


@pickled
@dataclass(frozen=True, slots=True)
class Priors:
    """Stretch i begins at letter starts[i] of the data set and has weights[rows[i]]."""

    starts: Ints
    rows: Ints
    weights: Floats  # rows x classes

    def part(self, first: int, stop: int) -> "Priors":
        """For the letters from `first` to `stop` alone."""
        low, high = np.searchsorted(self.starts, [first, stop], side="right")
        return Priors(
            (self.starts[low - 1 : high] - first).clip(0), self.rows[low - 1 : high], self.weights
        )

    def before(self, letter: int) -> "Priors":
        """With nothing known from this letter on."""
        n = int(self.starts.searchsorted(letter))
        used, rows = np.unique(self.rows[:n], return_inverse=True)
        weights = np.vstack([self.weights[used], np.ones(self.weights.shape[1])])
        rows = np.append(rows, len(used)).astype(np.int32)
        return Priors(np.append(self.starts[:n], letter), rows, weights)

    def in_order(self) -> "Priors":
        """The same with a row for each stretch, if so many rows would miss the cache."""
        if len(self.weights) < FEW_ROWS or (np.diff(self.rows) == 1).all():
            return self
        return Priors(
            self.starts, np.arange(len(self.rows), dtype=np.int32), self.weights[self.rows]
        )

    def at(self, letters: Ints, classes: Ints) -> Floats:
        return self.weights[self._rows_at(letters), classes]

    def times(self, other: "Priors | None", first: int, stop: int) -> "Priors":
        """The product, which is right from letter `first` to `stop`."""
        if other is None:
            return self
        inner = [p.starts[slice(*p.starts.searchsorted([first, stop]))] for p in (self, other)]
        starts = distinct(np.concatenate([[0, first], *inner]))
        weights = self.weights[self._rows_at(starts)] * other.weights[other._rows_at(starts)]
        return Priors(starts, np.arange(len(starts), dtype=np.int32), weights)

    def _rows_at(self, letters: Ints) -> Ints:
        return self.rows[np.searchsorted(self.starts, letters, side="right") - 1]
