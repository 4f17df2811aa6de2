"""From labels and priors to a weight for each class of cells at each letter.

Within a label set, a letter that no interval covers weights every label by 1. Anywhere else a
label gets the weight given to it there, or 0. Sets multiply, and so do labels with priors.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import TINY, Bools, Floats, Ints, distinct, expand_runs, indices
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.interval_table import IntervalTable, read_table
from hmmc_runtime.io.intervals import Annotation
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.labels import LabelIndex

_FEW = 1 << 12
_LOST = "the priors of several label sets multiply to less than 1e-308 here: raise them, or write 0"


@pickled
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

    def in_order(self) -> "Priors":
        """The same with a row for each stretch, if so many rows would miss the cache."""
        if len(self.weights) < _FEW or (np.diff(self.rows) == 1).all():
            return self
        return Priors(
            self.starts, np.arange(len(self.rows), dtype=np.int32), self.weights[self.rows]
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


class _Placed(NamedTuple):
    """The usable intervals of one annotation, with their spans among the data set's letters."""

    table: IntervalTable
    rows: Ints  # of the table
    firsts: Ints
    lasts: Ints
    columns: Ints


def build_priors(
    blueprint: Blueprint, data: Dataset, labels: Annotation | None, priors: Annotation | None
) -> Priors | None:
    if isinstance(priors, Mapping):
        return _by_position(blueprint, data, build_priors(blueprint, data, labels, None), priors)
    columns: dict[_Column, int] = {}
    parts = [
        _place(annotation, is_prior, blueprint, data, columns)
        for annotation, is_prior in ((labels, False), (priors, True))
        if annotation is not None
    ]
    if not columns:
        return None
    bounds = np.concatenate([[0], *(side for part in parts for side in (part.firsts, part.lasts))])
    starts, stretches = _ranked(bounds)
    given, done = np.full((len(columns), len(starts)), -1.0), 1
    for part in parts:
        first, last = stretches[done : (done := done + 2 * len(part.rows))].reshape(2, -1)
        _give(part, first, last, given)
    rows, examples = _distinct_rows(given)
    weights, is_lost_row = _weigh(blueprint, given[:, examples].T, list(columns))
    if is_lost_row.any():
        raise _error_at(data, starts[is_lost_row[rows].argmax()], _LOST)
    return Priors(starts, rows.astype(np.int32), weights)


def _error_at(data: Dataset, letter: int, cause: str) -> InputError:
    record = int(data.offsets.searchsorted(letter, side="right")) - 1
    return InputError(
        f"{data.place(record)}, position {letter - data.offsets[record] + 1}: {cause}"
    )


def _by_position(
    blueprint: Blueprint, data: Dataset, labels: Priors | None, arrays: Mapping[str, Any]
) -> Priors | None:
    """From an array for each label, or a list of one for each record. NaN gives no prior."""
    if not (arrays and (size := data.letters.length)):
        return labels
    index, given = LabelIndex(blueprint), np.empty((len(arrays), size))
    for row, (label, array) in zip(given, arrays.items(), strict=True):
        try:
            is_list = isinstance(array, list | tuple) and array and np.ndim(array[0])
            if is_list and list(map(len, array)) != data.lengths.tolist():
                raise ValueError
            row[:] = np.reshape(np.concatenate(array) if is_list else array, size)
        except (TypeError, ValueError):
            cause = f"must have a number for each of the {size:,} positions, record by record"
            raise InputError(f"the priors of {label!r} {cause}") from None
        for at in np.flatnonzero((row < 0) | (row > 1))[:1].tolist():
            raise _error_at(data, at, f"the prior of {label!r} is {row[at]:g}, not from 0 to 1")
    columns = [_Column(True, *index.find(str(label), "priors: ")) for label in arrays]
    weights, is_lost = _weigh(blueprint, given.T, columns)
    if is_lost.any():
        raise _error_at(data, int(is_lost.argmax()), _LOST)
    if labels:
        weights *= labels.weights[labels.rows].repeat(np.diff(labels.starts, append=size), axis=0)
    return Priors(np.arange(size), np.arange(size, dtype=np.int32), weights)


