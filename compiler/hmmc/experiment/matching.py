"""Bringing two annotations to the same records and labels."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Ints, indices, starts_of
from hmmc_runtime.basics.coded import Coded
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.structure.labels import ENDING_OF_STRAND, stem_of
from hmmc_runtime.toolkit.parts import NO_LABEL, IntervalTable


class Labelled(NamedTuple):
    """Intervals, with all records laid end to end."""

    starts: Ints
    ends: Ints
    strands: Ints
    labels: Ints

    def by_label(self, n_labels: int) -> Iterator["Labelled"]:
        order = self.labels.argsort(kind="stable")
        bounds = starts_of(np.bincount(self.labels, minlength=n_labels)).tolist()
        for own in (order[a:b] for a, b in itertools.pairwise(bounds)):
            yield Labelled(*(column[own] for column in self))


@dataclass(slots=True)
class _Side:
    table: IntervalTable
    rows: Ints
    kinds: Coded[tuple[str, int, bool]]  # of each: its name, its strand, and if the map gave that

    @property
    def names(self) -> set[str]:
        return {name for name, _, _ in self.kinds.items}

    def join_at_origins(self, other: IntervalTable) -> None:
        """Where the other side has a feature across the origin, this one's two parts are one."""
        table = self.table
        for record, length in other.circles.items():
            is_theirs = other.records.codes == other.records.items.index(record)
            if record not in table.records.items or other.ends[is_theirs].max() <= length:
                continue
            own = table.records.codes[self.rows] == table.records.items.index(record)
            is_head, is_tail = table.starts[self.rows] == 0, table.ends[self.rows] == length
            is_kept = np.ones(len(own), bool)
            for tail in np.flatnonzero(own & is_tail & ~is_head):
                is_alike = self.kinds.codes == self.kinds.codes[tail]
                for head in np.flatnonzero(own & is_head & ~is_tail & is_alike)[:1]:
                    table.ends[self.rows[tail]] += table.ends[self.rows[head]]
                    is_kept[head] = False
            self.rows = self.rows[is_kept]
            self.kinds = Coded(self.kinds.items, self.kinds.codes[is_kept])

    def renamed(self, other: "_Side") -> None:
        """A feature of GFF3 whose type the other side lacks goes by its Name, if that has it."""
        table, theirs = self.table, {name.casefold() for name in other.names}
        stems = theirs | {stem_of(name)[0] for name in theirs}
        is_lost = self.kinds.numbered(
            lambda k: not k[2] and stem_of(k[0].casefold())[0] not in stems
        )
        is_known = table.names.numbered(lambda name: bool(name) and str(name).casefold() in theirs)
        if len(own := np.flatnonzero(is_lost & is_known[self.rows])):
            names = [str(table.names.items[code]) for code in table.names.codes[self.rows[own]]]
            added = Coded.of([(name, stem_of(name)[1], False) for name in names])
            self.kinds.codes[own] = added.codes + len(self.kinds.items)
            self.kinds = _compact(Coded(self.kinds.items + added.items, self.kinds.codes))


def matched(
    truth: IntervalTable, predicted: IntervalTable, mapping: Mapping[str, str], in_parts: bool
) -> tuple[list[str], list[Labelled]]:
    """The labels in order, and the two sides. `in_parts` takes blocks apart, and divides what
    crosses the origin of a circle."""
    truth, predicted = (table.with_stop_codons(mapping) for table in (truth, predicted))
    sides = [
        _side(table, _map_for(table, other, mapping))
        for table, other in ((truth, predicted), (predicted, truth))
    ]
    _warn_of_star(truth, predicted, mapping, sides[1])
    if not in_parts:
        sides[0].join_at_origins(predicted)
        sides[1].join_at_origins(truth)
    sides[0].renamed(sides[1])
    sides[1].renamed(sides[0])
    names = [_labels(*sides), _labels(*sides[::-1])]
    spellings = {name.casefold(): name for name in names[0]} | {name: name for name in names[0]}
    names[1] = [spellings.get(name) or spellings.get(name.casefold(), name) for name in names[1]]
    if names[0] and names[1] and not set(names[0]) & set(names[1]):
        truths, others = (listing(sorted(set(own)), 5) for own in names)
        warn(
            f"the files share no label: the truth has {truths}, and the prediction {others}. "
            "--map TYPE=LABEL gives a type another name"
        )
    if names[1] and not names[0]:
        warn("the truth has no feature, so all that is predicted counts as false")
    labels = sorted({*names[0], *names[1]})
    numbers, found = {label: number for number, label in enumerate(labels)}, []
    for side, own, offsets in zip(sides, names, _end_to_end(truth, predicted), strict=True):
        table, rows, circles = side.table, side.rows, None
        if in_parts and table.circles:
            circles = indices([table.circles.get(name, 0) for name in table.records.items])
            circles = circles[table.records.codes[rows]]
        owners, starts, ends = (
            table if in_parts else replace(table, blocks=table.blocks[:, :0])
        ).parts(rows, circles)
        for positions in (starts, ends):
            positions += offsets[table.records.codes[rows[owners]]]
        strands = side.kinds.numbered(lambda kind: kind[1]).astype(np.int8)
        codes = np.array([numbers[name] for name in own], np.int32)[side.kinds.codes]
        found.append(Labelled(starts, ends, strands[owners], codes[owners]))
    return labels, found


