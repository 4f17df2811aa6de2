"""The map from a model's entries to a kernel's weights, and from their counts back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, expand_runs, indices, logarithm, ratio, sum_by
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.structure.blueprint import Graph

PADDING = 32  # the kernels load whole vectors

# Multiples of 2^-40 add up exactly, so equal paths tie whatever the order of the additions.
_LOG_GRID = 2.0**40


def grid_logarithm(values: Floats) -> Floats:
    return np.rint(logarithm(values) * _LOG_GRID) / _LOG_GRID


def edge_terms(graph: Graph) -> tuple[Ints, Ints]:
    """The slots and the entries of the terms of the edges' weights."""
    firsts, sizes = indices(graph.edges), np.ones(len(graph.edges), np.int64)
    for slot, stop in graph.tails:
        sizes[slot] = stop - firsts[slot]
    slots, places = expand_runs(sizes)
    return slots, firsts[slots] + places


@dataclass(frozen=True)
class WeightMap:
    """Weight slots[i] has the term shares[i] * entries[sources[i]]."""

    n_slots: int
    slots: Ints
    shares: Floats
    sources: Ints

    @cached_property
    def _sharing(self) -> Ints:
        """The terms that have their weight in common with others."""
        return np.flatnonzero(np.bincount(self.slots)[self.slots] > 1)

    def weights(self, entries: Floats, best: bool = False) -> Floats:
        weights = sum_by(self.slots, self.shares * entries[self.sources], self.n_slots + PADDING)
        return grid_logarithm(weights) if best else weights

    def entry_counts(self, entries: Floats, counts: Floats) -> Floats:
        """A weight's count goes to its terms, in proportion to their values."""
        flows = counts[self.slots]
        if len(sharing := self._sharing):
            slots, terms = (
                self.slots[sharing],
                self.shares[sharing] * entries[self.sources[sharing]],
            )
            flows[sharing] *= ratio(terms, sum_by(slots, terms, self.n_slots)[slots])
        return sum_by(self.sources, flows, len(entries))


@dataclass(frozen=True, slots=True)
class WordEmissions:
    """Words are looked up, so their statistics are just a count for each weight."""

    weight_map: WeightMap
    fields: Fields
    cost: int = 0
    longest_block: int = 1 << 30

    @property
    def n_statistics(self) -> int:
        return self.weight_map.n_slots

    n_counts = n_statistics

    def weights(self, entries: Floats, best: bool, trial: Floats | None = None) -> Fields:
        return {"weights": self.weight_map.weights(entries, best)}

    def counts(self, entries: Floats, statistics: Floats) -> Floats:
        return self.weight_map.entry_counts(entries, statistics)
