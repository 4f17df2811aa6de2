"""A path through the model, read in chunks so that its length does not matter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, expand_runs, indices, logarithm, starts_of
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.store import Track
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.blueprint import END, GAP, START


@pickled
@dataclass(slots=True)  # frozen ones take longer to make than a short record takes to decode
class Origin:
    """What a route is a path through."""

    compiled: Compiled
    entries: Floats
    data: Dataset
    priors: Priors | None
    record: int  # in the data; for a pair, that of x


class Runs(NamedTuple):
    starts: Ints
    ends: Ints
    values: Ints


def runs_of(chunks: Iterator[tuple[int, Ints]]) -> Iterator[Runs]:
    """Maximal runs of equal values, from consecutive chunks and their positions."""
    open_start, open_value, end = 0, indices([]), 0
    for at, values in chunks:
        if not len(values):
            continue
        firsts = np.flatnonzero(values[1:] != values[:-1]) + 1
        if not len(open_value) or open_value[0] != values[0]:
            firsts = np.concatenate(([0], firsts))
        starts = np.concatenate((np.full(len(open_value), open_start), at + firsts))
        kinds = np.concatenate((open_value, values[firsts]))
        if len(starts) > 1:
            yield Runs(starts[:-1], starts[1:], kinds[:-1])
        open_start, open_value, end = starts[-1], kinds[-1:], at + len(values)
    if len(open_value):
        yield Runs(indices([open_start]), indices([end]), open_value)


def outside_gaps(runs: Runs) -> Runs:
    kept = runs.values != GAP
    return runs if kept.all() else Runs(*(column[kept] for column in runs))


def by_cell(values: Ints) -> Ints:
    """A table of the cells' values, in which GAP finds GAP."""
    return np.append(values, GAP).astype(np.int32)


def likeliest_cells(posteriors: Floats, labels: Ints) -> Ints:
    """For each row of cells' posteriors, the likeliest cell of the likeliest label."""
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    best = distinct[np.add.reduceat(posteriors[:, order], firsts, axis=1).argmax(axis=1)]
    return indices(np.where(labels == best[:, None], posteriors, -1).argmax(axis=1))


@dataclass(slots=True)
class Route(ABC):
    origin: Origin
    score: float | None  # None if it has to be worked out from the path

    @abstractmethod
    def state_chunks(self) -> Iterator[Ints]: ...

    @abstractmethod
    def cell_chunks(self, sequence: int) -> Iterator[tuple[int, Ints]]:
        """Pairs of a position, and the cells that read the letters from there on."""

    def name(self, sequence: int = 0) -> str:
        return self.origin.data.names[self.origin.record + sequence]

    def states(self) -> Ints:
        return np.concatenate(list(self.state_chunks()), dtype=np.int32)

    def letters_read(self) -> Ints:
        """For each step, how many letters of x and of y."""
        return self.origin.compiled.blueprint.readers[self.states(), 2:]

    def runs(self, cell_values: Ints, sequence: int = 0) -> Iterator[Runs]:
        """The runs of letters whose cells have equal values, in a table from `by_cell`. They
        come in the data's coordinates, if it has any."""
        chunks = ((at, cell_values.take(cells)) for at, cells in self.cell_chunks(sequence))
        data, record = self.origin.data, self.origin.record + sequence
        for runs in map(outside_gaps, runs_of(chunks)):
            yield Runs(*data.coordinates_of(record, runs.starts, runs.ends), runs.values)

    def log_probability(self) -> float:
        return _joint_log_probability(self) if self.score is None else self.score


