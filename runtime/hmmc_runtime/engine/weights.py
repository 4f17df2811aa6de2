"""The map from a model's entries to a kernel's weights, and from their counts back."""

from dataclasses import dataclass

import numpy as np

from hmmc_runtime.arrays import Floats, Ints, logarithm, ratio, sum_by

PADDING = 32  # the kernels load whole vectors

# Multiples of 2^-40 add up exactly, so equal paths tie whatever the order of the additions.
_LOG_GRID = 2.0**40


def grid_logarithm(values: Floats) -> Floats:
    return np.rint(logarithm(values) * _LOG_GRID) / _LOG_GRID


@dataclass(frozen=True, slots=True)
class WeightMap:
    """Weight slots[i] has the term shares[i] * entries[first[i]] * entries[second[i]].

    With `second`, a weight has only one term, and its share is 1.
    """

    n_slots: int
    slots: Ints
    shares: Floats
    first: Ints
    second: Ints | None = None

    def _terms(self, entries: Floats) -> Floats:
        terms = self.shares * entries[self.first]
        return terms if self.second is None else terms * entries[self.second]

    def weights(self, entries: Floats, best: bool = False) -> Floats:
        if best and self.second is not None:
            return self._sums_of_logarithms(entries)
        weights = sum_by(self.slots, self._terms(entries), self.n_slots + PADDING)
        return grid_logarithm(weights) if best else weights

    def _sums_of_logarithms(self, entries: Floats) -> Floats:
        """Each factor is rounded on its own, so that paths tie as they do on the full lattice."""
        logs, weights = grid_logarithm(entries), np.full(self.n_slots + PADDING, -np.inf)
        weights[self.slots] = logs[self.first] + logs[self.second]
        return weights

    def underflows(self, entries: Floats) -> bool:
        """Whether a product of two entries loses digits, which no kernel could notice."""
        if self.second is None:
            return False
        possible = (entries[self.first] > 0) & (entries[self.second] > 0)
        return bool((self._terms(entries)[possible] < np.finfo(float).tiny).any())

    def entry_counts(self, entries: Floats, counts: Floats) -> Floats:
        """A weight's count goes to its terms, in proportion to their values."""
        terms = self._terms(entries)
        flows = counts[self.slots] * ratio(
            terms, sum_by(self.slots, terms, self.n_slots)[self.slots]
        )
        factors = [self.first] if self.second is None else [self.first, self.second]
        return sum(
            (sum_by(factor % len(entries), flows, len(entries)) for factor in factors), np.zeros(1)
        )
