"""The probability of a word that may hold ambiguous letters, as a sum over plain words."""

from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, expand_runs, indices, starts_of, sum_by
from hmmc_runtime.structure.alphabet import Alphabet


class Expansion(NamedTuple):
    """P(word owners[i]) has the term shares[i] * table[words[i]]."""

    owners: Ints
    words: Ints
    shares: Floats

    def probabilities(self, table: Floats, n_words: int) -> Floats:
        return sum_by(self.owners, self.shares * table[self.words], n_words)


def expand_words(codes: Ints, order: int, alphabet: Alphabet) -> Expansion:
    """Each row of `codes` is a word after `order` letters of context.

    An ambiguous letter is the sum over what it means, and an ambiguous context the average.
    """
    if not len(codes):
        return Expansion(indices([]), indices([]), np.zeros(0))
    size = len(alphabet.symbols)
    n_meanings = np.concatenate((np.ones(size, dtype=np.int64), alphabet.meanings.sum(axis=1)))
    meanings = np.concatenate((np.arange(size), np.nonzero(alphabet.meanings)[1]))
    first_meaning = starts_of(n_meanings)
    owners: Ints = np.arange(len(codes))
    words: Ints = np.zeros_like(owners)
    for column in indices(codes).T:
        parents, choices = expand_runs(n_meanings[column[owners]])
        owners = owners[parents]
        words = words[parents] * size + meanings[first_meaning[column[owners]] + choices]
    return Expansion(
        owners, words, 1 / n_meanings[codes[:, :order]].prod(axis=1, dtype=float)[owners]
    )


def digits(numbers: Ints, base: int, width: int) -> Ints:
    """One row per number, the most significant digit first."""
    return indices(numbers)[:, None] // base ** np.arange(width - 1, -1, -1) % base
