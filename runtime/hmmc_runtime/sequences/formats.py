"""FASTA, FASTQ and one sequence per line, read as streams."""

import codecs
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from hmmc_runtime.errors import InputError
from hmmc_runtime.sequences.alphabet import Alphabet
from hmmc_runtime.sequences.files import decode_name, display_name, read_chunks, split_lines

# A str begins a record and names it (or is empty); bytes are more of the record's text.
Event = str | bytes


def read_records(path: Path, alphabet: Alphabet) -> Iterator[Event]:
    chunks = read_chunks(path)
    marks = {mark: not any(s.startswith(mark) for s in alphabet.spellings) for mark in ";@"}
    preamble = re.compile(rb"(?:\s|;[^\n]*)*+" if marks[";"] else rb"\s*+")
    first = next(filter(None, (preamble.sub(b"", chunk, count=1) for chunk in chunks)), b"")
    chunks = itertools.chain([first], chunks)
    if first.startswith(b">"):
        return _fasta(chunks, b">;" if marks[";"] else b">")
    if first.startswith(b"@") and marks["@"]:
        return _fastq(split_lines(chunks), path)
    return _one_per_line(chunks)


def _name(header: bytes) -> str:
    return next(iter(decode_name(header).split(maxsplit=1)), "")


def _marked_lines(chunk: bytes, marks: bytes, starts_line: bool) -> list[int]:
    """Where the marks stand that are first on their line."""
    found = []
    for mark in marks:
        at = chunk.find(mark)
        while at >= 0:
            line = chunk.rfind(b"\n", 0, at) + 1
            if (line or starts_line) and not chunk[line:at].removeprefix(codecs.BOM_UTF8).strip():
                found.append(at)
            end = chunk.find(b"\n", at)
            at = chunk.find(mark, end) if end >= 0 else -1
    return sorted(found)


def _fasta(chunks: Iterator[bytes], marks: bytes) -> Iterator[Event]:
    starts_line, in_remark = True, False
    for chunk in chunks:
        done = (chunk.find(b"\n") + 1 or len(chunk)) if in_remark else 0
        for at in _marked_lines(chunk, marks, starts_line):
            yield chunk[done:at].removesuffix(codecs.BOM_UTF8)  # where files were joined
            done = chunk.find(b"\n", at) + 1 or len(chunk)
            if chunk[at] == ord(">"):
                yield _name(chunk[at + 1 : done])
        yield chunk[done:]
        starts_line = chunk.endswith(b"\n")
        in_remark = done == len(chunk) and not starts_line


def _one_per_line(chunks: Iterator[bytes]) -> Iterator[Event]:
    in_record = False
    for chunk in chunks:
        for number, line in enumerate(chunk.split(b"\n")):
            in_record = in_record and number == 0
            if line.strip():
                if not in_record:
                    yield ""
                in_record = True
                yield line


def _fastq(lines: Iterator[bytes], path: Path) -> Iterator[Event]:
    lines = map(bytes.strip, lines)
    for header in filter(None, lines):
        if not header.startswith(b"@"):
            found = decode_name(header[:30])
            raise InputError(f"{display_name(path)}: expected a FASTQ header (@), found {found!r}")
        yield (name := _name(header[1:]))
        length, qualities = 0, -1
        for line in lines:
            if line.startswith(b"+"):
                qualities = 0
                break
            length += len(line)
            yield line
        while 0 <= qualities < length and (quality := next(lines, None)) is not None:
            qualities += len(quality)
        if qualities != length:
            raise InputError(
                f"{display_name(path)}: record {name!r} has {length} letters but "
                f"{max(qualities, 0)} qualities; is the file cut short?"
            )
