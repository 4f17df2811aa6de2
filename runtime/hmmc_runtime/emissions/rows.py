"""The words of one sequence: a row of weights for each window that a data set has."""

import numpy as np

from hmmc_runtime.basics.arrays import Ints
from hmmc_runtime.emissions.weights import WeightMap, WordEmissions, edge_terms
from hmmc_runtime.emissions.windows import special_windows
from hmmc_runtime.emissions.words import digits, expand_words
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import ONE, Blueprint


class WordRows:
    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint = blueprint
        self._last: tuple[bytes, WeightMap] | None = None  # most data sets have the same windows

    def on(self, data: Dataset, starts: Ints) -> WordEmissions:
        (window,), size = self._blueprint.graph.window, len(self._blueprint.alphabet.symbols)
        keys = (
            np.arange(size, data.highest_code + 1)
            if window == 1
            else special_windows(data, window, starts)
        )
        if (last := self._last) is None or last[0] != keys.tobytes():
            last = self._last = keys.tobytes(), _weight_map(self._blueprint, keys)
        fields = {
            "letters": data.letters,
            "ambiguous": data.ambiguous,
            "windows": {"n_keys": len(keys), "keys": keys.astype(np.uint64)},
            "n_rows": size**window + len(keys),
        }
        return WordEmissions(last[1], fields)


def _weight_map(blueprint: Blueprint, keys: Ints) -> WeightMap:
    """`keys` are the windows that have rows after those of the plain ones."""
    graph, alphabet = blueprint.graph, blueprint.alphabet
    (window,), size = graph.window, len(alphabet.symbols)
    n_plain, n_edges = size**window, len(graph.edges)
    special = digits(keys, alphabet.n_codes, window)

    emissions = [blueprint.emissions[number] for number in graph.tables]
    slots, entries = ([each] for each in edge_terms(graph))
    shares = [np.ones(len(slots[0]))]
    shapes = [(e.width, e.order) if e.has_letters else None for e in emissions]
    for shape in dict.fromkeys(shapes):
        tables = [table for table, own in enumerate(shapes) if own == shape]
        if shape is None:  # these weigh every letter by 1
            slots.append(
                np.add.outer(
                    n_edges + np.arange(n_plain + len(keys)) * graph.row_size, tables
                ).ravel()
            )
            entries.append(np.full(len(slots[-1]), ONE))
            shares.append(np.ones(len(slots[-1])))
            continue
        width, order = shape
        owners, words, parts = expand_words(special[:, -width:], order, alphabet)
        rows = np.concatenate((np.arange(n_plain), n_plain + owners))
        words = np.concatenate((np.arange(n_plain) % size**width, words))
        slots.append(np.add.outer(n_edges + rows * graph.row_size, tables).ravel())
        entries.append(np.add.outer(words, [emissions[table].first for table in tables]).ravel())
        shares.append(np.concatenate((np.ones(n_plain), parts)).repeat(len(tables)))
    return WeightMap(
        n_edges + (n_plain + len(keys)) * graph.row_size,
        np.concatenate(slots),
        np.concatenate(shares),
        np.concatenate(entries) % blueprint.n_entries,
    )
