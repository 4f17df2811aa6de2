"""The weights of a pair kernel, with the words that a data set needs."""

import numpy as np

from hmmc_runtime.basics.arrays import indices, starts_of
from hmmc_runtime.emissions.weights import WeightMap, WordEmissions, edge_terms
from hmmc_runtime.emissions.windows import special_windows
from hmmc_runtime.emissions.words import digits, expand_words
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import Blueprint

MOST_TERMS = 1 << 25


def pair_tables(blueprint: Blueprint, data: Dataset) -> WordEmissions:
    graph, alphabet = blueprint.graph, blueprint.alphabet
    size = len(alphabet.symbols)
    emissions = [blueprint.emissions[number] for number in graph.tables]
    used = {length for e in emissions for length in (e.x, e.y) if length and data.ambiguous}
    keys = [
        special_windows(data, k, data.offsets[:-1], heads=False) if k in used else indices([])
        for k in range(max(graph.window) + 1)
    ]
    n_words = indices([size**k + len(special) for k, special in enumerate(keys)])
    # An ambiguous word is a sum over plain ones, and a table's entry the product of two such sums.
    expansions = [
        expand_words(
            np.vstack([digits(np.arange(size**k), size, k), digits(special, alphabet.n_codes, k)]),
            0,
            alphabet,
        )
        for k, special in enumerate(keys)
    ]
    if sum(len(expansions[e.x].words) * len(expansions[e.y].words) for e in emissions) > MOST_TERMS:
        raise InputError(
            "the pairs hold too many different words with ambiguous letters for this model: "
            "use fewer pairs at a time"
        )
    starts = len(graph.edges) + starts_of(indices([n_words[e.x] * n_words[e.y] for e in emissions]))
    slots, entries = ([each] for each in edge_terms(graph))
    for start, e in zip(starts, emissions, strict=False):
        x, y = expansions[e.x], expansions[e.y]
        slots.append(start + np.add.outer(x.owners * n_words[e.y], y.owners).ravel())
        entries.append(e.first + np.add.outer(x.words * size**e.y, y.words).ravel())
    every, sources = np.concatenate(slots), np.concatenate(entries) % blueprint.n_entries
    fields = {
        "letters": data.letters,
        "n_words": n_words,
        "first_key": starts_of(indices(list(map(len, keys)))),
        "keys": np.concatenate(keys).astype(np.uint64),
        "table_starts": starts,
        "n_slots": int(starts[-1]),
    }
    return WordEmissions(WeightMap(int(starts[-1]), every, np.ones(len(every)), sources), fields)
