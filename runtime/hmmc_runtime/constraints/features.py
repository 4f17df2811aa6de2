"""The features of an annotation that a model has labels for, placed among a data set's letters."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
from hmmc_runtime.constraints.naming import Label, find_labels
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.io.annotations import read_annotation
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.interval_table import IntervalTable
from hmmc_runtime.io.intervals import Annotation
from hmmc_runtime.structure.blueprint import Blueprint


@dataclass(frozen=True, slots=True)
class Features:
    """An item is a part of one: all of it, a block, or its share on one side of the origin."""

    table: IntervalTable
    labels: list[Label]  # in the order of their first use
    rows: Ints  # of the table
    numbers: Ints  # of the labels
    firsts: Ints
    stops: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> "Features":
        rows, numbers, firsts, stops = (
            each[chosen] for each in (self.rows, self.numbers, self.firsts, self.stops)
        )
        return replace(self, rows=rows, numbers=numbers, firsts=firsts, stops=stops)

    def are_open(self, side: int) -> Bools:
        """Whether each is partial, and may go on past that side."""
        rows = [row for row, sides in self.table.open_sides.items() if sides & side]
        return np.isin(self.rows, rows) if rows else np.zeros(len(self), bool)

    def near(self, first: int, letter: int) -> list[int]:
        """The rows of the two that begin last, from `first` up to just after the letter."""
        own = np.flatnonzero((self.firsts <= letter + 1) & (self.stops > first))
        by_nearness = own[np.lexsort((-self.firsts[own], self.stops[own] < letter))][:8]
        spans = {(self.firsts[i], self.stops[i]): int(self.rows[i]) for i in by_nearness[::-1]}
        nearest = dict.fromkeys((self.firsts[i], self.stops[i]) for i in by_nearness)
        return list(dict.fromkeys(spans[span] for span in sorted(list(nearest)[:2])))


def place_features(
    annotation: Annotation,
    is_prior: bool,
    blueprint: Blueprint,
    data: Dataset,
    mapping: Mapping[str, str],
) -> Features:
    table, what = read_annotation(annotation, is_prior), "priors" if is_prior else "labels"
    if not len(table) and isinstance(annotation, str | os.PathLike):
        warn(f"{annotation}: the {what} have no intervals, so every path is allowed")
    table = table.with_stop_codons(mapping)
    records = _find_records(table, data, what)
    features = _labelled(table, records, blueprint, data, mapping)
    return _among_letters(features, records[features.rows], data, what)


def _labelled(
    table: IntervalTable,
    records: Ints,
    blueprint: Blueprint,
    data: Dataset,
    mapping: Mapping[str, str],
) -> Features:
    """Still in the coordinates of their records."""
    rows: Ints = np.flatnonzero(records >= 0).astype(np.int32)
    labels, rows, numbers = find_labels(table, rows, blueprint, mapping)
    for row in np.intersect1d(list(table.faults), rows)[:1].tolist() if table.faults else ():
        raise InputError(table.faults[row])
    is_first = np.append(True, rows[1:] != rows[:-1])[: len(rows)]
    used, circles = rows[is_first], None
    if table.circles:
        circles = (
            data.extents[records[used]] * table.records.numbered(table.circles.__contains__)[used]
        )
    owners, starts, ends = table.parts(used, circles)
    if not is_first.all():  # some may have either of two labels
        owners = np.flatnonzero(is_first)[owners]
        twice = ~np.append(is_first, True)[owners + 1]
        owners = np.append(owners, owners[twice] + 1)
        starts, ends = np.append(starts, starts[twice]), np.append(ends, ends[twice])
    return Features(table, labels, rows[owners], numbers[owners], starts, ends)


def _among_letters(features: Features, records: Ints, data: Dataset, what: str) -> Features:
    starts, ends = features.firsts, features.stops
    if data.coordinates:
        owners, firsts, stops = data.coordinates.covered(data.offsets, records, starts, ends)
        if len(features) and not len(owners):
            warn(f"the {what} cover the middle of no row, so every path is allowed")
        return replace(features[owners], firsts=firsts, stops=stops)
    lengths = data.lengths[records]
    for i in np.flatnonzero(ends > lengths)[: what == "labels"].tolist():
        raise InputError(
            f"{features.table.place(int(features.rows[i]))}: the interval ends at {ends[i]}, but "
            f"record {data.names[records[i]]!r} has {lengths[i]} letters"
        )
    for side in (starts, ends):  # in place, since there may be millions
        np.minimum(side, lengths, out=side)
        side += data.offsets[records]
    return features


def _find_records(table: IntervalTable, data: Dataset, what: str) -> Ints:
    """For each interval its record, or -1."""
    names = table.records.items
    found = _by_name([name if isinstance(name, str) else None for name in names], data)
    for code in np.flatnonzero(found < -1)[:1].tolist():
        place = table.place(int((table.records.codes == code).argmax()))
        raise InputError(f"{place}: {-found[code]} records are named {names[code]!r}")
    numbers = [code for code, name in enumerate(names) if not isinstance(name, str)]
    if numbers:
        found[numbers] = [int(names[c]) if names[c] in range(len(data)) else -1 for c in numbers]
        namesakes = _by_name([str(names[code]) for code in numbers], data)
        for i in np.flatnonzero((namesakes >= 0) & (namesakes != found[numbers]))[:1].tolist():
            number = names[numbers[i]]
            warn(
                f"in the {what}, the number {number} is a record's index, which counts from 0; "
                f"for the record named {str(number)!r}, give its name as text"
            )
    if strangers := dict.fromkeys(str(names[code]) for code in np.flatnonzero(found < 0).tolist()):
        warn(
            f"the {what} for {listing(strangers, 3)} match no record and are ignored; "
            f"the records are {listing(data.names[:3], 3, len(data))}"
        )
    return found.astype(np.int32)[table.records.codes]


def _by_name(names: list[str | None], data: Dataset) -> Ints:
    """The record of each name, in any letter case if none has it exactly. -1 if there is none,
    and -n if there are n."""
    found = np.full(len(names), -1)
    for fold in (str, str.casefold):
        open_names = [i for i in np.flatnonzero(found == -1).tolist() if names[i] is not None]
        if not open_names:
            break
        keys = [fold(names[i] or "") for i in open_names]
        records = dict.fromkeys(keys, -1)
        for record, name in enumerate(map(fold, data.names)):
            if (earlier := records.get(name)) is not None:
                records[name] = record if earlier == -1 else min(earlier, -1) - 1
        found[open_names] = list(map(records.__getitem__, keys))
    return found
