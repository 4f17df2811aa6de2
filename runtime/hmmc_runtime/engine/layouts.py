"""A single-sequence kernel, with the rows of weights that a data set needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmc_runtime.arrays import Ints, indices
from hmmc_runtime.blueprint import KERNEL, LIVE_KERNEL, Blueprint
from hmmc_runtime.engine.weights import WeightMap
from hmmc_runtime.engine.windows import special_windows
from hmmc_runtime.parameters.words import digits, expand_words
from hmmc_runtime.sequences.dataset import Dataset


@dataclass(frozen=True, slots=True)
class Layout:
    file: str
    n_cells: int
    cost: int  # of a letter, in edges
    weight_map: WeightMap
    cell_names: Ints | None  # by row and cell, the cell of the full lattice, if this is another
    fields: dict[str, Any]  # of hmmc_job


def full_layout(blueprint: Blueprint, data: Dataset) -> Layout:
    graph, alphabet = blueprint.graph, blueprint.alphabet
    (window,), size = graph.window, len(alphabet.symbols)
    n_plain, n_edges = size**window, len(graph.edges)
    keys = np.arange(size, data.highest_code + 1) if window == 1 else special_windows(data, window)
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
    n_rows, n_cells = n_plain + len(keys), len(graph.cell_states)
    return Layout(
        KERNEL,
        n_cells,
        n_edges + 2 * n_cells,
        WeightMap(
            n_edges + n_rows * graph.row_size,
            np.concatenate(slots),
            np.concatenate(shares),
            np.concatenate(entries),
        ),
        None,
        _fields(keys, n_rows, n_rows, data),
    )


def live_layout(blueprint: Blueprint, data: Dataset) -> Layout | None:
    graph, alphabet = blueprint.live_graph, blueprint.alphabet
    if graph is None or data.ambiguous:
        return None
    size = len(alphabet.symbols)
    slots, first, second = indices(graph.terms).reshape(-1, 3).T.copy()
    n_rows = (size + 1) * size
    return Layout(
        LIVE_KERNEL,
        graph.n_cells,
        graph.n_edges + 2 * graph.n_cells,
        WeightMap(n_rows * graph.row_size, slots, np.ones(len(slots)), first, second),
        np.array(graph.cells * (size + 1), dtype=np.int32),
        _fields(alphabet.any_code * alphabet.n_codes + np.arange(size), n_rows, size * size, data),
    )


def _fields(keys: Ints, n_rows: int, n_common_rows: int, data: Dataset) -> dict[str, Any]:
    return {
        "letters": data.letters,
        "ambiguous": data.ambiguous,
        "windows": {"n_keys": len(keys), "keys": keys.astype(np.uint64)},
        "n_rows": n_rows,
        "n_common_rows": n_common_rows,
    }
