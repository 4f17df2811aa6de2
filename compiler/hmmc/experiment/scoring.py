"""How near a trained model is to the one that generated the data."""

import math
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from hmmc.experiment.evaluation import Agreement
from hmmc.experiment.exchange import LabelExchange, shared_letters
from hmmc.experiment.symmetry import Symmetry
from hmmc_runtime import Dataset
from hmmc_runtime.basics.arrays import Bools, Floats, Ints, expand_runs, indices, starts_of, sum_by
from hmmc_runtime.errors import ImpossibleRecordError
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.terms import entries_of
from hmmc_runtime.toolkit.parts import Compiled, DatasetBuilder, Routes, open_engine

_MOST_BINS = 1 << 20


class Score(NamedTuple):
    """An error is NaN if nothing of its kind trains."""

    sensitivity: float
    specificity: float
    performance: float
    transition_error: float
    emission_error: float


class Confusion(NamedTuple):
    """How many letters each pair of a true and a decoded cell has."""

    true: Ints
    decoded: Ints
    letters: Floats


def dataset_of(routes: list[Routes], settings: Settings) -> Dataset:
    """The records that were generated along these routes."""
    blueprint = routes[0].blueprint
    builder = DatasetBuilder(blueprint.alphabet, settings.buffer_memory, blueprint.columns)
    for batch in routes:
        data = batch.source.data
        for record in batch.row_records.tolist():
            builder.begin(data.names[record])
            if data.rows is None:
                builder.add_codes(data.codes(record).tobytes())
            else:
                rows = data.rows.read(*data.offsets[record : record + 2].tolist())
                builder.add_rows(rows, data.codes(record))
    return builder.finish()


