"""Regular lines of BED or GFF3, read a column at a time by pyarrow.

Wherever they are odd in any way, the result is None, and intervals.py reads them line by line.
"""

import contextlib
import re
from collections import Counter
from typing import Any
from urllib.parse import unquote

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, arrow_values, expand_runs, indices
from hmmc_runtime.basics.coded import Coded
from hmmc_runtime.io.interval_table import NO_BLOCKS, IntervalTable
from hmmc_runtime.io.intervals import END_OF_POSITIONS, NO_LABEL, OPEN_SIDES, STRANDS, is_gff

_IDLE = re.compile(rb"(?m)^(?:#.*|(?:track|browser) [a-z].*)")
_ODD_NAME = re.compile(r'\n[\s#]|\s\n|"')  # among names with line ends around each
_TINY = re.compile(rb"[eE]-0*[1-9][0-9][0-9]|0{300}")  # may have been read as 0
_LISTS = re.compile(rb"(?:[0-9]{1,15}(?:,[0-9]{1,15})*,?\n)*+")
_NAME = r"(?:^|;)\s*Name=(?P<name>[^;]*?)\s*(?:;|$)"


class _OddError(Exception):
    pass


def read_columns(text: bytes, file: str, first_line: int, weighted: bool) -> IntervalTable | None:
    import pyarrow

    if text.startswith((b"#", b"track ", b"browser ")) or b"\n#" in text or b"\ntrack " in text:
        text = _IDLE.sub(b"", text)
    fields = text.lstrip(b"\n").partition(b"\n")[0].decode(errors="replace").split("\t")
    with contextlib.suppress(_OddError, pyarrow.ArrowInvalid, pyarrow.ArrowKeyError):
        cells = _Cells(text, file, first_line)
        return _gff(cells, weighted) if is_gff(fields) else _bed(cells, len(fields), weighted)
    return None


class _Cells:
    def __init__(self, text: bytes, file: str, first_line: int) -> None:
        self._text, self._columns = text, dict[int, Any]()
        ends = np.flatnonzero(np.frombuffer(text + b"\n", np.uint8) == ord("\n"))
        lines = np.flatnonzero(np.diff(ends, prepend=-1) > 1).astype(np.int32)
        numbers = range(len(lines)) if not len(lines) or lines[-1] < len(lines) else lines
        self.place, self.size = lambda row: f"{file}:{first_line + int(numbers[row])}", len(lines)

    def parse(self, positions: tuple[int, int], texts: list[int]) -> None:
        import pyarrow
        from pyarrow import csv

        types = {f"f{i}": pyarrow.string() for i in (*positions, *texts)}
        table = csv.read_csv(
            pyarrow.BufferReader(self._text),
            csv.ReadOptions(
                use_threads=False, autogenerate_column_names=True, block_size=len(self._text) + 1
            ),
            csv.ParseOptions(delimiter="\t", quote_char=False),
            csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
            pyarrow.system_memory_pool(),  # its own would keep what it frees
        )
        self._columns = {int(name[1:]): table[name].combine_chunks() for name in types}

    def __getitem__(self, column: int) -> Any:
        return self._columns[column]

    def has(self, *texts: bytes) -> bool:
        return any(text in self._text for text in texts)

    def _bytes(self, column: int) -> bytes:
        return bytes(self[column].buffers()[2] or b"")

    def positions(self, column: int) -> Ints:
        """Doubles are exact this far, and read R's 1e+05 too."""
        if self._bytes(column).translate(None, b"0123456789.e+") or b"+" in self._bytes(
            column
        ).replace(b"e+", b""):
            raise _OddError
        numbers = arrow_values(self[column].cast("float64"), np.float64)
        if not ((numbers == np.floor(numbers)) & (numbers < min(2**53, END_OF_POSITIONS))).all():
            raise _OddError
        return indices(numbers)

    def names(self, column: int, are_escaped: bool = False) -> Coded[str]:
        coded = _coded(self[column], are_escaped)
        if _ODD_NAME.search("\n".join(["", *coded.items, ""])):
            raise _OddError
        return coded

    def strands(self, column: int) -> Ints:
        return self.names(column).numbered(lambda text: STRANDS.get(text, 0)).astype(np.int8)

    def weights(self, column: int) -> Floats:
        weights: Floats = arrow_values(self[column].cast("float64"), np.float64)
        is_lost = not weights.all() and _TINY.search(self._bytes(column))
        if is_lost or not ((weights >= 0) & (weights <= 1)).all():
            raise _OddError
        return weights

    def lists(self, column: int) -> tuple[Ints, Ints]:
        """How many numbers each cell has, and all of those."""
        text = "\n".join([*self[column].to_pylist(), ""]).encode()
        if not _LISTS.fullmatch(text):
            raise _OddError
        marks = np.frombuffer(
            (text := text.replace(b",\n", b"\n")).translate(None, b"0123456789"), np.uint8
        )
        counts = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)
        return counts, np.array(text.replace(b",", b"\n").split(), dtype=np.int64)


