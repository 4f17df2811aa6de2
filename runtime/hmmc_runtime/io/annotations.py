"""Whatever a user gives as labels or priors, as a table of intervals."""

import array
import contextlib
import itertools
import operator
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hmmc_runtime.basics.coded import Coded
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.files import decode_name, display_name, read_chunks
from hmmc_runtime.io.interval_columns import read_columns
from hmmc_runtime.io.interval_table import NO_BLOCKS, IntervalTable
from hmmc_runtime.io.intervals import END_OF_POSITIONS, Annotation, Interval, from_bed, parse_lines
from hmmc_runtime.structure.formulas import is_lost

_WORTH_COLUMNS = 1 << 15  # bytes; fewer take less time line by line than pyarrow takes to import
# Some programs leave out the mark. A record of BED may be named >x too, but then numbers follow.
_FASTA = re.compile(rb'(?m)^[ \t]*"?(?:##FASTA|>(?!\S*[ \t]+[0-9]+[ \t]+[0-9]+\b))')


def read_annotation(annotation: Annotation, weighted: bool = False) -> IntervalTable:
    """With `weighted`, the fifth column of BED (the sixth of GFF3) is a probability."""
    if isinstance(annotation, os.PathLike | str):
        return IntervalTable.joined(_file_parts(Path(annotation), weighted))
    if not isinstance(annotation, Iterable):
        raise InputError(f"expected a BED or GFF3 file or a list of tuples, not {annotation!r}")
    rows = _frame_rows(annotation) if hasattr(annotation, "columns") else list(annotation)
    with contextlib.suppress(ValueError, TypeError, IndexError, OverflowError):
        return _from_plain_tuples(rows, weighted)
    return IntervalTable.of(
        [
            row if isinstance(row, Interval) else from_bed(row, f"interval {number}", weighted)
            for number, row in enumerate(rows)
        ]
    )


def _file_parts(path: Path, weighted: bool) -> Iterator[IntervalTable]:
    file, line, is_first = display_name(path), 1, True
    for text in _whole_lines(read_chunks(path)):
        end = _FASTA.search(text) if b">" in text or b"##FASTA" in text else None
        if end and is_first and not text[: end.start()].strip() and b">" in end[0]:
            raise InputError(f"{file}: this is FASTA, not BED or GFF3")
        text = text[: end.start()] if end else text
        table = read_columns(text, file, line, weighted) if len(text) >= _WORTH_COLUMNS else None
        if table is None:
            lines = enumerate(map(decode_name, text.split(b"\n")), line)
            table = IntervalTable.of(list(parse_lines(lines, file, weighted, is_first)))
        yield table
        if end:
            return
        line, is_first = line + text.count(b"\n"), is_first and not len(table)


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    held: list[bytes] = []
    for chunk in chunks:
        held.append(chunk)
        if chunk.endswith(b"\n"):
            yield b"".join(held)
            held.clear()
    yield b"".join(held)


def _frame_rows(frame: Any) -> list[Any]:
    """Its columns are those of BED, in order. A number there is a chromosome's name."""
    headers = list(getattr(frame, "column_names", frame.columns))
    columns = [np.asarray(frame[header]).tolist() for header in headers]
    return list(zip(map(str, *columns[:1]), *columns[1:], strict=True)) if columns else []


def _from_plain_tuples(rows: list[Any], weighted: bool) -> IntervalTable:
    """It raises one of Python's own errors if any is odd."""
    if not (rows and set(map(type, rows)) <= {tuple, list} and max(map(len, rows)) < 6):
        raise ValueError
    records, starts, ends, labels, *rest = (
        list(map(operator.itemgetter(column), rows)) for column in range(4 + weighted)
    )
    spans = np.asarray(array.array("q", starts + ends)).reshape(2, -1)  # refuses 1.5 and "1"
    weights = np.fromiter(map(float, rest[0]), float) if weighted else np.ones(len(rows))
    names, nothing = Coded.of(labels), np.zeros(len(rows), np.int8)
    if not (
        all(isinstance(name, str) for name in names.items)
        and spans.min() >= 0
        and ((spans[0] <= spans[1]) & (spans[1] < END_OF_POSITIONS)).all()
        and ((weights >= 0) & (weights <= 1)).all()
        and (weights.all() or not any(map(is_lost, set(itertools.compress(rest[0], weights == 0)))))
    ):
        raise ValueError
    return IntervalTable(
        "interval {}".format,
        Coded.of(records),
        spans[0],
        spans[1],
        names,
        weights,
        nothing,
        Coded([None], nothing),
        NO_BLOCKS,
    )
