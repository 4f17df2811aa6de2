"""Intervals as columns. Regular input is read a column at a time; the rest, and whatever has a
fault, a line at a time by intervals.py."""

import array
import itertools
import operator
import os
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, arrow_values, indices
from hmmc_runtime.io.files import display_name, read_chunks
from hmmc_runtime.io.intervals import Annotation, Interval, parse_chunks, read_intervals
from hmmc_runtime.structure.formulas import is_lost

Item = TypeVar("Item", bound=Hashable)
LabelNames = tuple[str, tuple[str, ...] | None]  # an Interval's label and other_labels

_PREAMBLE = re.compile(rb"(?:(?:#(?!#FASTA).*|(?:track|browser) [a-z].*|)\n)*+")
_PLAIN_NAME = re.compile(rb'[^\s"#][^\s"]*')
_TINY = re.compile(rb"[eE]-0*[1-9][0-9][0-9]|0{300}")  # may have been read as 0
_END_OF_POSITIONS = 10**18
_WORTH_COLUMNS = 1 << 15  # bytes; fewer take less time line by line than pyarrow takes to import


@dataclass(frozen=True, slots=True)
class Coded(Generic[Item]):
    """A column with few distinct items, which stand in the order of their first use."""

    items: list[Item]
    codes: Ints

    @classmethod
    def of(cls, column: Sequence[Item]) -> "Coded[Item]":
        if column and column.count(column[0]) == len(column):
            return cls([column[0]], np.zeros(len(column), np.int64))
        numbers: defaultdict[Item, int] = defaultdict(itertools.count().__next__)
        codes = np.fromiter(map(numbers.__getitem__, column), np.int64, len(column))
        return cls(list(numbers), codes)


@dataclass(frozen=True, slots=True)
class IntervalTable:
    """The columns of Interval."""

    place: Callable[[int], str]
    records: Coded[Any]
    starts: Ints
    ends: Ints
    labels: Coded[LabelNames]
    weights: Floats


def read_table(annotation: Annotation, weighted: bool) -> IntervalTable:
    if isinstance(annotation, os.PathLike | str):
        return _from_file(Path(annotation), weighted)
    if isinstance(annotation, Iterable):
        annotation = list(annotation)
        if table := _from_tuples(annotation, weighted):
            return table
    return _from_intervals(list(read_intervals(annotation, weighted)))


def _from_intervals(intervals: list[Interval]) -> IntervalTable:
    places, records, starts, ends, labels, weights, others = (
        zip(*intervals, strict=True) if intervals else [()] * len(Interval._fields)
    )
    return IntervalTable(
        places.__getitem__,
        Coded.of([each if isinstance(each, Hashable) else str(each) for each in records]),
        indices(starts),
        indices(ends),
        Coded.of(list(zip(labels, others, strict=True))),
        np.array(weights, dtype=float),
    )


def _from_tuples(rows: list[Any], weighted: bool) -> IntervalTable | None:
    if not (rows and set(map(type, rows)) <= {tuple, list}):
        return None
    try:
        records, starts, ends, labels, *rest = (
            list(map(operator.itemgetter(column), rows)) for column in range(4 + weighted)
        )
        spans = np.asarray(array.array("q", starts + ends)).reshape(2, -1)  # refuses 1.5 and "1"
        weights = _weights(rest[0]) if weighted else None
        names = Coded.of(labels)
        if not all(isinstance(name, str) for name in names.items):
            return None
        return _checked("interval {}".format, Coded.of(records), spans, names, weights)
    except (ValueError, TypeError, IndexError, OverflowError):
        return None


def _from_file(path: Path, weighted: bool) -> IntervalTable:
    name, chunks = display_name(path), read_chunks(path)
    seen = list(itertools.islice(chunks, 1))
    if len(first := b"".join(seen)) >= _WORTH_COLUMNS and _from_bed(first, name, weighted):
        seen += chunks
        if table := _from_bed(b"".join(seen), name, weighted):
            return table
    return _from_intervals(list(parse_chunks(itertools.chain(seen, chunks), name, weighted)))


def _from_bed(text: bytes, name: str, weighted: bool) -> IntervalTable | None:
    """If each line after the preamble has as many plain fields."""
    import pyarrow
    from pyarrow import csv

    skipped = preamble.end() if (preamble := _PREAMBLE.match(text)) else 0
    first_line, body = text.count(b"\n", 0, skipped) + 1, text[skipped:].rstrip(b"\n")
    names = pyarrow.dictionary(pyarrow.int32(), pyarrow.binary())
    kinds = [names, pyarrow.uint64(), pyarrow.uint64(), names, *[pyarrow.float64()] * weighted]
    types = {f"f{i}": kind for i, kind in enumerate(kinds)}
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(body),
            csv.ReadOptions(use_threads=False, autogenerate_column_names=True),
            csv.ParseOptions(delimiter="\t", quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        ).unify_dictionaries()
    except (pyarrow.ArrowInvalid, pyarrow.ArrowKeyError):
        return None
    columns = [column.combine_chunks() for column in table.columns]
    records, labels = (
        Coded(each.dictionary.to_pylist(), indices(arrow_values(each.indices, np.int32)))
        for each in (columns[0], columns[3])
    )
    weights = arrow_values(columns[4], np.float64) if weighted else None
    is_plain = body.isascii() and all(map(_PLAIN_NAME.fullmatch, records.items + labels.items))
    is_hexadecimal = any(x in body and b"0" + x in body for x in (b"x", b"X"))
    if (
        not is_plain
        or is_hexadecimal
        or (weights is not None and not weights.all() and _TINY.search(body))
    ):
        return None
    spans = np.stack([arrow_values(column, np.int64) for column in columns[1:3]])
    return _checked(
        lambda row: f"{name}:{first_line + row}",
        _decoded(records),
        spans,
        _decoded(labels),
        weights,
    )


def _weights(column: Sequence[Any]) -> Floats:
    weights = np.fromiter(map(float, column), float)
    if not weights.all() and any(map(is_lost, set(itertools.compress(column, weights == 0)))):
        raise ValueError
    return weights


def _decoded(column: Coded[bytes]) -> Coded[str]:
    return Coded([item.decode() for item in column.items], column.codes)


def _checked(
    place: Callable[[int], str],
    records: Coded[Any],
    spans: Ints,
    labels: Coded[str],
    weights: Floats | None,
) -> IntervalTable | None:
    starts, ends = spans
    if starts.min() < 0 or ends.max() >= _END_OF_POSITIONS or (ends < starts).any():
        return None
    if weights is None:
        weights = np.ones(len(starts))
    elif not (weights.min() >= 0 and weights.max() <= 1):
        return None
    names: list[LabelNames] = [(label, None) for label in labels.items]
    return IntervalTable(place, records, starts, ends, Coded(names, labels.codes), weights)
