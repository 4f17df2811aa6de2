"""From labels and priors to weights.

Within a label set, a letter that no interval covers weights every label by 1. Anywhere else a
label gets the weight given to it there, or 0. Sets multiply, and so do labels with priors, and
with the places where a label is known to be absent.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from hmmc_runtime.basics.arrays import TINY, Bools, Floats, Ints, distinct, indices
from hmmc_runtime.constraints.features import Features
from hmmc_runtime.constraints.priors import FEW_ROWS, Priors
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.frames import plain_column
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.labels import LabelIndex

_LOST = "the priors of several label sets multiply to less than 1e-308 here: raise them, or write 0"
_NOT_GIVEN = -1.0
_AT_ONCE = 1 << 16


class Column(NamedTuple):
    """One label, in one layer."""

    kind: Literal["label", "prior", "absent"]
    label_set: int
    label: int


class Steps(NamedTuple):
    """What a column gives, on ascending spans that do not overlap."""

    column: Column
    firsts: Ints
    stops: Ints
    weights: Floats

    def at(self, letters: Ints) -> Floats:
        return np.append(self.weights, _NOT_GIVEN)[self._spans_at(letters)]

    def ranks_at(self, letters: Ints) -> tuple[Ints, int]:
        """The same as places among the distinct weights, and how many those are."""
        ranks, n_values = _ranks(np.append(self.weights, _NOT_GIVEN))
        found = np.empty(len(letters), np.int32)
        for at in range(0, len(letters), _AT_ONCE):
            found[at : at + _AT_ONCE] = ranks[self._spans_at(letters[at : at + _AT_ONCE])]
        return found, n_values

    def _spans_at(self, letters: Ints) -> Ints:
        """-1 outside them."""
        found = self.firsts.searchsorted(letters, side="right") - 1
        return np.where(self.stops[found] > letters, found, -1) if len(self.stops) else found


def given_steps(features: Features, kind: Literal["label", "prior"]) -> Iterator[Steps]:
    for number, label in enumerate(features.labels):
        own = np.flatnonzero((features.numbers == number) & (features.stops > features.firsts))
        own = own[features.firsts[own].argsort(kind="stable")]
        firsts, stops = features.firsts[own], np.maximum.accumulate(features.stops[own])
        weights = features.table.weights[features.rows[own]]
        # Spans that overlap in a chain all have one weight, or else two neighbours differ.
        for i in np.flatnonzero((firsts[1:] < stops[:-1]) & (weights[1:] != weights[:-1]))[:1]:
            (row, other), table = features.rows[own[i : i + 2]].tolist(), features.table
            raise InputError(
                f"{table.place(row)}: {table.labels.at(row)!r} has probability {weights[i]:g} "
                f"here, but {weights[i + 1]:g} at {table.place(other)}, which overlaps it"
            )
        yield Steps(Column(kind, *label), firsts, stops, weights)


def priors_of(
    blueprint: Blueprint, data: Dataset, steps: Sequence[Steps], bounds: Sequence[Ints] = ()
) -> Priors | None:
    """A stretch also begins at each of the `bounds`. Resume files hold a digest of the result."""
    if not steps:
        return None
    sides = (side for each in steps if each.column.kind == "absent" for side in each[1:3])
    starts = np.concatenate([indices([0]), *bounds, *sides], dtype=np.int64)
    starts.sort(kind="stable")  # which is fast on sorted runs
    starts = starts[np.append(True, starts[1:] != starts[:-1])]
    rows, examples = _distinct_rows((each.ranks_at(starts) for each in steps), len(starts))
    given = np.column_stack([each.at(starts[examples]) for each in steps])
    weights, is_lost = _weigh(blueprint, given, [each.column for each in steps])
    if is_lost.any():
        raise _error_at(data, starts[is_lost[rows].argmax()], _LOST)
    return Priors(starts, rows, weights)


def priors_by_position(
    blueprint: Blueprint, data: Dataset, arrays: Mapping[str, Any]
) -> Priors | None:
    """From an array for each label, or a list of one for each record. NaN or a mask gives none."""
    if not (arrays and (size := data.letters.length)):
        return None
    index, given = LabelIndex(blueprint), np.empty((len(arrays), size))
    for row, (label, array) in zip(given, arrays.items(), strict=True):
        try:
            is_list = isinstance(array, list | tuple) and array and np.ndim(array[0])
            if is_list and list(map(len, array)) != data.lengths.tolist():
                raise ValueError
            parts = map(plain_column, array if is_list else [array])
            row[:] = np.reshape(np.concatenate([*parts]), size)
        except (TypeError, ValueError):
            cause = f"must have a number for each of the {size:,} positions, record by record"
            raise InputError(f"the priors of {label!r} {cause}") from None
        for at in np.flatnonzero((row < 0) | (row > 1))[:1].tolist():
            raise _error_at(data, at, f"the prior of {label!r} is {row[at]:g}, not from 0 to 1")
    columns = [Column("prior", *index.find(str(label), "priors: ")) for label in arrays]
    weights, is_lost = _weigh(blueprint, given.T, columns)
    if is_lost.any():
        raise _error_at(data, int(is_lost.argmax()), _LOST)
    return Priors(np.arange(size), np.arange(size, dtype=np.int32), weights)


def _error_at(data: Dataset, letter: int, cause: str) -> InputError:
    record = int(data.offsets.searchsorted(letter, side="right")) - 1
    return InputError(
        f"{data.place(record)}, position {letter - data.offsets[record] + 1}: {cause}"
    )


def _ranks(numbers: Any) -> tuple[Ints, int]:
    """Each one's place among the distinct ones, and how many those are."""
    if len(values := distinct(numbers)) < FEW_ROWS:
        return values.searchsorted(numbers), len(values)
    order, ranks = numbers.argsort(), np.empty(len(numbers), np.int64)
    ranks[order] = values.searchsorted(numbers[order])
    return ranks, len(values)


