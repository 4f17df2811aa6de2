"""The graph that the kernel of a single-sequence model runs on.

A state that reads several letters becomes a chain of cells, one per letter, with its emission on
the last. So every cell reads one letter or none, and a column depends only on the one before.
"""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hmmc.plan.outline import Outline
from hmmc_runtime.structure.blueprint import END, ONE, START, Graph

MOST_UNROLLED_CELLS = 64
MOST_UNROLLED_EDGES = 160
DENSE_FROM = 0.4  # of all possible edges; a matrix costs less per edge than a list


class Cell(NamedTuple):
    name: str
    table: int  # or -1
    label_class: int


class Edge(NamedTuple):
    source: int  # a cell, or START
    target: int  # a cell, or the number of cells for the end
    entry: int | None  # None within a state's word


@dataclass(frozen=True)
class Lattice:
    """An edge's place in `edges` is the slot of its weight."""

    n_letters: int
    n_codes: int
    window: int
    cells: tuple[Cell, ...]
    n_reading: int
    edges: tuple[Edge, ...]  # in the order of `sorted_edges`

    @cached_property
    def n_inner(self) -> int:
        return self.first_edges[len(self.cells)]

    @property
    def entries(self) -> tuple[int, ...]:
        return tuple(ONE if edge.entry is None else edge.entry for edge in self.edges)

    @property
    def n_classes(self) -> int:
        return max(cell.label_class for cell in self.cells) + 1

    @property
    def n_constants(self) -> int:
        return len(self.edges)

    @property
    def n_tables(self) -> int:
        return max(cell.table for cell in self.cells) + 1

    @property
    def row_size(self) -> int:
        return padded_row(self.n_tables)

    @property
    def unrolled(self) -> bool:
        return len(self.cells) <= MOST_UNROLLED_CELLS and self.n_inner <= MOST_UNROLLED_EDGES

    @property
    def dense(self) -> bool:
        n_into_reading = self.first_edges[self.n_reading]
        return not self.unrolled and n_into_reading >= DENSE_FROM * self.n_reading * len(self.cells)

    @property
    def complete(self) -> bool:
        sources = self.edge_sources[: self.first_edges[self.n_reading]]
        return self.dense and sources == list(range(len(self.cells))) * self.n_reading

    @property
    def own_tables(self) -> bool:
        return all(cell.table == i for i, cell in enumerate(self.cells[: self.n_reading]))

    @cached_property
    def first_edges(self) -> list[int]:
        counts = [0] * (len(self.cells) + 1)
        for edge in self.edges:
            counts[edge.target] += edge.source != START
        return [0, *itertools.accumulate(counts)]

    @property
    def edge_sources(self) -> list[int]:
        return [edge.source for edge in self.edges if edge.source != START]

    @property
    def start_edges(self) -> list[int]:
        slots = {edge.target: slot for slot, edge in enumerate(self.edges) if edge.source == START}
        return [slots.get(cell, -1) for cell in range(len(self.cells) + 1)]

    @property
    def sparse(self) -> bool:
        return not (self.unrolled or self.dense)

    @cached_property
    def onward_edges(self) -> list[int]:
        """The slots of the edges between a column and the next, by source."""
        slots = range(self.first_edges[self.n_reading])
        return sorted(slots, key=lambda slot: self.edges[slot].source)

    @property
    def onward_targets(self) -> list[int]:
        return [self.edges[slot].target for slot in self.onward_edges]

    @property
    def first_onward(self) -> list[int]:
        counts = Counter(self.edges[slot].source for slot in self.onward_edges)
        return [0, *itertools.accumulate(counts[cell] for cell in range(len(self.cells)))]

    @property
    def leaving(self) -> list[bool]:
        sources = {edge.source for edge in self.edges if edge.target < self.n_reading}
        return [cell in sources for cell in range(len(self.cells))]


def padded_row(size: int) -> int:
    """So that a row is a whole number of vectors, or a vector a whole number of rows."""
    return next((padded for padded in (1, 2, 4) if size <= padded), -(-size // 8) * 8)


def sorted_edges(edges: list[Edge]) -> tuple[Edge, ...]:
    """By target, with those from the start last. The sort is stable, and ties go to the first."""
    return tuple(sorted(edges, key=lambda edge: (edge.source == START, edge.target)))


def full_lattice(model: Outline) -> tuple[Lattice, Graph]:
    tables: dict[int, int] = {}
    cells = []
    for (state, letter), label_class in zip(model.letters, model.classes, strict=True):
        name = model.states[state].name
        emission = model.states[state].emission
        size = model.reading[state].x
        assert emission is not None
        table = tables.setdefault(emission, len(tables)) if letter == size - 1 else -1
        cells.append(
            Cell(name if size == 1 else f"{name}, letter {letter + 1}", table, label_class)
        )
    cells += [Cell(model.states[state].name, -1, 0) for state in model.silent]

    cell_states = model.cell_states
    last = {START: START} | {state: cell for cell, state in enumerate(cell_states)}
    first = {END: len(cells)} | {
        state: cell for cell, state in reversed(list(enumerate(cell_states)))
    }
    edges = [Edge(cell - 1, cell, None) for cell, (_, letter) in enumerate(model.letters) if letter]
    edges += [Edge(last[source], first[target], entry) for source, target, entry in model.edges]

    window = max(emission.width for emission in model.reading.values())
    alphabet = model.alphabet
    lattice = Lattice(
        len(alphabet.symbols),
        alphabet.n_codes,
        window,
        tuple(cells),
        len(model.letters),
        sorted_edges(edges),
    )
    graph = Graph(
        window=(window,),
        row_size=lattice.row_size,
        edges=lattice.entries,
        tables=tuple(tables),
        cell_states=cell_states,
        cell_letters=tuple(letter for _, letter in model.letters),
        cell_classes=model.classes,
    )
    return lattice, graph
