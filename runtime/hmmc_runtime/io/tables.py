"""Tables with a header, as R, pandas and spreadsheets save them; and ChromHMM's binarized files."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmc_runtime.errors import InputError
from hmmc_runtime.io.batches import ROLES, Batch, TableLayout, Wanted, find_header
from hmmc_runtime.io.cells import Dialect, TextCells, fields_of, number_in
from hmmc_runtime.io.files import CHUNK_BYTES, decode_name, read_chunks

CHROMHMM_BIN = 200
_MOST_PREAMBLE = 200  # lines before the header
_DELIMITERS = "\t;, "
_PLACES = [name for each in ROLES.values() for name in each]
_CHROMOSOME = re.compile(r"([Cc]hr|[Ss]caffold|[Cc]ontig)[_.-]?[0-9A-Z]")
_BARE_CHROMOSOME = re.compile(r"([0-9]{1,2}[LR]?|[IVX]+|Y)$")
_TWO = re.compile(rb'2(?<![^\s",;]2)(?![^\s",;])')  # as a whole cell


class Head(NamedTuple):
    """How a table begins."""

    delimiter: str
    headers: list[str]
    n_lines: int  # up to the first row; 0 if it has no header
    chromosome: str | None  # if it may be ChromHMM's


def opened(path: Path) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the file's beginning to know its form by, and the other chunks."""
    first, chunks = b"", read_chunks(path)
    while len(first) < CHUNK_BYTES // 2 and (chunk := next(chunks, b"")):
        first += chunk
    return first, chunks


def first_lines(chunk: bytes) -> list[str]:
    return decode_name(b"\n".join(chunk.split(b"\n", _MOST_PREAMBLE)[:_MOST_PREAMBLE])).split("\n")


def find_head(lines: list[str], names: Sequence[str]) -> Head | None:
    lines = _with_numpy_header(lines)
    if not (place := _naming_line(lines, names) or _last_line_of_words(lines)):
        return None
    number, delimiter = place
    headers = fields_of(lines[number], delimiter)
    row = next((line for line in lines[number + 1 :] if line), "")
    if len(headers) == 1:  # then a row shows the delimiter, if it has a name before its value
        named = (d for d in _DELIMITERS if len(fields_of(row, d)) == 2)
        delimiter = next((d for d in named if row[0] == '"' or d in "\t;"), "\t")
        delimiter = " " if row.startswith("1 ") else delimiter
    rows = _rows_after(lines, number, delimiter)
    is_short = rows and all(len(row) == len(headers) + 1 for row in rows)
    if is_short and not any(row[-1] for row in rows) and not row.startswith('"'):
        headers = [*headers, ""]  # each row ends with the delimiter
    elif is_short and (delimiter != "," or row.startswith('"')):
        headers = ["", *headers]  # R writes row names without a header for them
    title = [field for field in fields_of(lines[0], delimiter) if field]
    may_be_chromhmm = number == 1 and len(title) == 2 and title[0][0] != "#"
    may_be_chromhmm &= not find_header(headers, *_PLACES)
    return Head(delimiter, headers, number + 1, title[1] if may_be_chromhmm else None)


def _with_numpy_header(lines: list[str]) -> list[str]:
    """savetxt writes it as a comment, whose mark would count as a column."""
    n = next((number for number, line in enumerate(lines) if not line.startswith("#")), 0)
    if not (n and lines[n - 1].startswith("# ") and (cells := lines[n].split())):
        return lines
    header = lines[n - 1][2:]
    if len(header.split()) != len(cells) or None in map(number_in, cells):
        return lines
    return [*lines[: n - 1], header, *lines[n:]]


def _chromhmm_kind(head: Head, lines: list[str], file: str, wanted: Wanted) -> str | None:
    """By the file's name if that says. Without one, the head might be any table's title."""
    if head.chromosome is None:
        return None
    if kinds := re.findall("_(binary|signal)", Path(file).name):
        return str(kinds[-1])
    cells = {cell for row in _rows_after(lines, 1, head.delimiter) for cell in row if cell}
    if head.delimiter != "\t" or not all(map(str.isdecimal, cells)):
        return None
    is_sure = _CHROMOSOME.match(head.chromosome)
    takes_2 = "count" in wanted.kinds or any("2" in column.symbols for column in wanted.columns)
    may_be_marks = "binary" in wanted.kinds or is_sure or _BARE_CHROMOSOME.match(head.chromosome)
    if cells <= {"0", "1", "2"} and may_be_marks and not takes_2:
        return "binary"
    return "signal" if is_sure else None


