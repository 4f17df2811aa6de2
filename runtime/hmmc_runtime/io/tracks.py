"""bedGraph, wig and bigWig files, each as the intervals of its chromosomes."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices, starts_of
from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.io.batches import FARTHEST, TableLayout, Wanted
from hmmc_runtime.io.cells import Dialect, TextCells, fields_of, number_in
from hmmc_runtime.io.files import decode_name, display_name
from hmmc_runtime.io.rows import ROWS_AT_ONCE
from hmmc_runtime.io.store import Store
from hmmc_runtime.io.tables import first_lines, numbered_chunks, opened
from hmmc_runtime.structure.blueprint import Column

START, END, VALUE, LINE = range(4)  # the columns of a track's intervals

# Rows of those four, and the rows from which they lie on each chromosome.
Intervals = Iterator[tuple[Floats, Sequence[tuple[int, str]]]]

_BIGWIG_MARKS = b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26"
_PREAMBLE = re.compile(r'\s*$|"?(#|track\b|browser\b)')
_DECLARATION = re.compile(rb"\n[ \t]*((?:fixed|variable)Step\b.*)")


class Track:
    """A whole track, in a store, so that others can be read beside it in any order."""

    def __init__(self, file: str, intervals: Intervals, memory: int) -> None:
        self.file, self._store = file, Store(np.float64, memory)
        self.chromosomes: dict[str, int] = {}  # their numbers, in the file's order
        firsts: list[int] = []
        last = None
        for rows, begins in intervals:
            for row, name in begins:
                if name == last:
                    continue
                if name in self.chromosomes:
                    cause = f"{name!r} comes back after other chromosomes: sort the file"
                    raise InputError(f"{self.place(name, rows[row])}: {cause}")
                self.chromosomes[last := name] = len(firsts)
                firsts.append(self._store.length // 4 + row)
            self._store.append(rows.tobytes())
        self._store.flush()
        self._bounds = indices([*firsts, self._store.length // 4])

    def read(self, first: int, stop: int) -> Floats:
        return self._store.read(4 * first, 4 * stop).reshape(-1, 4)

    def find(self, names: Sequence[str]) -> tuple[Ints, Ints]:
        """For each chromosome its first interval, and how many it has."""
        numbers = indices([self.chromosomes.get(name, -1) for name in names])
        return self._bounds[numbers], np.append(np.diff(self._bounds), 0)[numbers]

    def chunks(self, firsts: Ints, sizes: Ints) -> Iterator[tuple[Ints, Floats]]:
        """These runs of intervals, end to end: the run of each interval, and its row."""
        offsets = starts_of(sizes)
        for at in range(0, offsets[-1], ROWS_AT_ONCE):
            places = np.arange(at, min(at + ROWS_AT_ONCE, offsets[-1]))
            owners = offsets.searchsorted(places, side="right") - 1
            numbers = firsts[owners] + places - offsets[owners]
            runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
            yield owners, np.concatenate([self.read(int(r[0]), int(r[-1]) + 1) for r in runs])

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
    is_tabbed = len(line.split("\t")) == 4 and "Step" not in line
    delimiter = "\t" if is_tabbed else " "
    return number, delimiter, fields_of(line, delimiter)


def is_text_track(first: bytes) -> bool:
    fields = _first_fields(first_lines(first))[2]
    is_bedgraph = len(fields) == 4 and None not in (number_in(each, ",") for each in fields[1:])
    return is_bedgraph or fields[:1] in (["fixedStep"], ["variableStep"])


def open_track(path: Path, memory: int, text: tuple[bytes, Iterator[bytes]] | None = None) -> Track:
    """`text` is what `opened` gave, if the file is already open."""
    file = display_name(path)
    if is_bigwig(path):
        return Track(file, _bigwig(path), memory)
    first, chunks = text or opened(path)
    number, delimiter, fields = _first_fields(first_lines(first))
    is_wig = fields[:1] in (["fixedStep"], ["variableStep"])
    has_header = not is_wig and all(number_in(field) is None for field in fields[1:3])
    numbered = numbered_chunks(itertools.chain([first], chunks), number + has_header)
    if is_wig:
        return Track(file, _wig(numbered, file), memory)
    if len(fields) != 4:
        raise InputError(
            f"{file}:{number + 1}: a track is wig, bigWig, or bedGraph with the four columns "
            f"chromosome, start, end and value{'' if fields else ', but this file is empty'}"
        )
    return Track(file, _bedgraph(numbered, file, delimiter), memory)


def _bedgraph(chunks: Iterator[tuple[int, bytes]], file: str, delimiter: str) -> Intervals:
    headers = ["chrom", "start", "end", "value"]
    layout = TableLayout(headers, Wanted((Column("value"),)), file)
    dialect = Dialect(file, delimiter, headers, layout.text_columns, layout.number_columns, True)
    for line, text in chunks:
        batch = layout.batch(cells := TextCells(text, line, dialect))
        yield np.column_stack([np.asarray(batch.spans), batch.values, cells.lines()]), batch.begins


class _Block(NamedTuple):
    """The lines of a wig from one declaration to the next."""

    line: int
    start: int  # from 0
    step: int  # 0 if it is variable
    span: int
    chromosome: str


def _wig(chunks: Iterator[tuple[int, bytes]], file: str) -> Intervals:
    block = _Block(0, 0, 1, 1, "")
    for line, text in chunks:
        # Each body begins with the end of its declaration's line.
        body, *parts = _DECLARATION.split(b"\n" + text)
        blocks = [(block._replace(line=line - 1), body)]
        for declaration, next_body in zip(parts[::2], parts[1::2], strict=True):
            line = blocks[-1][0].line + body.count(b"\n") + 1
            blocks.append((_declared(decode_name(declaration), file, line), body := next_body))
        # A file may have millions of blocks, so those of one kind are parsed together.
        for _, group in itertools.groupby(blocks, key=lambda each: each[0].step > 0):
            alike, bodies = zip(*group, strict=True)
            rows, sizes = _wig_rows(alike, b"\n".join(bodies), file)
            firsts = starts_of(sizes).tolist()
            yield rows, [(firsts[i], alike[i].chromosome) for i in np.flatnonzero(sizes).tolist()]
            block = alike[-1]._replace(start=alike[-1].start + alike[-1].step * int(sizes[-1]))


def _wig_rows(blocks: Sequence[_Block], text: bytes, file: str) -> tuple[Floats, Ints]:
    """The intervals, and how many each block has."""
    lines, starts, steps, spans = indices([block[:4] for block in blocks]).T
    headers = ["value"] if steps[0] else ["position", "value"]
    dialect = Dialect(file, " ", headers, (), range(len(headers)))
    cells = TextCells(text, int(lines[0]), dialect, blanks=False)
    owners = lines.searchsorted(own_lines := cells.lines()) - 1
    sizes = np.bincount(owners, minlength=len(blocks))
    if steps[0]:
        firsts = starts[owners] + steps[owners] * (np.arange(len(cells)) - starts_of(sizes)[owners])
    else:
        firsts = cells.numbers(0) - 1
    for row in np.flatnonzero(~((firsts >= 0) & (firsts < FARTHEST) & (firsts % 1 == 0)))[:1]:
        raise InputError(f"{cells.place(row)}: expected a position, which counts from 1")
    values = cells.numbers(len(headers) - 1)
    return np.column_stack([firsts, firsts + spans[owners], values, own_lines]), sizes


def _declared(text: str, file: str, line: int) -> _Block:
    kind, *settings = text.replace('"', "").split()
    is_fixed = kind == "fixedStep"
    given = {"start": "" if is_fixed else "1", "step": "1", "span": "1"}
    given.update(each.partition("=")[::2] for each in settings)
    try:  # R writes 1e+05
        numbers = [float(given[name]) for name in ("start", "step", "span")]
    except ValueError:
        numbers = [0]
    if not given.get("chrom") or not all(1 <= n < FARTHEST and n % 1 == 0 for n in numbers):
        needs = "chrom=NAME start=N" if is_fixed else "chrom=NAME"
        raise InputError(f"{file}:{line}: {kind} needs {needs}, and its numbers are at least 1")
    start, step, span = map(int, numbers)
    return _Block(line, start - 1, step * is_fixed, span, given["chrom"])


def _bigwig(path: Path) -> Intervals:
    import pybigtools

    try:
        with path.open("rb") as file:  # given a name, the library would also fetch a URL
            reader = pybigtools.open(file)
            for name in reader.chroms():
                records = reader.records(name)
                while some := list(itertools.islice(records, ROWS_AT_ONCE)):
                    rows = np.zeros((len(some), 4))
                    rows[:, :LINE] = some
                    yield rows, [(0, name)]
    except OSError as error:
        raise file_error("read", path, error) from error
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise InputError(f"{path}: the bigWig is damaged or cut short") from error
