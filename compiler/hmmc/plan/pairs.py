"""The graph that the kernel for two or more sequences runs on: one cell for each node."""

import itertools
from dataclasses import dataclass

from hmmc.plan.lattice import Cell, Edge, Lattice, sorted_edges
from hmmc.plan.outline import Outline
from hmmc_runtime.structure.blueprint import END, Graph


@dataclass(frozen=True, slots=True)
class Words:
    """What the reading cells read. A lag is a number of letters of each sequence."""

    lags: tuple[tuple[int, ...], ...]
    cell_lags: tuple[int, ...]
    cell_tables: tuple[int, ...]
    first_letters: tuple[int, ...]
    letter_classes: tuple[int, ...]

    @property
    def reach(self) -> int:
        return max(map(sum, self.lags))

    @property
    def only_sides(self) -> list[int]:
        """For each lag the one sequence that it reads, or -1."""
        return [lag.index(sum(lag)) if sum(lag) in lag else -1 for lag in self.lags]

    @property
    def n_classes(self) -> int:
        return max(self.letter_classes) + 1


def pair_lattice(model: Outline) -> tuple[Lattice, Words, Graph]:
    nodes = [*model.nodes.reading, *model.nodes.silent]
    edges = sorted_edges(
        [
            Edge(link.source, len(nodes) if link.target == END else link.target, *link[2:])
            for link in model.nodes.links
        ]
    )
    named = tuple(Cell(node.name, -1, 0) for node in nodes)
    lattice = Lattice(
        len(model.alphabet.symbols), model.alphabet.n_codes, 1, named, len(model.reading), edges
    )

    lags: dict[tuple[int, ...], int] = {}
    tables: dict[int, int] = {}
    cell_lags = tuple(lags.setdefault(e.reads, len(lags)) for e in model.reading)
    cell_tables = tuple(tables.setdefault(e, len(tables)) for e in model.emission_numbers)
    first_letters = (0, *itertools.accumulate(sum(e.reads) for e in model.reading))
    graph = Graph(
        window=tuple(map(max, zip(*lags, strict=True))),
        row_size=0,
        edges=lattice.entries,
        tables=tuple(tables),
        cell_states=model.cell_states,
        cell_letters=tuple(letter for _, letter in model.letters),
        cell_classes=model.classes,
        tails=lattice.tails,
    )
    return lattice, Words(tuple(lags), cell_lags, cell_tables, first_letters, model.classes), graph