def _distinct_rows(columns: Iterator[tuple[Ints, int]], size: int) -> tuple[Ints, Ints]:
    """Each row's rank among the distinct ones, and an example of each of those.

    np.unique(axis=...) does the same, but takes longer than a pass over a chromosome.
    """
    ranks, n_ranks = cast(Ints, np.zeros(size, np.int32)), 1
    for own, n_values in columns:
        ranks = ranks.astype(np.int64) if n_ranks * n_values >= 2**31 else ranks
        ranks *= n_values
        ranks += own
        n_ranks *= n_values
        if n_ranks > size:
            ranks, n_ranks = _ranks(ranks)
    examples = np.full(n_ranks, -1)
    examples[ranks] = np.arange(size, dtype=np.int32)
    return (np.cumsum(examples >= 0, dtype=np.int32) - 1)[ranks], examples[examples >= 0]


def _weigh(blueprint: Blueprint, given: Floats, columns: list[Column]) -> tuple[Floats, Bools]:
    """The weights, and the rows in which a product is too small for a double."""
    cells = blueprint.class_examples.tolist()
    takes_priors = [blueprint.states[blueprint.graph.cell_states[c]].takes_priors for c in cells]
    layers = dict.fromkeys(column[:2] for column in columns)
    weights, is_lost = np.ones((len(given), len(cells))), np.zeros((len(cells), len(given)), bool)
    may_underflow = sum(kind == "prior" for kind, _ in layers) > 1
    for kind, label_set in layers:
        own = {c.label: given[:, i] for i, c in enumerate(columns) if c[:2] == (kind, label_set)}
        is_free = ~np.logical_or.reduce([column >= 0 for column in own.values()])
        for index, label in enumerate(blueprint.cell_labels[label_set, cells].tolist()):
            if kind == "prior" and not takes_priors[index]:
                continue
            before, factors = weights[:, index], np.fmax(own.get(label, 0.0), is_free)
            if kind == "absent":
                factors = np.not_equal(own.get(label, _NOT_GIVEN), 0) * np.ones(len(given))
            if may_underflow:
                are_fractions = (before % 1 > 0) & (factors % 1 > 0)
                is_lost[index] = (is_lost[index] & (factors > 0)) | (
                    are_fractions & (before * factors < TINY)
                )
            before *= factors
    return weights, np.logical_or.reduce(is_lost, axis=0)
