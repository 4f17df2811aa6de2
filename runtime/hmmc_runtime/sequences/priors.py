"""From labels and priors to a weight for each class of cells at each letter.

Within a label set, a letter that no interval covers weights every label by 1. Anywhere else a
label gets the weight given to it there, or 0. Sets multiply, and so do labels with priors.
"""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hmmc_runtime.arrays import Floats, Ints, expand_runs, indices
from hmmc_runtime.blueprint import Blueprint
from hmmc_runtime.errors import InputError, listing, suggest, warn
from hmmc_runtime.sequences.dataset import Dataset
from hmmc_runtime.sequences.intervals import Annotation, Interval, read_intervals


@dataclass(frozen=True, slots=True)
class Priors:
    """Stretch i begins at letter starts[i] of the data set and has weights[rows[i]]."""

    starts: Ints
    rows: Ints
    weights: Floats  # rows x classes

    def part(self, first: int, stop: int) -> "Priors":
        """For the letters from `first` to `stop` alone."""
        low, high = np.searchsorted(self.starts, [first, stop], side="right")
        return Priors(
            (self.starts[low - 1 : high] - first).clip(0), self.rows[low - 1 : high], self.weights
        )

    def at(self, letters: Ints, classes: Ints) -> Floats:
        stretches = np.searchsorted(self.starts, letters, side="right") - 1
        return self.weights[self.rows[stretches], classes]


@dataclass(frozen=True, slots=True)
class _Column:
    """One label, as given by the labels or by the priors."""

    is_prior: bool
    label_set: int
    label: int


def build_priors(
    blueprint: Blueprint, data: Dataset, labels: Annotation | None, priors: Annotation | None
) -> Priors | None:
    placed = [
        item
        for annotation, is_prior in ((labels, False), (priors, True))
        if annotation is not None
        for item in _place(annotation, is_prior, blueprint, data)
    ]
    if not placed:
        return None
    intervals, firsts, lasts, named = zip(*placed, strict=True)
    columns = {column: index for index, column in enumerate(dict.fromkeys(named))}
    starts = np.unique(indices([0, *firsts, *lasts]))
    first, last = np.searchsorted(starts, [firsts, lasts])
    owners, steps = expand_runs(last - first)
    cells = first[owners] + steps, indices([columns[column] for column in named])[owners]
    weights = np.array([interval.weight for interval in intervals])[owners]

    given = np.full((len(starts), len(columns)), -1.0)
    given[cells] = weights
    if (clashes := np.flatnonzero(given[cells] != weights)).size:
        interval = intervals[owners[clashes[0]]]
        raise InputError(
            f"{interval.place}: {interval.label!r} has probability {interval.weight:g} here, but "
            f"{given[cells][clashes[0]]:g} in an interval that overlaps it"
        )
    distinct, rows = np.unique(given, axis=0, return_inverse=True)
    return Priors(starts, rows.ravel().astype(np.int32), _weigh(blueprint, distinct, list(columns)))


def _weigh(blueprint: Blueprint, given: Floats, columns: list[_Column]) -> Floats:
    graph = blueprint.graph
    _, examples = np.unique(indices(graph.cell_classes), return_index=True)
    states = [blueprint.states[graph.cell_states[cell]] for cell in examples]
    weights = np.ones((len(given), len(examples)))
    for layer in dict.fromkeys((column.is_prior, column.label_set) for column in columns):
        is_prior, label_set = layer
        own = {c.label: i for i, c in enumerate(columns) if (c.is_prior, c.label_set) == layer}
        covered = (given[:, list(own.values())] >= 0).any(axis=1)
        for index, (cell, state) in enumerate(zip(examples, states, strict=True)):
            if state.takes_priors or not is_prior:
                label = state.labels[label_set][graph.cell_letters[cell]]
                weights[covered, index] *= given[covered, own[label]].clip(0) if label in own else 0
    return weights


def _place(
    annotation: Annotation, is_prior: bool, blueprint: Blueprint, data: Dataset
) -> Iterable[tuple[Interval, int, int, _Column]]:
    """Each usable interval with its span among the data set's letters, and its label."""
    records, labels = _RecordIndex(data), LabelIndex(blueprint)
    strangers: Counter[str] = Counter()
    unused: Counter[str] = Counter()
    interval = None
    for interval in read_intervals(annotation, weighted=is_prior):
        if (record := records.find(interval)) is None:
            strangers[str(interval.record)] += 1
            continue
        names = (interval.label, *(interval.other_labels or ()))
        name = next(filter(labels.knows, names), interval.label)
        if interval.other_labels is not None and not labels.knows(name):
            unused[name] += 1
            continue
        column = _Column(is_prior, *labels.find(name, f"{interval.place}: "))
        offset, length = int(data.offsets[record]), int(data.lengths[record])
        if interval.end > length and not is_prior:
            raise InputError(
                f"{interval.place}: the interval ends at {interval.end}, but record "
                f"{data.names[record]!r} has {length} letters"
            )
        first, last = offset + min(interval.start, length), offset + min(interval.end, length)
        yield interval, first, last, column
    what = "priors" if is_prior else "labels"
    if interval is None and isinstance(annotation, str | os.PathLike):
        warn(f"{annotation}: the {what} have no intervals, so every path is allowed")
    if strangers:
        warn(
            f"the {what} for {listing(strangers, 3)} match no record and are ignored; "
            f"the records are {listing(data.names, 3)}"
        )
    if unused:
        warn(f"features of type {listing(unused)} match no label of the model and are ignored")


class _RecordIndex:
    def __init__(self, data: Dataset) -> None:
        self._size = len(data)
        self._exact: dict[str, list[int]] = {}
        self._folded: dict[str, list[int]] = {}
        for index, name in enumerate(data.names):
            self._exact.setdefault(name, []).append(index)
            self._folded.setdefault(name.casefold(), []).append(index)

    def find(self, interval: Interval) -> int | None:
        name = interval.record
        if not isinstance(name, str):
            return int(name) if name in range(self._size) else None
        found = self._exact.get(name) or self._folded.get(name.casefold(), [])
        if len(found) > 1:
            raise InputError(f"{interval.place}: {len(found)} records are named {name!r}")
        return found[0] if found else None


class LabelIndex:
    """Finds a label by `name` or `set:name`. The first set that has a name takes it."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._names = [label for labels in blueprint.label_sets for label in labels.labels]
        self._exact: dict[str, tuple[int, int]] = {}
        for number, label_set in enumerate(blueprint.label_sets):
            for index, label in enumerate(label_set.labels):
                self._exact.setdefault(label, (number, index))
                self._exact.setdefault(f"{label_set.name}:{label}", (number, index))
        self._folded = {name.casefold(): found for name, found in reversed(self._exact.items())}

    def knows(self, name: str) -> bool:
        return name.casefold() in self._folded

    def find(self, name: str, place: str = "") -> tuple[int, int]:
        """The label's set, and its index there."""
        if not self.knows(name):
            raise InputError(f"{place}unknown label {name!r}: {suggest(name, self._names)}")
        return self._exact.get(name) or self._folded[name.casefold()]
