"""Paths through the model, in batches so that their number costs little, and read in chunks so
that their length does not matter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, expand_runs, starts_of
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.runs import Runs, groups, interleaved, runs_of
from hmmc_runtime.engine.silent import silent_ways
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.store import Store
from hmmc_runtime.structure.blueprint import END, GAP, NO_STATE, Blueprint


class Source(NamedTuple):
    """What routes are paths through."""

    compiled: Compiled
    entries: Floats
    data: Dataset
    priors: Priors | None
    is_drawn: bool = False  # whether the data were generated along them


class Visits(NamedTuple):
    """Those to silent cells, as pairs of a place among the routes' cells and the silent cell."""

    store: Store
    bounds: Ints  # of each path's pairs


def by_cell(values: Ints) -> Ints:
    """A table of the cells' values, in which GAP finds GAP and END finds END."""
    return np.append(values, (END, GAP)).astype(np.int32)


def letters_by_state(blueprint: Blueprint) -> Ints:
    """For each sequence, how many letters each state reads. GAP finds one of x, and END none."""
    reads = blueprint.readers[:, 2 : 2 + blueprint.sequences]
    table = np.pad(reads.T, ((0, 0), (0, 2)))
    table[0, GAP] = 1
    return table


@dataclass
class Routes(ABC):
    """A batch of paths, in the order of their records. Each path has a *row* of cells for each
    of its sequences, with the cell that reads each letter."""

    source: Source
    records: Ints  # of each path, in the data; for a pair, that of x
    scores: Floats | None  # None if they have to be worked out from the paths
    numbers: Ints | None  # of sampled or ranked paths, from 1 in each record

    def __len__(self) -> int:
        return len(self.records)

    @property
    def blueprint(self) -> Blueprint:
        return self.source.compiled.blueprint

    @abstractmethod
    def state_chunks(self) -> Iterator[Ints]:
        """The states of all paths in turn, with END after each path."""

    @abstractmethod
    def cell_chunks(self) -> Iterator[tuple[int, Ints]]:
        """Pairs of a place in the rows, which lie end to end, and the cells from there on."""

    @abstractmethod
    def _fields_of_part(self, first: int, stop: int) -> dict[str, Any]: ...

    def part(self, first: int, stop: int) -> Self:
        """Some of the paths, without a copy."""
        if stop - first == len(self):
            return self
        shared: dict[str, Any] = {
            "records": self.records,
            "scores": self.scores,
            "numbers": self.numbers,
        }
        fields: dict[str, Any] = {
            name: None if own is None else own[first:stop] for name, own in shared.items()
        }
        return replace(self, **(fields | self._fields_of_part(first, stop)))

    def grouped(self) -> Iterator[Self]:
        """In parts that fit in memory with room to spare, or else hold a single path."""
        return (self.part(*own) for own in groups(self.row_bounds[:: self.blueprint.sequences]))

    def singly(self) -> Iterator[Self]:
        return (self.part(path, path + 1) for path in range(len(self)))

    @cached_property
    def row_records(self) -> Ints:
        return (self.records[:, None] + np.arange(self.blueprint.sequences)).ravel()

    @cached_property
    def row_bounds(self) -> Ints:
        offsets = self.source.data.offsets
        return starts_of(offsets[self.row_records + 1] - offsets[self.row_records])

    def name(self, sequence: int = 0) -> str:
        """That of the first path's record."""
        return self.source.data.names[int(self.records[0]) + sequence]

    def states(self) -> tuple[Ints, Ints, Ints]:
        """Those of all paths, and where each path's begin and stop."""
        states = np.concatenate(list(self.state_chunks()), dtype=np.int32)
        stops = np.flatnonzero(states == END)
        return states, np.append(0, stops[:-1] + 1), stops

    def letters_read(self) -> tuple[Ints, Ints]:
        """Sequences x steps, the letters read; and each path's last step, which reads none."""
        states, _, stops = self.states()
        return letters_by_state(self.blueprint).take(states, axis=1), stops

    def runs(self, cell_values: Ints) -> Iterator[Runs]:
        """The runs of letters whose cells have equal values, in a table from `by_cell`. They
        come in the data's coordinates, if it has any."""
        return map(self.placed, runs_of(self.cell_chunks(), self.row_bounds, cell_values))

    def placed(self, runs: Runs) -> Runs:
        """In the data's coordinates, if it has any."""
        data = self.source.data
        if data.coordinates is None or not len(runs.rows):
            return runs
        offsets = data.offsets[self.row_records[runs.rows]]
        rows = np.append(offsets + runs.starts, offsets + runs.ends - 1)
        order, spans = rows.argsort(kind="stable"), np.empty((len(rows), 2), np.int64)
        spans[order] = data.coordinates.at(rows[order])
        firsts, lasts = np.split(spans, 2)
        starts, ends = np.minimum(firsts, lasts)[:, 0], np.maximum(firsts, lasts)[:, 1]
        return runs._replace(starts=starts, ends=ends)