def _give(part: _Placed, first: Ints, last: Ints, given: Floats) -> None:
    """Write each interval's weight into its column, for the stretches from `first` to `last`."""
    owners, steps = expand_runs(last - first)
    cells, rows = (part.columns[owners], first[owners] + steps), part.rows[owners]
    table = part.table
    given[cells] = weights = table.weights[rows]
    for clash in np.flatnonzero(given[cells] != weights)[:1]:
        label, _ = table.labels.items[table.labels.codes[rows[clash]]]
        raise InputError(
            f"{table.place(rows[clash])}: {label!r} has probability {weights[clash]:g} here, but "
            f"{given[cells][clash]:g} in an interval that overlaps it"
        )


def _ranked(numbers: Any, kind: Literal["stable", "quicksort"] = "stable") -> tuple[Ints, Ints]:
    """The distinct numbers, and each one's place among them. "stable" is fast on sorted runs."""
    order, ranks = numbers.argsort(kind=kind), np.empty(len(numbers), np.int64)
    ordered = numbers[order]
    is_new = np.append(True, ordered[1:] != ordered[:-1])
    ranks[order] = is_new.cumsum() - 1
    return ordered[is_new], ranks


def _distinct_rows(columns: Floats) -> tuple[Ints, Ints]:
    """Each row's rank among the distinct ones, and an example of each of those.

    np.unique(axis=...) does the same, but takes longer than a pass over a chromosome.
    """
    ranks, n_ranks = indices(np.zeros(columns.shape[1], np.int64)), 1
    for column in columns:
        values = distinct(column)
        own = values.searchsorted(column) if len(values) < _FEW else _ranked(column, "quicksort")[1]
        ranks, n_ranks = ranks * len(values) + own, n_ranks * len(values)
        if n_ranks > len(ranks):
            used, ranks = _ranked(ranks, "quicksort")
            n_ranks = len(used)
    examples = np.full(n_ranks, -1)
    examples[ranks] = np.arange(len(ranks))
    return (np.cumsum(examples >= 0) - 1)[ranks], examples[examples >= 0]


def _weigh(blueprint: Blueprint, given: Floats, columns: list[_Column]) -> tuple[Floats, Bools]:
    """The weights, and the rows in which a product is too small for a double."""
    graph = blueprint.graph
    _, examples = np.unique(indices(graph.cell_classes), return_index=True)
    states = [blueprint.states[graph.cell_states[cell]] for cell in examples]
    layers = dict.fromkeys((column.is_prior, column.label_set) for column in columns)
    weights, is_lost = (
        np.ones((len(given), len(examples))),
        np.zeros((len(examples), len(given)), dtype=bool),
    )
    may_underflow = sum(is_prior for is_prior, _ in layers) > 1
    for layer in layers:
        is_prior, label_set = layer
        own = {
            c.label: given[:, i]
            for i, c in enumerate(columns)
            if (c.is_prior, c.label_set) == layer
        }
        is_free = ~np.logical_or.reduce([column >= 0 for column in own.values()])
        for index, (cell, state) in enumerate(zip(examples, states, strict=True)):
            if is_prior and not state.takes_priors:
                continue
            label, before = state.labels[label_set][graph.cell_letters[cell]], weights[:, index]
            factors = np.fmax(own.get(label, 0.0), is_free)
            if may_underflow:
                are_fractions = (before % 1 > 0) & (factors % 1 > 0)
                is_lost[index] = (is_lost[index] & (factors > 0)) | (
                    are_fractions & (before * factors < TINY)
                )
            before *= factors
    return weights, np.logical_or.reduce(is_lost, axis=0)


