"""Intervals as columns."""

import bisect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, indices
from hmmc_runtime.basics.coded import Coded, Growing, GrowingCoded
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.intervals import Interval

ANY_FEATURE = "*"
NO_BLOCKS = indices([[], [], []])
_NUMBERS = {"starts": np.int64, "ends": np.int64, "weights": np.float64, "strands": np.int8}


@dataclass(frozen=True, slots=True)
class IntervalTable:
    """The columns of Interval, with a row for each feature."""

    place: Callable[[int], str]
    records: Coded[Any]
    starts: Ints
    ends: Ints
    labels: Coded[str]
    weights: Floats
    strands: Ints
    names: Coded[str | None]
    blocks: Ints  # three rows: of the table's row, and the start and end
    circles: dict[Any, int] = field(default_factory=dict)  # the lengths of circular records
    faults: dict[int, str] = field(default_factory=dict)
    open_sides: dict[int, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.starts)

    @classmethod
    def of(cls, intervals: Sequence[Interval]) -> "IntervalTable":
        columns = zip(*intervals, strict=True) if intervals else [()] * len(Interval._fields)
        places, records, starts, ends, labels, weights, strands, names, blocks, *_ = columns
        return cls(
            places.__getitem__,
            Coded.of([each if isinstance(each, Hashable) else str(each) for each in records]),
            indices(starts),
            indices(ends),
            Coded.of(labels),
            np.array(weights, dtype=float),
            np.array(strands, np.int8),
            Coded.of(names),
            indices([(row, *b) for row, own in enumerate(blocks) for b in own]).reshape(-1, 3).T,
            {each.record: each.end for each in intervals if each.is_circular},
            {row: each.fault for row, each in enumerate(intervals) if each.fault},
            {row: each.open_sides for row, each in enumerate(intervals) if each.open_sides},
        )

    @classmethod
    def joined(cls, parts: Iterable["IntervalTable"]) -> "IntervalTable":
        numbers = {name: Growing(dtype) for name, dtype in _NUMBERS.items()}
        texts = {name: GrowingCoded[Any]() for name in ("records", "labels", "names")}
        firsts, places, blocks = [0], [], [NO_BLOCKS]
        circles, faults, open_sides = dict[Any, int](), dict[int, str](), dict[int, int]()
        for part in parts:
            for name, column in (numbers | texts).items():
                column.add(getattr(part, name))
            blocks.append(part.blocks + indices([[firsts[-1]], [0], [0]]))
            circles |= part.circles
            faults |= {firsts[-1] + row: text for row, text in part.faults.items()}
            open_sides |= {firsts[-1] + row: own for row, own in part.open_sides.items()}
            places.append(part.place)
            firsts.append(firsts[-1] + len(part))

        def place(row: int) -> str:
            return places[(number := bisect.bisect(firsts, row) - 1)](row - firsts[number])

        columns: dict[str, Any] = {name: each.whole() for name, each in (numbers | texts).items()}
        columns |= {"circles": circles, "faults": faults, "open_sides": open_sides}
        return cls(place, blocks=np.hstack(blocks), **columns)

    @property
    def is_gff(self) -> Bools:
        return np.asarray(self.names.numbered(lambda name: name is not None) > 0)

    def describe(self, row: int) -> str:
        name = self.names.at(row)
        what = f"{self.labels.at(row)} {name!r}" if name else repr(self.labels.at(row))
        return f"{what} at {self.starts[row] + 1}-{self.ends[row]} ({self.place(row)})"

    def mapped(self, mapping: Mapping[str, str]) -> Ints:
        """For each row, the number of the key that is its type, its name or *; or else -1."""
        if not mapping:
            return np.broadcast_to(np.int32(-1), len(self))
        exact: dict[str | None, int] = {key: number for number, key in enumerate(mapping)}
        folded = {key.casefold(): number for number, key in enumerate(mapping)}

        def find(text: str | None) -> int:
            return exact.get(text, folded.get(text.casefold(), -1) if text else -1)

        by_type, by_name = self.labels.numbered(find), self.names.numbered(find)
        by_name[by_name < 0] = exact.get(ANY_FEATURE, -1)
        return np.where(by_type >= 0, by_type, by_name)

    def displaced(self, mapping: Mapping[str, str], keys: Ints) -> Bools:
        """Where CDS stands for `gene`, the features of type `gene` no longer do: some are RNA."""
        targets = list(mapping.values())
        taken = {targets[key].casefold() for key in np.unique(keys[keys >= 0]).tolist()}
        types = self.labels.items
        if "mRNA" not in types and any(kind.endswith("RNA") for kind in types):  # and maybe no CDS
            taken |= {label.casefold() for kind, label in mapping.items() if kind.upper() == "CDS"}
        if not taken:
            return np.zeros(len(self), dtype=bool)
        has_that_type = self.labels.numbered(lambda label: label.casefold() in taken) > 0
        return np.asarray(has_that_type & self.is_gff & (keys < 0))

    def with_stop_codons(self, mapping: Mapping[str, str]) -> "IntervalTable":
        """In GTF, a CDS ends before its stop codon. One that stands for a label takes that in."""
        kinds = set(map(str.casefold, mapping))
        if "stop_codon" in kinds or "cds" not in kinds or "stop_codon" not in self.labels.items:
            return self
        is_cds, is_stop = (self.labels.numbered(own.__eq__) > 0 for own in ("CDS", "stop_codon"))
        starts, ends = self.starts.copy(), self.ends.copy()
        for strand, near, far in (1, self.starts, ends), (-1, self.ends, starts):
            is_along = self.strands == strand
            coding, stops = np.flatnonzero(is_cds & is_along), np.flatnonzero(is_stop & is_along)
            # Complex numbers sort by their real part first, so one search serves all records.
            order = (begins := self.records.codes[stops] + 1j * near[stops]).argsort()
            wanted = self.records.codes[coding] + 1j * far[coding]
            found = begins[order].searchsorted(wanted)
            abuts = np.append(begins[order], -1)[found] == wanted
            far[coding[abuts]] = far[stops[order[found[abuts]]]]
        return replace(self, starts=starts, ends=ends)

    def parts(self, rows: Ints, circles: Ints | None) -> tuple[Ints, Ints, Ints]:
        """What these ascending rows cover: the index among them, start and end of each part.

        `circles` has the length of each one's record if that is circular, or else 0.
        """
        owners: Ints = np.arange(len(rows), dtype=np.int32)
        starts, ends = self.starts[rows], self.ends[rows]
        if self.blocks.size:
            blocks, is_whole = (
                self.blocks[:, np.isin(self.blocks[0], rows)],
                ~np.isin(rows, self.blocks[0]),
            )
            owners = np.append(owners[is_whole], rows.searchsorted(blocks[0]))
            starts, ends = (
                np.append(starts[is_whole], blocks[1]),
                np.append(ends[is_whole], blocks[2]),
            )
        if circles is not None:
            lengths = circles[owners]
            wraps = np.flatnonzero((lengths > 0) & (ends > lengths) & (ends <= 2 * lengths))
            over = (starts[wraps] - lengths[wraps]).clip(0), ends[wraps] - lengths[wraps]
            starts[wraps], ends[wraps] = np.minimum(starts[wraps], lengths[wraps]), lengths[wraps]
            owners = np.append(owners, owners[wraps])
            starts, ends = np.append(starts, over[0]), np.append(ends, over[1])
        return owners, starts, ends


def checked_map(given: Any) -> dict[str, str]:
    given = {} if given is None else given
    if not (
        isinstance(given, Mapping)
        and all(isinstance(each, str) for each in (*given, *given.values()))
    ):
        raise InputError('map takes types and their labels, as in {"CDS": "gene"}')
    return dict(given)
