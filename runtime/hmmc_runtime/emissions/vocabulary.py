"""The tables of a pair kernel. Each has an axis of words for each sequence.

The engine sees only plain words. A *vocabulary* adds the ambiguous ones that some pairs hold, and
widens the tables for them. Those grow with its square, so many pairs may need several.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, distinct, indices, ratio, starts_of
from hmmc_runtime.emissions.weights import PADDING, WeightMap, edge_terms, grid_logarithm
from hmmc_runtime.emissions.windows import special_windows_in
from hmmc_runtime.emissions.words import digits, expand_words
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.structure.blueprint import Blueprint

_FURTHER_SLOTS = 1 << 18  # of a vocabulary that several pairs share; its tables stay in the cache
_LARGEST_DENSE = 1 << 20


class PairTables:
    """Its statistics are a count for each weight, then its share in those of ambiguous words."""

    cost = 0
    longest_block = 1 << 30

    def __init__(self, blueprint: Blueprint, data: Dataset) -> None:
        self.alphabet, self._data, graph = blueprint.alphabet, data, blueprint.graph
        self._sequences, self.n_edges = blueprint.sequences, len(graph.edges)
        emissions = [blueprint.emissions[number] for number in graph.tables]
        self.reads, self.longest_word = [e.reads for e in emissions], max(graph.window)
        slots, entries = edge_terms(graph)
        spans = [np.arange(span.start, span.stop) for span in map(blueprint.span_of, emissions)]
        self.n_counts = self.n_edges + sum(map(len, spans))
        slots = np.append(slots, np.arange(self.n_edges, self.n_counts))
        sources = np.concatenate([entries, *spans]) % blueprint.n_entries
        self._map = WeightMap(self.n_counts, slots, np.ones(len(slots)), sources)
        self.n_statistics = self.n_counts * (2 if data.ambiguous else 1)
        self.fields: Fields = {"letters": data.letters}

    def weights(self, entries: Floats, best: bool, trial: Floats | None = None) -> Fields:
        """Always probabilities: a vocabulary has yet to sum them."""
        return {"weights": self._map.weights(entries)}

    def counts(self, entries: Floats, statistics: Floats) -> Floats:
        return self._map.entry_counts(entries, statistics.reshape(-1, self.n_counts).sum(axis=0))

    def vocabularies(self, pairs: Ints) -> Iterator[tuple[slice, "Vocabulary"]]:
        """For runs of these pairs, which ascend."""
        first, length = 0, 1 if self._data.ambiguous else len(pairs)
        while first < len(pairs):
            stop, vocabulary = first, None
            while stop < len(pairs):
                wider = self._extended(vocabulary, pairs[stop : stop + length])
                if vocabulary and wider.n_slots > max(self._most_slots, vocabulary.n_slots):
                    break
                if wider.n_slots > self._most_slots and length > 1:
                    length //= 2
                    continue
                vocabulary, stop = wider, min(stop + length, len(pairs))
                length = stop - first
            assert vocabulary
            yield slice(first, stop), vocabulary
            first, length = stop, stop - first

    @cached_property
    def _most_slots(self) -> int:
        return 2 * self.n_counts + _FURTHER_SLOTS

    def _extended(self, known: "Vocabulary | None", pairs: Ints) -> "Vocabulary":
        keys = [*known.keys] if known else [indices([])] * (self.longest_word + 1)
        offsets = self._data.offsets[pairs[0] * self._sequences :]
        offsets = offsets[: (pairs[-1] + 1 - pairs[0]) * self._sequences + 1]
        for size in {
            size for reads in self.reads for size in reads if size and self._data.ambiguous
        }:
            found = special_windows_in(
                self._data, size, offsets[:-1], int(offsets[-1]), heads=False
            )
            keys[size] = distinct(np.append(keys[size], found))
        return Vocabulary(self, keys)


class Vocabulary:
    """`keys` has the ambiguous words of each length."""

    def __init__(self, tables: PairTables, keys: list[Ints]) -> None:
        self._tables, self.keys, self._size = tables, keys, len(tables.alphabet.symbols)
        n_words = [self._size**k + len(special) for k, special in enumerate(keys)]
        self._shapes = [[n_words[k] for k in reads] for reads in tables.reads]
        self._starts = tables.n_edges + starts_of(indices([*map(math.prod, self._shapes)]))
        self.n_slots = int(self._starts[-1])
        self.is_plain = self.n_slots == tables.n_counts
        self.fields: Fields = {
            "n_words": indices(n_words),
            "first_key": starts_of(indices([*map(len, keys)])),
            "keys": np.concatenate(keys).astype(np.uint64),
            "table_starts": self._starts,
            "n_slots": self.n_slots,
        }

    def weights(self, plain: Floats, best: bool) -> Floats:
        weights = plain if self.is_plain else self._widened(plain)
        return grid_logarithm(weights) if best else weights

    def statistics(self, plain: Floats, counts: Floats) -> Floats:
        """Those of PairTables. An ambiguous word's count goes to the plain ones in proportion."""
        tables = self._tables
        found = np.zeros(tables.n_statistics)
        if self.is_plain:
            found[: tables.n_counts] = counts
            return found
        found[: tables.n_edges] = counts[: tables.n_edges]
        rates, sums = ratio(counts, self._widened(plain)[: self.n_slots]), self._sums()
        for reads, shape, narrow, wide in self._each_table():
            corner, own = tuple(slice(self._size**k) for k in reads), rates[wide].reshape(shape)
            found[narrow], own[corner] = counts[wide].reshape(shape)[corner].ravel(), 0
            shares = _along_each_axis([sums[k].T for k in reads], own) * plain[narrow]
            found[tables.n_counts :][narrow] = shares
        return found

    def _widened(self, plain: Floats) -> Floats:
        weights, sums = np.zeros(self.n_slots + PADDING), self._sums()
        weights[: self._tables.n_edges] = plain[: self._tables.n_edges]
        for reads, _, narrow, wide in self._each_table():
            weights[wide] = _along_each_axis([sums[k] for k in reads], plain[narrow])
        return weights

    def _each_table(self) -> Iterator[tuple[tuple[int, ...], list[int], slice, slice]]:
        """What it reads, its shape, and its slots without and with ambiguous words."""
        at = self._tables.n_edges
        for number, reads in enumerate(self._tables.reads):
            narrow = slice(at, at := at + self._size ** sum(reads))
            yield reads, self._shapes[number], narrow, slice(*self._starts[number : number + 2])

    def _sums(self) -> dict[int, Any]:
        """For each length, a matrix with a 1 wherever a word may mean a plain one."""
        alphabet, matrices = self._tables.alphabet, {}
        for k in {k for reads in self._tables.reads for k in reads}:
            plain = np.arange(n := self._size**k)
            special = expand_words(digits(self.keys[k], alphabet.n_codes, k), 0, alphabet)
            ones = np.append(plain, n + special.owners), np.append(plain, special.words)
            if math.prod(shape := (n + len(self.keys[k]), n)) <= _LARGEST_DENSE:
                matrices[k] = np.zeros(shape)
                matrices[k][ones] = 1
            else:
                from scipy.sparse import csr_array  # slow to load

                matrices[k] = csr_array((np.ones(len(ones[0])), ones), shape)
        return matrices


def _along_each_axis(matrices: list[Any], table: Floats) -> Floats:
    for matrix in matrices:  # each turn moves the first axis to the end
        table = table.reshape(matrix.shape[1], -1).T @ matrix.T
    return table.ravel()