def _place(
    annotation: Annotation,
    is_prior: bool,
    blueprint: Blueprint,
    data: Dataset,
    columns: dict[_Column, int],
) -> _Placed:
    """It adds the labels that it meets to `columns`."""
    table, what = read_table(annotation, weighted=is_prior), "priors" if is_prior else "labels"
    if not len(table.starts) and isinstance(annotation, str | os.PathLike):
        warn(f"{annotation}: the {what} have no intervals, so every path is allowed")
    records = _find_records(table, data, what)
    rows = np.flatnonzero(records >= 0)
    numbers = _find_columns(table, rows, is_prior, LabelIndex(blueprint), columns)
    rows, numbers = rows[numbers >= 0], numbers[numbers >= 0]
    offsets, lengths = data.offsets[records[rows]], data.lengths[records[rows]]
    for row in rows[(table.ends[rows] > lengths) & (not (is_prior or data.coordinates))][:1]:
        raise InputError(
            f"{table.place(row)}: the interval ends at {table.ends[row]}, but record "
            f"{data.names[records[row]]!r} has {data.lengths[records[row]]} letters"
        )
    starts, ends = table.starts[rows], table.ends[rows]
    if not data.coordinates:
        firsts, lasts = offsets + np.minimum(np.stack([starts, ends]), lengths)
        return _Placed(table, rows, firsts, lasts, numbers)
    owners, firsts, lasts = data.coordinates.covered(data.offsets, records[rows], starts, ends)
    if len(rows) and not len(owners):
        warn(f"the {what} cover the middle of no row, so every path is allowed")
    return _Placed(table, rows[owners], firsts, lasts, numbers[owners])


def _find_records(table: IntervalTable, data: Dataset, what: str) -> Ints:
    """For each interval its record, or -1."""
    index, names = _RecordIndex(data), table.records.items
    found = [index.find(name) for name in names]
    for code in (code for code, records in enumerate(found) if len(records) > 1):
        place = table.place(int((table.records.codes == code).argmax()))
        raise InputError(f"{place}: {len(found[code])} records are named {names[code]!r}")
    if strangers := [str(name) for name, records in zip(names, found, strict=True) if not records]:
        warn(
            f"the {what} for {listing(strangers, 3)} match no record and are ignored; "
            f"the records are {listing(data.names, 3)}"
        )
    return indices([records[0] if records else -1 for records in found])[table.records.codes]


def _find_columns(
    table: IntervalTable,
    rows: Ints,
    is_prior: bool,
    labels: LabelIndex,
    columns: dict[_Column, int],
) -> Ints:
    """For each of these intervals its column, or -1 if it is a feature that has no label."""
    codes, unused = table.labels.codes[rows], {}
    first_rows, numbers = np.full((2, len(table.labels.items)), -1)
    first_rows[codes[::-1]] = rows[::-1]
    for row in np.sort(first_rows[first_rows >= 0]).tolist():
        label, others = table.labels.items[code := table.labels.codes[row]]
        name = next(filter(labels.knows, (label, *(others or ()))), label)
        if others is not None and not labels.knows(name):
            unused[name] = True
        else:
            column = _Column(is_prior, *labels.find(name, f"{table.place(row)}: "))
            numbers[code] = columns.setdefault(column, len(columns))
    if unused:
        warn(f"features of type {listing(unused)} match no label of the model and are ignored")
    return indices(numbers[codes])


class _RecordIndex:
    def __init__(self, data: Dataset) -> None:
        self._size = len(data)
        self._exact: dict[str, list[int]] = {}
        self._folded: dict[str, list[int]] = {}
        for index, name in enumerate(data.names):
            self._exact.setdefault(name, []).append(index)
            self._folded.setdefault(name.casefold(), []).append(index)

    def find(self, name: str | int) -> list[int]:
        if not isinstance(name, str):
            return [int(name)] if name in range(self._size) else []
        return self._exact.get(name) or self._folded.get(name.casefold(), [])
