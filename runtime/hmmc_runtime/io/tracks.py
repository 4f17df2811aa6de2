"""bedGraph, wig and bigWig files, each as the intervals of its chromosomes."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.io.batches import TableLayout, Wanted
from hmmc_runtime.io.cells import Dialect, TextCells, fields_of, number_in
from hmmc_runtime.io.files import decode_name, display_name, read_chunks
from hmmc_runtime.io.rows import ROWS_AT_ONCE
from hmmc_runtime.io.store import Store
from hmmc_runtime.io.tables import first_lines, numbered_chunks
from hmmc_runtime.structure.blueprint import Column

START, END, VALUE, LINE = range(4)  # the columns of a track's intervals

Intervals = Iterator[tuple[str, Floats]]  # some of one chromosome's, as rows of those four

_BIGWIG_MARKS = b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26"
_PREAMBLE = re.compile(r'\s*$|"?(#|track\b|browser\b)')
_DECLARATION = re.compile(rb"(?m)^[ \t]*((?:fixed|variable)Step\b.*)\n?")


class Track:
    """A whole track, in a store, so that others can be read beside it in any order."""

    def __init__(self, file: str, intervals: Intervals, memory: int) -> None:
        self.file, self._store = file, Store(np.float64, memory)
        self.chromosomes: dict[str, range] = {}  # the numbers of their intervals
        for name, rows in intervals:
            first = self._store.length // 4
            if (known := self.chromosomes.get(name, range(first, first))).stop != first:
                cause = f"{name!r} comes back after other chromosomes: sort the file"
                raise InputError(f"{self.place(name, rows[0])}: {cause}")
            self._store.append(rows.tobytes())
            self.chromosomes[name] = range(known.start, first + len(rows))
        self._store.flush()

    def read(self, numbers: range) -> Floats:
        return self._store.read(4 * numbers.start, 4 * numbers.stop).reshape(-1, 4)

    def place(self, chromosome: str, row: Floats) -> str:
        """A bigWig has no lines."""
        within = f"{chromosome}:{row[START]:.0f}-{row[END]:.0f}"
        return f"{self.file}:{row[LINE]:.0f}" if row[LINE] else f"{self.file} at {within}"


def is_bigwig(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _BIGWIG_MARKS
    except OSError:  # reading it will say why
        return False


def _first_fields(lines: list[str]) -> tuple[int, str, list[str]]:
    """The first line past the preamble: its index, its delimiter and its fields."""
    number, line = next(((n, x) for n, x in enumerate(lines) if not _PREAMBLE.match(x)), (0, ""))
    delimiter = "\t" if len(line.split("\t")) == 4 else " "
    return number, delimiter, fields_of(line, delimiter)


def is_text_track(first: bytes) -> bool:
    fields = _first_fields(first_lines(first))[2]
    is_bedgraph = len(fields) == 4 and None not in (number_in(each, ",") for each in fields[1:])
    return is_bedgraph or fields[:1] in (["fixedStep"], ["variableStep"])


def open_track(path: Path, memory: int, chunks: Iterator[bytes] | None = None) -> Track:
    """`chunks` are the file's, if it is already open."""
    file = display_name(path)
    if is_bigwig(path):
        return Track(file, _bigwig(path), memory)
    chunks = chunks or read_chunks(path)
    lines = first_lines(first := next(chunks, b""))
    number, delimiter, fields = _first_fields(lines)
    has_header = len(fields) == 4 and number_in(fields[1]) is None
    numbered = numbered_chunks(itertools.chain([first], chunks), number + has_header)
    if fields[:1] in (["fixedStep"], ["variableStep"]):
        return Track(
            file, _wig(numbered_chunks(itertools.chain([first], chunks), number), file), memory
        )
    if len(fields) != 4:
        raise InputError(
            f"{file}:{number + 1}: a track is wig, bigWig, or bedGraph with the four columns "
            f"chromosome, start, end and value{'' if fields else ', but this file is empty'}"
        )
    return Track(file, _bedgraph(numbered, file, delimiter), memory)


def _bedgraph(chunks: Iterator[tuple[int, bytes]], file: str, delimiter: str) -> Intervals:
    headers, name = ["chrom", "start", "end", "value"], ""
    layout = TableLayout(headers, Wanted((Column("value"),)), file)
    dialect = Dialect(file, delimiter, headers, layout.text_columns, layout.number_columns)
    for line, text in chunks:
        batch = layout.batch(cells := TextCells(text, line, dialect))
        rows = np.column_stack([np.asarray(batch.spans), batch.values, cells.lines()])
        firsts = [(0, name), *batch.begins]
        for (first, name), (stop, _) in itertools.pairwise([*firsts, (len(rows), "")]):
            if stop > first:
                yield name, rows[first:stop]


def _wig(chunks: Iterator[tuple[int, bytes]], file: str) -> Intervals:
    name, is_fixed, start, step, span = "", True, 0, 1, 1
    for line, text in chunks:
        for is_declaration, part in zip(itertools.cycle((False, True)), _DECLARATION.split(text)):
            if is_declaration:
                name, is_fixed, start, step, span = _declared(decode_name(part), f"{file}:{line}")
                line += 1
                continue
            body = (
                re.sub(rb"(?m)^(?:#|track\b|browser\b).*", b"", part) if _has_words(part) else part
            )
            if body.strip():
                headers = ["value"] if is_fixed else ["position", "value"]
                columns = range(len(headers))
                cells = TextCells(
                    body, line, Dialect(file, " ", headers, (), columns), blanks=False
                )
                values = cells.numbers(columns[-1])
                starts = start + step * np.arange(len(values)) if is_fixed else cells.numbers(0) - 1
                for row in np.flatnonzero(~((starts >= 0) & (starts == np.floor(starts))))[:1]:
                    raise InputError(
                        f"{cells.place(row)}: expected a position, which counts from 1"
                    )
                yield name, np.column_stack([starts, starts + span, values, cells.lines()])
                start += step * len(values)
            line += part.count(b"\n")


def _has_words(text: bytes) -> bool:
    return b"#" in text or b"r" in text


def _declared(line: str, place: str) -> tuple[str, bool, int, int, int]:
    """The chromosome, whether steps are fixed, the start from 0, the step and the span."""
    kind, *settings = line.split()
    given, is_fixed = dict(each.partition("=")[::2] for each in settings), kind == "fixedStep"
    defaults = {"start": "" if is_fixed else "1", "step": "1", "span": "1"}
    numbers = [number_in(given.get(name, default)) for name, default in defaults.items()]
    if not given.get("chrom") or not all(n and 1 <= n < 1e15 and n % 1 == 0 for n in numbers):
        needs = "chrom=NAME start=N" if is_fixed else "chrom=NAME"
        raise InputError(f"{place}: {kind} needs {needs}, and each of its numbers is at least 1")
    start, step, span = (int(number or 0) for number in numbers)
    return given["chrom"], is_fixed, start - 1, step, span


def _bigwig(path: Path) -> Intervals:
    import pybigtools

    try:
        with path.open("rb") as file:  # given a name, the library would also fetch a URL
            reader = pybigtools.open(file)
            for name in reader.chroms():
                records = reader.records(name)
                while some := list(itertools.islice(records, ROWS_AT_ONCE)):
                    yield name, np.column_stack([np.array(some, dtype=float), np.zeros(len(some))])
    except OSError as error:
        raise file_error("read", path, error) from error
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"{path}: the bigWig is damaged or cut short") from error
