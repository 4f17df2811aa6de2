"""FASTA, FASTQ, tables and one sequence per line, read as streams."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from hmmc_runtime.errors import InputError, warn
from hmmc_runtime.io import bulk
from hmmc_runtime.io.bulk import Records, name_in
from hmmc_runtime.io.encoder import Encoder, allows_numbers
from hmmc_runtime.io.files import decode_name, display_name, line_pieces, read_ahead, read_chunks
from hmmc_runtime.io.other_formats import refuse_other_formats
from hmmc_runtime.io.sequence_tables import find_table, table_rows
from hmmc_runtime.structure.alphabet import Alphabet

# A str begins a record and names it (or is empty); bytes are more of the record's text.
Event = str | bytes | Records

_SHORT_RECORD = 1 << 12  # in bytes; for longer ones, a step of Python each does not show
_ROWS_AT_ONCE = 1 << 8
_HEADER_WITH_LETTERS = re.compile(rb">[^\n]*\t([^\t\n]+)(?:\n>[^\n]*\t|\s*\Z)")


def read_records(path: Path, alphabet: Alphabet, in_bulk: bool = True) -> Iterator[Event]:
    """Without `in_bulk`, all letters come as text."""
    chunks, file, encoder = read_chunks(path), display_name(path), Encoder(alphabet)
    if str(path) != "-" and os.path.isfile(path):  # noqa: PTH113 (Path's raises on a long name)
        chunks = read_ahead(chunks)
    letters = {spelling[0] for spelling in alphabet.spellings}
    comment = b"" if ";" in letters else b";"
    first, indent, n_skipped = _after_preamble(chunks, comment)
    refuse_other_formats(first, file, encoder)
    bulk_encoder = encoder if in_bulk and encoder.plain(b"") is not None else None
    if first.startswith(b">") and not _has_records_on_one_line(first, encoder):
        return _fasta(itertools.chain([first], chunks), b">" + comment, bulk_encoder)
    if first.startswith(b"@") and "@" not in letters:
        return _Fastq(file).read(itertools.chain([first], chunks), bulk_encoder)
    if table := find_table(indent + first, file, encoder):
        rows = table_rows(itertools.chain([indent + first], chunks), table, file, n_skipped)
        return _table(rows, bulk_encoder)
    if allows_numbers(alphabet) and re.match(rb"1 [^\n]+\n *\d\d+ ", first):
        warn(f"{file}: each numbered line is read as a record; put >NAME first to make them one")
    return _one_per_line(itertools.chain([first], chunks), comment, bulk_encoder)


def _after_preamble(chunks: Iterator[bytes], comment: bytes) -> tuple[bytes, bytes, int]:
    """The first chunk past blanks and comments, the indent of its line, and the lines before."""
    preamble, n_lines = re.compile(rb"(?:\s|;[^\n]*)*+" if comment else rb"\s*+"), 0
    for chunk in chunks:
        first = preamble.sub(b"", chunk, count=1)
        skipped = chunk[: len(chunk) - len(first)]
        n_lines += skipped.count(b"\n")
        if first:
            return first, skipped.rpartition(b"\n")[2], n_lines
    return b"", b"", n_lines


def _has_records_on_one_line(first: bytes, encoder: Encoder) -> bool:
    """As `paste - -` leaves FASTA. Its records would all seem empty."""
    if not (header := _HEADER_WITH_LETTERS.match(first)):
        return False
    are_all_headers = first.rstrip().count(b"\n") == first.count(b"\n>")
    return are_all_headers and encoder.spells(decode_name(header[1]))


def _table(rows: Iterator[tuple[str, str]], encoder: Encoder | None) -> Iterator[Event]:
    while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        names, texts = map(list, zip(*some, strict=True))
        if encoder and (records := bulk.text_records(names, texts, encoder)):
            yield records
            continue
        for name, text in some:
            yield from (name, text.encode())


def _marked_lines(chunk: bytes, marks: bytes, starts_line: bool) -> list[int]:
    """Where the marks stand that are first on their line."""
    found = []
    for mark in marks:
        at = chunk.find(mark)
        while at >= 0:
            line = chunk.rfind(b"\n", 0, at) + 1
            if (line or starts_line) and not chunk[line:at].strip():
                found.append(at)
            end = chunk.find(b"\n", at)
            at = chunk.find(mark, end) if end >= 0 else -1
    return sorted(found)


def _fasta(chunks: Iterator[bytes], marks: bytes, encoder: Encoder | None) -> Iterator[Event]:
    """Only headers and comments cost a step of Python; the lines between them go as one."""
    starts_line, in_marked_line = True, False
    for chunk in filter(None, _fasta_in_bulk(chunks, encoder) if encoder else chunks):
        if isinstance(chunk, Records):
            yield chunk
            continue
        done = (chunk.find(b"\n") + 1 or len(chunk)) if in_marked_line else 0
        for at in _marked_lines(chunk, marks, starts_line):
            yield chunk[done:at]
            done = chunk.find(b"\n", at) + 1 or len(chunk)
            if chunk[at] == ord(">"):
                yield name_in(chunk[at + 1 : done])
        yield chunk[done:]
        starts_line = chunk.endswith(b"\n")
        in_marked_line = done == len(chunk) and not starts_line


def _fasta_in_bulk(chunks: Iterator[bytes], encoder: Encoder) -> Iterator[bytes | Records]:
    """The chunks, with the short records that lie wholly within one taken out and encoded."""
    for chunk in chunks:
        start = chunk.find(b"\n>") + 1 if b">" in chunk else 0
        if start and chunk.find(b"\n>", start, start + _SHORT_RECORD) > 0:
            stop = chunk.rfind(b"\n>") + 1
            if records := bulk.fasta_records(chunk, start, stop, encoder):
                yield from (chunk[:start], records, chunk[stop:])
                continue
        yield chunk


def _one_per_line(
    chunks: Iterator[bytes], comment: bytes, encoder: Encoder | None
) -> Iterator[Event]:
    lead, starts_line = b"", True  # the lead is the line's first byte that is not white space
    for chunk in filter(None, _lines_in_bulk(chunks, encoder) if encoder else chunks):
        if isinstance(chunk, Records):
            yield chunk
            continue
        for piece in chunk.removesuffix(b"\n").split(b"\n"):
            if starts_line or not lead:
                lead = piece.lstrip()[:1]
                if lead and lead != comment:
                    yield ""
            if lead and lead != comment:
                yield piece
            starts_line = True
        starts_line = chunk.endswith(b"\n")


def _lines_in_bulk(chunks: Iterator[bytes], encoder: Encoder) -> Iterator[bytes | Records]:
    for chunk in chunks:
        start, stop = chunk.find(b"\n") + 1, chunk.rfind(b"\n") + 1
        if start < stop and (records := bulk.line_records(chunk, start, stop, encoder)):
            yield from (chunk[:start], records, chunk[stop:])
        else:
            yield chunk


class _Fastq:
    """Letters and qualities may be wrapped, and a line of qualities may begin with @ or +."""

    def __init__(self, file: str) -> None:
        self._file, self._starts_line = file, True
        self._name, self._part, self._n_letters, self._n_qualities = "", "qualities", 0, 0

    def read(self, chunks: Iterable[bytes], encoder: Encoder | None) -> Iterator[Event]:
        for chunk in chunks:
            done = 0
            while encoder and done < len(chunk) and not self._is_before_header(chunk, done):
                start, done = done, chunk.find(b"\n", done) + 1 or len(chunk)
                yield from self._by_line(chunk[start:done])
            if encoder and (found := bulk.fastq_records(chunk, done, encoder)):
                records, done = found
                self._name = records.names[:-1].rpartition(b"\n")[2].decode()
                yield records
            yield from self._by_line(chunk[done:])
        if self._n_qualities != self._n_letters or self._part == "header":
            raise self._damaged()

    def _is_before_header(self, chunk: bytes, at: int) -> bool:
        is_whole = self._part in ("plus", "qualities") and self._n_qualities == self._n_letters
        return is_whole and self._starts_line and chunk[at] == ord("@")

    def _by_line(self, chunk: bytes) -> Iterator[Event]:
        for number, (_, piece) in enumerate(line_pieces(iter([chunk]))):
            if not (text := piece.strip()):
                continue
            if number or self._starts_line:
                self._begin_line(text)
                if self._part == "header":
                    yield self._name
            if self._part == "letters":
                self._n_letters += len(text)
                yield text
            elif self._part == "qualities":
                self._n_qualities += len(text)
        if chunk:
            self._starts_line = chunk.endswith(b"\n")

    def _begin_line(self, text: bytes) -> None:
        if self._part in ("header", "letters"):
            self._part = "plus" if text.startswith(b"+") else "letters"
        elif self._n_qualities < self._n_letters:
            self._part = "qualities"
        elif self._n_qualities > self._n_letters:
            raise self._damaged()
        elif text.startswith(b"@"):
            self._name, self._part = name_in(text[1:]), "header"
            self._n_letters = self._n_qualities = 0
        else:
            raise InputError(
                f"{self._file}: after record {self._name!r}, expected a FASTQ header (@) "
                f"but found {decode_name(text[:30])!r}"
            )

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._file}: record {self._name!r} has {self._n_letters:,} letters and "
            f"{self._n_qualities:,} qualities: the file is damaged or cut short"
        )