class HeldOut:
    """Generated records that training does not see."""

    def __init__(self, routes: list[Routes], settings: Settings) -> None:
        self._routes, self._settings = routes, settings
        self._compiled = routes[0].source.compiled
        self._engine = open_engine(self._compiled, dataset_of(routes, settings), settings)
        self._n_cells = len(self._compiled.blueprint.cell_letters)
        true_cells = self._cells(routes)
        self.letters_by_cell = np.bincount(true_cells, minlength=self._n_cells).astype(float)
        self._rows = true_cells * self._n_cells

    def confusion(self, entries: Floats) -> Confusion:
        """By Viterbi decoding. It leaves out the records that have no path."""
        try:
            found = self._engine.routes(entries, None, 0, states=True)
            pairs = self._rows + self._cells(found)
        except ImpossibleRecordError:  # training without pseudocounts can leave zeros
            possible = np.flatnonzero(np.isfinite(self._engine.score(entries)))
            if not len(possible):
                return Confusion(indices([]), indices([]), np.zeros(0))
            singles = [one for batch in self._routes for one in batch.singly()]
            return HeldOut([singles[i] for i in possible], self._settings).confusion(entries)
        if self._n_cells**2 <= _MOST_BINS:  # counting is far quicker than sorting
            counts = np.bincount(pairs)
            keys = np.flatnonzero(counts)
            letters = counts[keys]
        else:
            keys, letters = np.unique(pairs, return_counts=True)
        return Confusion(keys // self._n_cells, keys % self._n_cells, letters.astype(float))

    def _cells(self, routes: Iterable[Routes]) -> Ints:
        chunks = [cells for batch in routes for _, cells in batch.cell_chunks()]
        return np.concatenate([indices([]), *chunks])


class Judge:
    """`trains` marks the entries that training can move. `label` is a set and an index in it."""

    def __init__(
        self, compiled: Compiled, truth: Floats, trains: Bools, label: tuple[int, int] | None
    ) -> None:
        self._compiled, self._truth, self._trains, self._label = compiled, truth, trains, label
        self._symmetry = Symmetry(compiled.blueprint, truth, trains)
        self._cell_labels = compiled.blueprint.cell_labels[label[0] if label else 0]
        self._exchange = LabelExchange(
            compiled.blueprint, self._cell_labels, self._symmetry.emission_kinds
        )
        self._first_cells = starts_of(compiled.blueprint.readers[:, 2:].sum(axis=1))
        blueprint = compiled.blueprint
        by_emission = [entries_of(blueprint, each) for each in blueprint.emissions]
        emissions = indices([-1 if s.emission is None else s.emission for s in blueprint.states])
        widths = indices([*map(len, by_emission), 0])
        # A state's entries are that many of the list, from its first on.
        self._listed, self._widths = np.concatenate(by_emission), widths[emissions]
        self._firsts = starts_of(widths)[emissions]
        # One state for each emission, so that a shared emission counts once.
        emitting = np.flatnonzero(self._widths)
        examples = emitting[np.unique(emissions[emitting], return_index=True)[1]]
        owners, self._words = expand_runs(self._widths[examples])
        self._owners = examples[owners]
        self._true_words = self._listed[self._firsts[self._owners] + self._words]

    @property
    def has_errors(self) -> bool:
        """Whether any probability that the states use can move."""
        edges = self._compiled.entry_map.transitions
        return bool(self._trains[edges].any() or self._trains[self._true_words].any())

    @property
    def symmetric_states(self) -> list[str]:
        return [self._compiled.blueprint.state_name(i) for i in self._symmetry.movable.tolist()]

    @property
    def exchangeable_labels(self) -> list[str]:
        label_set = self._compiled.blueprint.label_sets[self._label[0] if self._label else 0]
        return [label_set.labels[index] for index in self._exchange.movable.tolist()]

    def score(self, entries: Floats, held_out: HeldOut) -> Score:
        compiled, confusion = self._compiled, held_out.confusion(entries)
        order = self._symmetry.best_order(self._gains(entries, confusion))
        parts = np.argsort(order)[compiled.blueprint.cell_states[confusion.decoded]]
        cells = self._first_cells[parts] + compiled.blueprint.cell_letters[confusion.decoded]
        true, decoded = self._cell_labels[confusion.true], self._cell_labels[cells]
        renamed, stand_ins = self._exchange.best(true, decoded, confusion.letters)
        agreements = self._agreements(true, renamed[decoded], confusion.letters, held_out)
        sensitivity = fmean([each.sensitivity or 0 for each in agreements] or [0])
        specificity = fmean([each.specificity or 0 for each in agreements] or [0])

        first_edge = compiled.blueprint.transitions.first
        edges = self._symmetry.edges(order)
        return Score(
            sensitivity,
            specificity,
            sensitivity * specificity,
            self._error(first_edge + np.arange(len(edges)), entries[first_edge + edges]),
            self._error(
                self._true_words,
                entries[self._listed[self._firsts[order[stand_ins[self._owners]]] + self._words]],
            ),
        )

    def _error(self, places: Ints, trained: Floats) -> float:
        """Numbers past 1 count by their relative error, or one stray size would hide all else."""
        truth = self._truth[places]
        scales = np.maximum(abs(trained), abs(truth)).clip(1)
        differences = (abs(trained - truth) / scales)[self._trains[places]]
        return float(differences.mean()) if len(differences) else math.nan

    def _agreements(
        self, true: Ints, decoded: Ints, letters: Floats, held_out: HeldOut
    ) -> list[Agreement]:
        """For the chosen label, or else for each label that the held-out records have."""
        labels, size = self._cell_labels, int(self._cell_labels.max()) + 1
        real = sum_by(labels, held_out.letters_by_cell, size)
        found = sum_by(decoded, letters, size)
        both = sum_by(decoded, np.where(true == decoded, letters, 0), size)
        table = indices([both, found - both, real - both, real.sum() - real - found + both]).T
        chosen = [self._label[1]] if self._label else np.flatnonzero(real)
        return [Agreement(*row) for row in table[chosen].tolist()]

    def _gains(self, entries: Floats, confusion: Confusion) -> Floats:
        """The letters that each true and trained state share. Nearer emissions break ties."""
        compiled, movable = self._compiled, self._symmetry.movable
        true, decoded = (compiled.blueprint.cell_states[cells] for cells in confusion[:2])
        gains = shared_letters(movable, len(self._widths), true, decoded, confusion.letters)
        for width in set(self._widths[movable].tolist()) - {0}:
            alike = np.flatnonzero(self._widths[movable] == width)
            words = self._listed[self._firsts[movable[alike], None] + np.arange(width)]
            distances = cdist(self._truth[words], entries[words], "cityblock")
            gains[np.ix_(alike, alike)] -= distances / (max(width, distances.max()) * len(movable))
        return gains
