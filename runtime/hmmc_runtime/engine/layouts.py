"""A single-sequence kernel, with the rows of weights that a data set needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmc_runtime.arrays import Ints, indices
from hmmc_runtime.blueprint import Blueprint
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.engine.weights import WeightMap
from hmmc_runtime.engine.windows import special_windows
from hmmc_runtime.parameters.words import digits, expand_words
from hmmc_runtime.sequences.dataset import Dataset
from hmmc_runtime.sequences.gaps import Stretches

_BLOCK_COST = 1 << 27  # in edges; a kernel looks for Ctrl-C between blocks


@dataclass(frozen=True, slots=True)
class Layout:
    n_cells: int
    cost: int  # of a letter, in edges
    weight_map: WeightMap
    fields: dict[str, Any]  # of hmmc_job

    @property
    def longest_block(self) -> int:
        return _BLOCK_COST // self.cost


def make_layout(compiled: Compiled, data: Dataset, stretches: Stretches) -> Layout:
    graph, size = compiled.blueprint.graph, len(compiled.blueprint.alphabet.symbols)
    (window,), n_cells = graph.window, len(graph.cell_states)
    keys = (
        np.arange(size, data.highest_code + 1)
        if window == 1
        else special_windows(data, window, stretches.offsets)
    )
    if (weight_map := compiled.last_weight_map.get(keys.tobytes())) is None:
        weight_map = _weight_map(compiled.blueprint, keys)
        compiled.last_weight_map.clear()
        compiled.last_weight_map[keys.tobytes()] = weight_map
    fields = {
        "letters": data.letters,
        "ambiguous": data.ambiguous,
        "windows": {"n_keys": len(keys), "keys": keys.astype(np.uint64)},
        "n_rows": size**window + len(keys),
    }
    return Layout(n_cells, len(graph.edges) + 2 * n_cells, weight_map, fields)


def _weight_map(blueprint: Blueprint, keys: Ints) -> WeightMap:
    """`keys` are the windows that have rows after those of the plain ones."""
    graph, alphabet = blueprint.graph, blueprint.alphabet
    (window,), size = graph.window, len(alphabet.symbols)
    n_plain, n_edges = size**window, len(graph.edges)
    special = digits(keys, alphabet.n_codes, window)

    emissions = [blueprint.emissions[number] for number in graph.tables]
    slots, entries, shares = [np.arange(n_edges)], [indices(graph.edges)], [np.ones(n_edges)]
    for width, order in {(e.width, e.order): None for e in emissions}:
        tables = [
            table for table, e in enumerate(emissions) if (e.width, e.order) == (width, order)
        ]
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