def _naming_line(lines: list[str], names: Sequence[str]) -> tuple[int, str] | None:
    """The number and delimiter of the line that has the most of these names. A title or a
    comment may have them too, so ties go to the one that fits the rows, and then to the later."""
    found = []
    folded = [name.casefold() for name in names]
    for number, line in enumerate(lines):
        if not any(name in line.casefold() for name in folded):
            continue
        for rank, delimiter in enumerate(_DELIMITERS):
            fields, fits = fields_of(line, delimiter), _fits(lines, number, delimiter)
            n_names = sum(bool(find_header(fields, name)) for name in names)
            if n_names and (fits or delimiter != " "):
                n_places = sum(bool(find_header(fields, *each)) for each in ROLES.values())
                found.append((n_names, n_places, fits, number, -rank))
        if found and max(found)[0] == len(names) and _has_number(lines[number + 1 :][:1]):
            break
    return (max(found)[3], _DELIMITERS[-max(found)[4]]) if found else None


def _last_line_of_words(lines: list[str]) -> tuple[int, str] | None:
    """The last before the numbers begin; or the first, if they never do."""
    found: list[tuple[int, str]] = []
    for number, line in enumerate(lines):
        if not line.strip(_DELIMITERS) or line.startswith(("##", "# ", "sep=")):
            continue
        if _has_number([line]):
            if found and number > 1:
                return found[-1]
        elif not found or _fits(lines, number, _delimiter_of(line)):
            found.append((number, _delimiter_of(line)))
    return found[0] if found else None


def _delimiter_of(line: str) -> str:
    return next((d for d in _DELIMITERS if len(fields_of(line, d)) > 1), "\t")


def _has_number(lines: list[str]) -> bool:
    fields = (field for line in lines for field in fields_of(line, _delimiter_of(line)))
    return any(number_in(field, ",") is not None for field in fields if field)


def _rows_after(lines: list[str], number: int, delimiter: str) -> list[list[str]]:
    return [fields_of(line, delimiter) for line in lines[number + 1 :] if line and line[0] != "#"]


def _fits(lines: list[str], number: int, delimiter: str) -> bool:
    """Whether the next row has as many fields, or one more."""
    size = len(fields_of(lines[number], delimiter))
    return all(
        len(row) - size in (0, 1) for row in _rows_after(lines[: number + 4], number, delimiter)[:1]
    )


def numbered_chunks(chunks: Iterator[bytes], n_skipped: int) -> Iterator[tuple[int, bytes]]:
    """Each with the number of its first line. Blank lines at the very end are dropped."""
    line, held = n_skipped + 1, b""
    for chunk in chunks:
        if n_skipped:
            *skipped, chunk = chunk.split(b"\n", n_skipped)
            chunk, n_skipped = (b"" if len(skipped) < n_skipped else chunk), 0
        text = held + chunk
        body = text.rstrip(b"\n")
        held = text[len(body) + bool(body) :]
        if body:
            yield line, body
            line += body.count(b"\n") + 1


def read_table(first: bytes, chunks: Iterator[bytes], file: str, wanted: Wanted) -> Iterator[Batch]:
    lines = first_lines(first)
    head = find_head(lines, [wanted.headers.get(name, name) for name in wanted.names])
    if len(wanted.names) == 1 and _is_bare(lines[0], head, wanted):
        head = Head("\t", [wanted.headers.get(wanted.names[0], wanted.names[0])], 0, None)
    if head is None:
        raise InputError(f"{file}:1: the table needs a header, with {' and '.join(wanted.names)}")
    if not (kind := _chromhmm_kind(head, lines, file, wanted)):
        head = head._replace(chromosome=None)
    if wanted.bin and head.chromosome is None:
        raise InputError(f"{file}: --bin is for tracks and for ChromHMM's files, not for a table")
    layout = TableLayout(head.headers, wanted, f"{file}:{head.n_lines}")
    texts, numbers = layout.text_columns, layout.number_columns
    is_placed = layout.is_placed or head.chromosome is not None
    dialect = Dialect(file, head.delimiter, head.headers, texts, numbers, is_placed)
    n_rows, is_binarized = 0, kind == "binary"
    for line, text in numbered_chunks(itertools.chain([first], chunks), head.n_lines):
        batch = layout.batch(
            TextCells(_TWO.sub(b".", text) if is_binarized else text, line, dialect)
        )
        if is_binarized and (batch.values > 2).any():
            place = batch.place(*np.argwhere(batch.values > 2)[0].tolist())
            raise InputError(
                f"{place}: the file begins as ChromHMM's do, which hold only 0, 1 and 2"
            )
        if head.chromosome is not None:
            starts = (n_rows + np.arange(len(batch.values))) * (size := wanted.bin or CHROMHMM_BIN)
            begins = [(0, head.chromosome) for _ in batch.begins]
            batch = batch._replace(begins=begins, spans=np.stack([starts, starts + size], axis=1))
        n_rows += len(batch.values)
        yield batch


def _is_bare(line: str, head: Head | None, wanted: Wanted) -> bool:
    """Whether a file is one column without a header, by its first line."""
    text = line.strip().strip('"')
    if head is None:
        return number_in(text, ",") is not None
    is_symbol = text in wanted.columns[0].symbols
    return is_symbol and not find_header(head.headers, *wanted.names, *wanted.headers.values())
