"""The probabilities of the words that one path emits."""

from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, logarithm
from hmmc_runtime.emissions.words import expand_words
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import GAP, Blueprint


def word_logarithms(
    blueprint: Blueprint, entries: Floats, data: Dataset, record: int, states: Ints
) -> Iterator[Floats]:
    in_gap = states == GAP
    sequences = [data.codes(record + i) for i in range(blueprint.sequences)]
    readers = np.where(in_gap[:, None], 0, blueprint.readers[states])
    lengths = np.where(in_gap[:, None], (1, 0), readers[:, 2:])
    read_before = np.cumsum(lengths, axis=0) - lengths
    stretch_starts = np.maximum.accumulate((read_before + lengths) * in_gap[:, None])
    letterless = {emission.first for emission in blueprint.emissions if not emission.has_letters}
    for reader in np.unique(readers[readers[:, 2:].any(axis=1)], axis=0):
        first, context, x, y = reader.tolist()
        if first in letterless:
            continue
        own = (readers == reader).all(axis=1)
        before, starts = read_before[own], stretch_starts[own]
        places = [before[:, :1] + np.arange(-context, x), before[:, 1:] + np.arange(y)]
        words = np.hstack(
            [
                np.where(at < start[:, None], data.alphabet.any_code, codes[at.clip(0)])
                for codes, at, start in zip(sequences, places, starts.T, strict=False)
            ]
        )
        distinct, which = np.unique(words, axis=0, return_inverse=True)
        expansion = expand_words(distinct, context, data.alphabet)
        yield logarithm(expansion.probabilities(entries[first:], len(distinct)))[which.ravel()]