@dataclass
class LetterRoutes(Routes):
    """Paths through single sequences, kept as their rows."""

    cells: Store
    bounds: Ints  # of each path in the store
    visits: Visits | None = None  # None if the cells tell them
    per_letter: bool = False  # posterior decoding need not give a state all of its word

    def _fields_of_part(self, first: int, stop: int) -> dict[str, Any]:
        own = slice(first, stop + 1)
        visits = self.visits and self.visits._replace(bounds=self.visits.bounds[own])
        return {"bounds": self.bounds[own], "visits": visits}

    def cell_chunks(self) -> Iterator[tuple[int, Ints]]:
        first, stop = int(self.bounds[0]), int(self.bounds[-1])
        return ((at - first, cells) for at, cells in self.cells.chunks(first, stop))

    def states(self) -> tuple[Ints, Ints, Ints]:
        if not self.blueprint.cells_are_states:
            return super().states()
        cells = self.cells.read(int(self.bounds[0]), int(self.bounds[-1]))
        return cells, self.row_bounds[:-1], self.row_bounds[1:]

    def state_chunks(self) -> Iterator[Ints]:
        ways, chunks = silent_ways(self.source.compiled), self._stored_states()
        return (
            ways.filled(chunks) if ways.exist and not (self.visits or self.per_letter) else chunks
        )

    def _stored_states(self) -> Iterator[Ints]:
        blueprint, done = self.blueprint, int(self.bounds[0])
        has_words = blueprint.cell_letters.any() and not self.per_letter
        begins_word, states = by_cell(blueprint.cell_letters) <= 0, by_cell(blueprint.cell_states)
        for places, unread in self._insertions():
            first = 0
            for at, cells in self.cells.chunks(done, done := int(places[-1])):
                stop = int(places.searchsorted(at + len(cells), side="right"))
                visited, before = cells, places[first:stop] - at
                if has_words:
                    begins = np.flatnonzero(begins_word.take(cells))
                    visited, before = cells[begins], begins.searchsorted(before)
                visited, first = np.insert(visited, before, unread[first:stop]), stop
                visited = visited if blueprint.cells_are_states else states.take(visited)
                yield visited[visited != NO_STATE] if blueprint.durations else visited

    def _insertions(self) -> Iterator[tuple[Ints, Ints]]:
        """What reads no letter, in order: its place among the cells, and a silent cell or END."""
        ends = self.bounds[1:]
        if self.visits is None:
            yield ends, np.full(len(ends), END)
            return
        (store, bounds), first = self.visits, 0
        for at, items in store.chunks(2 * int(bounds[0]), 2 * int(bounds[-1]), unit=2):
            stop = int(bounds[1:].searchsorted((at + len(items)) // 2, side="right"))
            before = bounds[1:][first:stop] - at // 2
            yield (
                np.insert(items[::2], before, ends[first:stop]),
                np.insert(items[1::2], before, END),
            )
            first = stop


@dataclass
class StateRoutes(Routes):
    """Paths kept as their states, with END after each."""

    steps: Store
    bounds: Ints  # of each path in the store

    def _fields_of_part(self, first: int, stop: int) -> dict[str, Any]:
        return {"bounds": self.bounds[first : stop + 1]}

    def state_chunks(self) -> Iterator[Ints]:
        return (own for _, own in self.steps.chunks(int(self.bounds[0]), int(self.bounds[-1])))

    def cell_chunks(self) -> Iterator[tuple[int, Ints]]:
        at = 0
        for group in self.grouped():
            rows = [group._cells_of(sequence) for sequence in range(self.blueprint.sequences)]
            chunks = (cells for own in rows for cells in own)
            if len(rows) > 1 and len(group) > 1:
                parts = [np.concatenate(list(own)) for own in rows]
                chunks = (cells for cells in [interleaved(parts, np.diff(group.row_bounds))])
            for cells in chunks:
                yield at, cells
                at += len(cells)

    def _cells_of(self, sequence: int) -> Iterator[Ints]:
        lengths = letters_by_state(self.blueprint)
        first_cells = self.blueprint.first_cells[:, sequence]
        for states in self.state_chunks():
            steps, letters = expand_runs(lengths[sequence].take(states))
            yield first_cells[states[steps]] + letters


@dataclass
class ColumnRoutes(Routes):
    """Pairs after posterior decoding: their rows, and the letters that are aligned."""

    cells: Ints
    matches: Ints  # for each a letter of each sequence; ~i for a gap before letter i
    match_bounds: Ints

    def _fields_of_part(self, first: int, stop: int) -> dict[str, Any]:
        bounds, size = self.match_bounds[first : stop + 1], self.blueprint.sequences
        return {
            "cells": self.cells[self.row_bounds[size * first] : self.row_bounds[size * stop]],
            "matches": self.matches[bounds[0] : bounds[-1]],
            "match_bounds": bounds - bounds[0],
        }

    def cell_chunks(self) -> Iterator[tuple[int, Ints]]:
        yield 0, self.cells

    def letters_read(self) -> tuple[Ints, Ints]:
        """Before each match and after the last: the other letters of x, then those of y."""
        size, bounds, has_letter = self.blueprint.sequences, self.match_bounds, self.matches >= 0
        places = np.where(has_letter, self.matches, ~self.matches)
        until = np.insert(places, bounds[1:], np.diff(self.row_bounds).reshape(-1, size), axis=0)
        since = np.insert(places + has_letter, bounds[:-1], 0, axis=0)
        repeats = np.column_stack([until - since, np.ones(len(until), np.int64)])
        read = np.tile(np.eye(size, size + 1, dtype=np.int64), len(until))
        read[:, size :: size + 1] = np.insert(has_letter, bounds[1:], False, axis=0).T
        read = read.repeat(repeats.ravel(), axis=1)
        return read, np.flatnonzero(~read.any(axis=0))

    def state_chunks(self) -> Iterator[Ints]:
        read, _ = self.letters_read()
        sequences = (np.arange(len(read) * len(self)) % len(read)).repeat(np.diff(self.row_bounds))
        cells = np.full(read.shape[1], END)
        for sequence in reversed(range(len(read))):
            cells[read[sequence] > 0] = self.cells[sequences == sequence]
        yield by_cell(self.blueprint.cell_states)[cells]