def _coded(column: Any, are_escaped: bool) -> Coded[str]:
    coded = column.dictionary_encode()
    items = coded.dictionary.to_pylist()
    if are_escaped and "%" in "".join(items):
        items = list(map(unquote, items))
    return Coded(items, np.array(arrow_values(coded.indices, np.int32)))


def _spans(cells: _Cells, columns: tuple[int, int], first: int) -> tuple[Ints, Ints]:
    starts, ends = map(cells.positions, columns)
    if not (len(starts) and starts.min() >= first and (ends >= starts).all()):
        raise _OddError
    return starts - first, ends


def _bed(cells: _Cells, width: int, weighted: bool) -> IntervalTable:
    if width < (5 if weighted else 3):
        raise _OddError
    wanted = [0, 3, *[4] * weighted, 5, *[9, 10, 11] * (width > 11)]
    cells.parse((1, 2), [column for column in wanted if column < width])
    (starts, ends), nothing = _spans(cells, (1, 2), first=0), np.zeros(cells.size, np.int32)
    records = cells.names(0)
    if width == 3 and " " in "".join(records.items):
        raise _OddError
    return IntervalTable(
        cells.place,
        records,
        starts,
        ends,
        cells.names(3) if width > 3 else Coded([NO_LABEL], nothing),
        cells.weights(4) if weighted else np.broadcast_to(1.0, cells.size),
        cells.strands(5) if width > 5 else nothing.astype(np.int8),
        Coded([None], nothing),
        _blocks(cells, starts, ends) if width > 11 else NO_BLOCKS,
    )


def _blocks(cells: _Cells, starts: Ints, ends: Ints) -> Ints:
    if not any("," in cell for column in (10, 11) for cell in cells[column].to_pylist()):
        return NO_BLOCKS
    (counts, sizes), (other_counts, offsets) = cells.lists(10), cells.lists(11)
    if not ((counts == other_counts) & (counts == cells.lists(9)[1][: len(counts)])).all():
        raise _OddError
    rows = expand_runs(counts)[0]
    blocks = np.stack([rows, starts[rows] + offsets, starts[rows] + offsets + sizes])
    if (blocks[2] > ends[rows]).any():
        raise _OddError
    return indices(blocks[:, counts[rows] > 1])


def _gff(cells: _Cells, weighted: bool) -> IntervalTable:
    from pyarrow import compute

    cells.parse((3, 4), [0, 1, 2, *[5] * weighted, 6, 7, 8])
    if any(source[:1].isdigit() for source in cells.names(1).items) or "" in cells.names(7).items:
        raise _OddError
    (starts, ends), records = _spans(cells, (3, 4), first=1), cells.names(0, are_escaped=True)
    if not {"track", "browser"}.isdisjoint(records.items):
        raise _OddError
    names = compute.extract_regex(cells[8], _NAME).flatten()[0].fill_null("")
    is_circle = compute.match_substring_regex(
        cells[8], r"(?:^|;)\s*Is_circular=(?i:true)\s*(?:;|$)"
    )
    circles = compute.indices_nonzero(is_circle).to_pylist()
    named = _coded(names, are_escaped=True)
    return IntervalTable(
        cells.place,
        records,
        starts,
        ends,
        cells.names(2, are_escaped=True),
        cells.weights(5) if weighted else np.broadcast_to(1.0, cells.size),
        cells.strands(6),
        Coded([*named.items], named.codes),
        NO_BLOCKS,
        {records.at(row): int(ends[row]) for row in circles},
        open_sides=_open_sides(cells),
    )


def _open_sides(cells: _Cells) -> dict[int, int]:
    from pyarrow import compute

    found: Counter[int] = Counter()
    for side, pattern in OPEN_SIDES.items() if cells.has(b"partial=", b"_range=") else ():
        rows = compute.indices_nonzero(compute.match_substring_regex(cells[8], pattern))
        found.update(dict.fromkeys(rows.to_pylist(), side))
    return dict(found)
