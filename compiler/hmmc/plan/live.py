"""A smaller lattice for a model in which each letter leaves few states alive.

Cell k stands for the k-th state that can emit the current letter. An edge's weight then depends on
two letters, and includes the emission. For CpG islands that makes 4 edges of 64.
"""

import itertools

from hmmc.plan.lattice import Cell, Edge, Lattice, sorted_edges
from hmmc.plan.outline import Outline
from hmmc_runtime.blueprint import END, ONE, START, LiveGraph

MOST_EDGES = 64
MOST_LETTERS = 32


def live_lattice(model: Outline, full: Lattice) -> tuple[Lattice, LiveGraph] | None:
    """None unless the model is first-order and this at least halves its edges."""
    size = full.n_letters
    if model.silent or full.window > 1 or size > MOST_LETTERS:
        return None
    values = model.layout.values
    alive = [
        [state for state, e in model.reading.items() if e.factors or values[e.first + letter] > 0]
        for letter in range(size)
    ]
    n_cells = max(map(len, alive))
    if n_cells**2 > min(MOST_EDGES, full.n_inner // 2):
        return None

    entries = {(source, target): entry for source, target, entry in model.edges}
    pairs = itertools.product(range(n_cells), range(n_cells + 1))
    edges = sorted_edges(
        [Edge(*pair, ONE) for pair in [*pairs, *((START, c) for c in range(n_cells + 1))]]
    )
    cells = tuple(Cell(f"live state {cell + 1}", -1, 0) for cell in range(n_cells))
    lattice = Lattice(size, full.n_codes, 2, cells, n_cells, edges, edges_read=True)

    def state_in(cell: int, letter: int) -> int | None:
        return alive[letter][cell] if letter < size and cell < len(alive[letter]) else None

    terms = []
    for row, (before, letter) in enumerate(itertools.product(range(size + 1), range(size))):
        for slot, edge in enumerate(edges):
            ends = edge.target == n_cells
            source = (
                START if edge.source == START else state_in(edge.source, letter if ends else before)
            )
            target = END if ends else state_in(edge.target, letter)
            if source is not None and target is not None and (source, target) in entries:
                emitted = ONE if ends else model.reading[target].first + letter
                terms.append((row * lattice.row_size + slot, entries[source, target], emitted))
    states = tuple(
        tuple(state_in(cell, letter) or 0 for cell in range(n_cells)) for letter in range(size)
    )
    return lattice, LiveGraph(n_cells, len(edges), lattice.row_size, tuple(terms), states)
