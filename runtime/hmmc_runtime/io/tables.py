"""Tables with a header, as R, pandas and spreadsheets save them; and ChromHMM's binarized files."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hmmc_runtime.errors import InputError
from hmmc_runtime.io.batches import ROLES, Batch, TableLayout, Wanted, find_header
from hmmc_runtime.io.cells import Dialect, TextCells, fields_of, number_in
from hmmc_runtime.io.files import decode_name

CHROMHMM_BIN = 200
_MOST_PREAMBLE = 200  # lines before the header
_DELIMITERS = "\t;, "


class Head(NamedTuple):
    """How a table begins."""

    delimiter: str
    headers: list[str]
    n_lines: int  # up to the first row; 0 if it has no header
    chromosome: str | None  # if it is ChromHMM's


def first_lines(chunk: bytes) -> list[str]:
    return decode_name(b"\n".join(chunk.split(b"\n", _MOST_PREAMBLE)[:_MOST_PREAMBLE])).split("\n")


def find_head(lines: list[str], names: Sequence[str]) -> Head | None:
    """The header is the first line that has the most of these names. If none has any, it is
    the last line that has no number before the first that has one."""
    roles = [name for each in ROLES.values() for name in each]
    best, fallback = ((0, 0), 0, ""), None
    for number, line in enumerate(lines):
        splits = {delimiter: fields_of(line, delimiter) for delimiter in _DELIMITERS}
        for delimiter, fields in splits.items():
            found = [sum(bool(find_header(fields, n)) for n in each) for each in (names, roles)]
            if found[0] and (delimiter != " " or _fits(lines, number, delimiter)):
                best = max(best, ((found[0], found[1]), number, delimiter), key=lambda b: b[0])
        delimiter = next((d for d in _DELIMITERS if len(splits[d]) > 1), "\t")
        if line.strip() and not line.startswith(("##", "# ", "sep=")):
            has_number = any(number_in(f, ",") is not None for f in splits[delimiter] if f)
            if has_number and (fallback or best[2]) and number > 1:
                break
            if not has_number and (fallback is None or _fits(lines, number, delimiter)):
                fallback = number, delimiter
    if not (place := best[1:] if best[2] else fallback):
        return None
    number, delimiter = place
    headers, rows = fields_of(lines[number], delimiter), _rows_after(lines, number, delimiter)
    if len(headers) == 1:  # R writes row names without a header for them
        is_named = rows and lines[number + 1].startswith('"')
        delimiter = next(
            (d for d in _DELIMITERS if is_named and len(fields_of(lines[number + 1], d)) == 2), "\t"
        )
        rows = _rows_after(lines, number, delimiter)
    is_short = rows and all(len(row) == len(headers) + 1 for row in rows)
    if is_short and (delimiter != "," or lines[number + 1].startswith('"')):
        headers = ["", *headers] if all(row[-1] for row in rows) else [*headers, ""]
    title = lines[0].rstrip("\t").split("\t")
    is_binarized = number == 1 and len(title) == 2 and delimiter == "\t" and title[0][:1] != "#"
    is_binarized &= all(set(row) <= {"0", "1", "2"} for row in rows) and all(title)
    return Head(delimiter, headers, number + 1, title[1].strip() if is_binarized else None)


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
    if head is None and len(wanted.names) == 1 and len(lines[0].split()) <= 1:
        head = Head("\t", [wanted.headers.get(wanted.names[0], wanted.names[0])], 0, None)
    if head is None:
        raise InputError(f"{file}:1: the table needs a header, with {' and '.join(wanted.names)}")
    if wanted.bin and head.chromosome is None:
        raise InputError(f"{file}: --bin is for tracks and for ChromHMM's files, not for a table")
    layout = TableLayout(head.headers, wanted, f"{file}:{head.n_lines}")
    dialect = Dialect(
        file, head.delimiter, head.headers, layout.text_columns, layout.number_columns
    )
    n_rows = 0
    for line, text in numbered_chunks(itertools.chain([first], chunks), head.n_lines):
        if head.chromosome is not None:
            text = re.sub(rb"2", b".", text) if b"2" in text else text  # missing
        batch = layout.batch(TextCells(text, line, dialect))
        if head.chromosome is not None:
            starts = (n_rows + np.arange(len(batch.values))) * (size := wanted.bin or CHROMHMM_BIN)
            begins = [(0, head.chromosome) for _ in batch.begins]
            batch = batch._replace(begins=begins, spans=np.stack([starts, starts + size], axis=1))
        n_rows += len(batch.values)
        yield batch