def _map_for(
    table: IntervalTable, other: IntervalTable, mapping: Mapping[str, str]
) -> Mapping[str, str]:
    """If only one file has the label that * stands for, its other labels keep their meaning."""
    label = mapping.get("*", "").casefold()
    has_label, other_has = (
        any(label in (name, stem_of(name)[0]) for name in map(str.casefold, each.labels.items))
        for each in (table, other)
    )
    is_spared = has_label and not other_has
    return {kind: name for kind, name in mapping.items() if not (is_spared and kind == "*")}


def _warn_of_star(
    truth: IntervalTable, predicted: IntervalTable, mapping: Mapping[str, str], side: _Side
) -> None:
    """It is meant for a truth without labels, and would make a prediction of nothing look good."""
    if "*" in mapping and truth.labels.items == [NO_LABEL]:
        own = {str(label) for label in predicted.labels.items} - {NO_LABEL, *mapping}
        if renamed := sorted(own - side.names):
            warn(f"--map: the predictions of {listing(renamed, 3)} count as {mapping['*']!r} too")


def _compact(coded: Coded[tuple[str, int, bool]]) -> Coded[tuple[str, int, bool]]:
    used = np.flatnonzero(np.bincount(coded.codes, minlength=len(coded.items)))
    distinct, places = (
        Coded.of([coded.items[i] for i in used.tolist()]),
        np.zeros(len(coded.items), np.int32),
    )
    places[used] = distinct.codes
    return Coded(distinct.items, places[coded.codes])


def _side(table: IntervalTable, mapping: Mapping[str, str]) -> _Side:
    keys = table.mapped(mapping)
    rows, names = (
        np.flatnonzero(~table.displaced(mapping, keys)).astype(np.int32),
        [*mapping.values(), *table.labels.items],
    )
    codes = 3 * np.where(keys >= 0, keys, len(mapping) + table.labels.codes) + table.strands % 3
    used = np.flatnonzero(np.bincount(codes[rows]))
    kinds = [
        (name, stem_of(name)[1] or (0, 1, -1)[code % 3], code // 3 < len(mapping))
        for code in used.tolist()
        for name in [names[code // 3]]
    ]
    return _Side(table, rows, _compact(Coded(kinds, used.searchsorted(codes[rows]))))


def _labels(side: _Side, other: _Side) -> list[str]:
    """For each kind of feature, the form of its name that the other side has too."""
    theirs = {name.casefold() for name in other.names}
    unstranded = theirs - {name.casefold() for name, strand, _ in other.kinds.items if strand}
    mapped = {
        name.casefold() for name, strand, is_mapped in other.kinds.items if is_mapped and strand
    }

    def label(name: str, strand: int, is_mapped: bool) -> str:
        stem, has_ending = stem_of(name)
        folded = stem.casefold()
        if has_ending:
            return stem if folded in unstranded and name.casefold() not in theirs else name
        has_stranded = any(folded + ending in theirs for ending in ENDING_OF_STRAND[1:])
        wants_strand = (is_mapped and folded not in unstranded) or folded in mapped
        return (
            name + ENDING_OF_STRAND[strand]
            if wants_strand or (has_stranded and folded not in theirs)
            else name
        )

    return [label(*kind) for kind in side.kinds.items]


def _end_to_end(truth: IntervalTable, predicted: IntervalTable) -> list[Ints]:
    """Where each of their records begins, if all lie on one line."""
    names = [list(map(str, table.records.items)) for table in (truth, predicted)]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names[0]))}
    if strangers := [name for name in dict.fromkeys(names[1]) if name not in numbers]:
        known = {name.casefold(): name for name in numbers}
        numbers |= {
            name: numbers[known[name.casefold()]] for name in strangers if name.casefold() in known
        }
        if strangers := sorted(name for name in strangers if name not in numbers):
            examples = listing(sorted(known.values())[:3], 3, len(known))
            warn(
                f"the predictions for {listing(strangers, 3)} match no record "
                f"of the truth, which has {examples or 'none'}"
            )
        numbers |= {name: number for number, name in enumerate(strangers, len(numbers))}
    records = [indices([numbers[n] for n in own]) for own in names]
    lengths = np.zeros(len(numbers), np.int64)
    for own, table in zip(records, (truth, predicted), strict=True):
        np.maximum.at(lengths, own[table.records.codes], table.ends)
    if lengths.sum(dtype=float) >= 2**62:
        raise InputError("the intervals reach further than any sequence could")
    return [starts_of(lengths)[own] for own in records]