@pickled
@dataclass(slots=True)
class LetterRoute(Route):
    """A path through one sequence, kept as the cell that reads each letter."""

    cells: Track
    silent_visits: Ints | None = None  # rows of position and cell
    per_letter: bool = False  # posterior decoding need not give a state all of its word

    def cell_chunks(self, sequence: int) -> Iterator[tuple[int, Ints]]:
        return self.cells.chunks()

    def states(self) -> Ints:
        return (
            self.cells.read()
            if self.origin.compiled.blueprint.cells_are_states
            else Route.states(self)
        )

    def state_chunks(self) -> Iterator[Ints]:
        blueprint, visits = self.origin.compiled.blueprint, self.silent_visits
        if blueprint.cells_are_states:
            yield from (cells for _, cells in self.cells.chunks())
            return
        has_words = blueprint.cell_letters.any() and not self.per_letter
        for at, cells in self.cells.chunks():
            begins = (
                np.flatnonzero((blueprint.cell_letters[cells] == 0) | (cells == GAP))
                if has_words
                else np.arange(len(cells))
            )
            visited = cells[begins]
            if visits is not None:
                first, last = np.searchsorted(visits[:, 0], [at + (at > 0), at + len(cells) + 1])
                positions, silent = visits[first:last].T
                visited = np.insert(visited, np.searchsorted(begins, positions - at), silent)
            yield by_cell(blueprint.cell_states)[visited]


@pickled
@dataclass(slots=True)
class StateRoute(Route):
    """A path kept as its states."""

    path: Ints

    def state_chunks(self) -> Iterator[Ints]:
        yield self.path

    def cell_chunks(self, sequence: int) -> Iterator[tuple[int, Ints]]:
        readers = self.origin.compiled.blueprint.readers
        x, y = readers[:, 2], readers[:, 3]
        first_cells = starts_of(x + y)[:-1] + sequence * x
        steps, letters = expand_runs(readers[self.path, 2 + sequence])
        yield 0, first_cells[self.path[steps]] + letters


@pickled
@dataclass(slots=True)
class ColumnRoute(Route):
    """A pair after posterior decoding: a cell for each letter, and the letters that are aligned."""

    cells: tuple[Ints, Ints]
    matches: tuple[Ints, Ints]

    def cell_chunks(self, sequence: int) -> Iterator[tuple[int, Ints]]:
        yield 0, self.cells[sequence]

    def letters_read(self) -> Ints:
        """Before each match and after the last: the other letters of x, then those of y."""
        x, y = (
            np.diff(at, prepend=-1, append=len(cells)) - 1
            for at, cells in zip(self.matches, self.cells, strict=True)
        )
        repeats = np.stack([x, y, np.arange(len(x)) < len(x) - 1], axis=1).ravel()
        return np.tile([[1, 0], [0, 1], [1, 1]], (len(x), 1)).repeat(repeats, axis=0)

    def state_chunks(self) -> Iterator[Ints]:
        read = self.letters_read()
        cells = np.zeros(len(read), dtype=np.int64)
        for sequence in (1, 0):
            cells[read[:, sequence] > 0] = self.cells[sequence]
        yield self.origin.compiled.blueprint.cell_states[cells]


def _joint_log_probability(route: Route) -> float:
    origin, states = route.origin, indices(route.states())
    emissions = origin.compiled.emission_model
    terms = [
        logarithm(_transition_factors(origin, states)),
        *emissions.logarithms(origin.entries, origin.data, origin.record, states),
        *map(logarithm, _prior_factors(route)),
    ]
    return float(sum(each.sum() for each in terms))


def _transition_factors(origin: Origin, states: Ints) -> Floats:
    """Each stretch leads from the start state to the end, as if gaps lay around the record."""
    blueprint, path = origin.compiled.blueprint, np.concatenate(([GAP], states, [GAP]))
    sources = np.where(path[:-1] == GAP, START, path[:-1])
    targets = np.where(path[1:] == GAP, END, path[1:])
    moves = (targets != END) | (blueprint.has_end & ((sources != START) | (len(states) == 0)))
    transitions, size = blueprint.transitions, len(blueprint.states) + 2
    keys = indices(transitions.sources) * size + indices(transitions.targets)
    order = np.argsort(keys)
    found = np.searchsorted(keys, (sources * size + targets)[moves], sorter=order)
    factors: Floats = origin.entries[transitions.first + order[found]]
    return factors


def _prior_factors(route: Route) -> Iterator[Floats]:
    origin = route.origin
    if not origin.priors:
        return
    classes = indices(origin.compiled.blueprint.graph.cell_classes)
    for sequence in range(origin.compiled.blueprint.sequences):
        for at, cells in route.cell_chunks(sequence):
            read = np.flatnonzero(cells != GAP)
            letters = origin.data.offsets[origin.record + sequence] + at + read
            yield origin.priors.at(letters, classes[cells[read]])
