"""Which of a model's labels each feature of an annotation stands for."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Ints, distinct, indices
from hmmc_runtime.basics.coded import Coded
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.io.interval_table import IntervalTable
from hmmc_runtime.io.intervals import NO_LABEL
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.labels import ENDING_OF_STRAND, LabelIndex

Label = tuple[int, int]  # its set, and its index there


class _Numbering:
    def __init__(self, blueprint: Blueprint) -> None:
        self.index = LabelIndex(blueprint)
        self.labels = [
            (s, i) for s, own in enumerate(blueprint.label_sets) for i in range(len(own.labels))
        ]
        self._numbers = {label: number for number, label in enumerate(self.labels)}

    def __call__(self, name: str | None, ending: str = "") -> int:
        is_known = name and self.index.knows(name + ending)
        return self._numbers[self.index.find(f"{name}{ending}")] if is_known else -1

    def by_strand(self, name: str) -> list[tuple[int, int]]:
        """For each strand a label, and a second if either will do."""
        plain, forward, reverse = (self(name, ending) for ending in ENDING_OF_STRAND)
        if max(plain, forward, reverse) < 0:
            self.index.find(name, "--map: ")
        either = (plain, -1) if plain >= 0 else (max(forward, reverse), min(forward, reverse))
        return [either, *((own if own >= 0 else plain, -1) for own in (forward, reverse))]


def find_labels(
    table: IntervalTable, rows: Ints, blueprint: Blueprint, mapping: Mapping[str, str]
) -> tuple[list[Label], Ints, Ints]:
    """The labels in the order of their first use; those of the rows that have one, and its number
    among them. A row that may have either of two stands twice."""
    number_of, keys = _Numbering(blueprint), table.mapped(mapping)
    targets = indices([*map(number_of.by_strand, mapping.values()), [(-1, -1)] * 3]).astype(
        np.int32
    )
    numbers, seconds = (own[keys[rows], table.strands[rows]] for own in np.moveaxis(targets, 2, 0))
    is_open = (keys < 0)[rows] & ~table.displaced(mapping, keys)[rows]
    tries: list[tuple[Coded[Any], int]] = [
        *((table.labels, s) for s in (0, 1, -1)),
        (table.names, 0),
    ]
    for column, strand in tries:
        if (own := is_open & (numbers < 0) & (table.strands[rows] * strand >= abs(strand))).any():
            numbers[own] = column.numbered(partial(number_of, ending=ENDING_OF_STRAND[strand]))[
                rows[own]
            ]
    _report_unused(table, rows[numbers < 0], number_of.index, bool(mapping))
    if (seconds >= 0).any():
        rows, numbers = rows.repeat(2), np.column_stack((numbers, seconds)).ravel()
    rows, numbers = rows[numbers >= 0], numbers[numbers >= 0]
    first_uses = np.full(len(number_of.labels), len(rows))
    first_uses[numbers[::-1]] = np.arange(len(rows), dtype=np.int32)[::-1]
    order = first_uses.argsort(kind="stable")
    labels = [number_of.labels[i] for i in order[first_uses[order] < len(rows)].tolist()]
    return labels, rows, order.argsort().astype(np.int32)[numbers]


def labels_spoken_of(
    table: IntervalTable, blueprint: Blueprint, mapping: Mapping[str, str], has_own_map: bool
) -> list[Label]:
    """All that the file gives on any record. If it gives none, as for a contig without genes,
    those of the map, unless priors share that."""
    number_of, keys, targets = _Numbering(blueprint), table.mapped(mapping), [*mapping.values()]
    is_open, numbers = (keys < 0) & ~table.displaced(mapping, keys), []
    for strand in 0, 1, -1:
        for code in distinct(table.labels.codes[is_open & (table.strands == strand)]).tolist():
            plain = number_of(name := table.labels.items[code])
            numbers.append(plain if plain >= 0 else number_of(name, ENDING_OF_STRAND[strand]))
    used = [targets[key] for key in distinct(keys[keys >= 0]).tolist()]
    if has_own_map and not used and max(numbers, default=-1) < 0:
        used = targets
    numbers += (number for name in used for number in number_of.by_strand(name)[0])
    return [number_of.labels[number] for number in numbers if number >= 0]


def _report_unused(table: IntervalTable, rows: Ints, index: LabelIndex, has_map: bool) -> None:
    """GFF3 is full of other features. In BED one is a slip, unless a map chooses among them."""
    if not len(rows):
        return
    for row in rows[~table.is_gff[rows] & (not has_map)][:1].tolist():
        label, place = table.labels.at(row), table.place(row)
        if label == NO_LABEL:
            raise InputError(f"{place}: the interval has no label: give one with --map '*=LABEL'")
        try:
            index.find(label, f"{place}: ")
        except InputError as error:
            raise InputError(f"{error}; or --map {label}=LABEL, or '*=LABEL' for all") from None
    kinds = dict.fromkeys(
        table.labels.items[c] for c in distinct(table.labels.codes[rows]).tolist()
    )
    cause = "are not in the map, and" if has_map else "match no label of the model and"
    hint = "" if has_map else "; --map TYPE=LABEL gives them one"
    warn(f"features of type {listing(kinds)} {cause} are ignored{hint}")
