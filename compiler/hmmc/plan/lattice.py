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
from hmmc_runtime.structure.varying import varying_transitions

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
    entry: int | None  # None within a state's word or stay
    stop: int | None = None  # as in a Link


class Chain(NamedTuple):
    first: int
    length: int  # in cells
    period: int  # the letters of its word


@dataclass(frozen=True)
class Lattice:
    """An edge's place in `edges` is the slot of its weight."""

    n_letters: int
    n_codes: int
    window: int
    cells: tuple[Cell, ...]
    n_reading: int
    edges: tuple[Edge, ...]  # in the order of `sorted_edges`
    long_minima: tuple[Chain, ...] = ()
    varying: tuple[int, ...] = ()  # the entries whose weights vary along a record

    @property
    def chains(self) -> tuple[Chain, ...]:
        """Those that get sweeps of their own; written out, they need none."""
        return () if self.unrolled else self.long_minima

    @property
    def n_open(self) -> int:
        return self.chains[0].first if self.chains else self.n_reading

    @property
    def first_phases(self) -> list[int]:
        return [0, *itertools.accumulate(chain.period for chain in self.chains)]

    @property
    def longest_sweep(self) -> int:
        return min((chain.length - 1 for chain in self.chains), default=0)

    @cached_property
    def varying_places(self) -> list[int]:
        """For each edge, its place among those that vary, or -1."""
        places = {entry: place for place, entry in enumerate(self.varying)}
        return [places.get(entry, -1) for entry in self.entries]

    @property
    def varying_edges(self) -> list[int]:
        return [*map(self.entries.index, self.varying)]

    @property
    def tails(self) -> tuple[tuple[int, int], ...]:
        return tuple((slot, edge.stop) for slot, edge in enumerate(self.edges) if edge.stop)

    @cached_property
    def n_inner(self) -> int:
        return self.first_edges[len(self.cells)]

    @cached_property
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
        is_full = n_into_reading >= DENSE_FROM * self.n_reading * len(self.cells)
        return is_full and not (self.unrolled or self.chains or self.varying)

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
        return not (self.unrolled or self.dense or self.chains)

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
    cells: list[Cell] = []
    nodes, sizes = model.nodes, [emission.x for emission in model.reading]
    for node, emission, size in zip(nodes.reading, model.emission_numbers, sizes, strict=True):
        for letter in range(size):
            table = tables.setdefault(emission, len(tables)) if letter == size - 1 else -1
            name = node.name if size == 1 else f"{node.name}, letter {letter + 1}"
            cells.append(Cell(name, table, model.classes[len(cells)]))
    cells += [Cell(node.name, -1, 0) for node in nodes.silent]

    starts = [0, *itertools.accumulate(sizes + [1] * len(nodes.silent))]
    first = dict(enumerate(starts)) | {END: len(cells)}
    last = {node: stop - 1 for node, stop in enumerate(starts[1:])} | {START: START}
    edges = [Edge(cell - 1, cell, None) for cell, (_, letter) in enumerate(model.letters) if letter]
    edges += [Edge(last[link.source], first[link.target], *link[2:]) for link in nodes.links]
    chains = [Chain(first[c.start], len(c) * sizes[c.start], sizes[c.start]) for c in nodes.chains]

    window = max(emission.width for emission in model.reading)
    alphabet = model.alphabet
    varying = varying_transitions(model.varying, model.n_columns) if model.varying else []
    lattice = Lattice(
        len(alphabet.symbols),
        alphabet.n_codes,
        window,
        tuple(cells),
        len(model.letters),
        sorted_edges(edges),
        tuple(chains),
        tuple(model.transitions.first + i for i in varying),
    )
    graph = Graph(
        window=(window,),
        row_size=lattice.row_size,
        edges=lattice.entries,
        tables=tuple(tables),
        cell_states=model.cell_states,
        cell_letters=tuple(letter for _, letter in model.letters),
        cell_classes=model.classes,
        tails=lattice.tails,
    )
    return lattice, graph
