"""FASTA, FASTQ and one sequence per line, read as streams."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from hmmc_runtime.errors import InputError, warn
from hmmc_runtime.io.encoder import allows_numbers
from hmmc_runtime.io.files import decode_name, display_name, line_pieces, read_chunks
from hmmc_runtime.structure.alphabet import Alphabet

# A str begins a record and names it (or is empty); bytes are more of the record's text.
Event = str | bytes

_OTHER_FORMATS = {
    rb"LOCUS {3,}\S+ +\d+ (bp|aa)": "GenBank",
    rb"ID {3}\S.*\d+ (BP|AA)\.": "EMBL or UniProt",
    rb"# STOCKHOLM": "Stockholm",
    rb"CLUSTAL.* multiple sequence alignment": "Clustal",
    rb"@(HD\tVN|SQ\tSN):": "SAM",
    rb"<\?xml |<hmm[ >]": "XML",
    rb"(?i)<!doctype html|<html": "HTML",
    rb"\{\\rtf": "RTF",
}


def read_records(path: Path, alphabet: Alphabet) -> Iterator[Event]:
    chunks, file = read_chunks(path), display_name(path)
    letters = {spelling[0] for spelling in alphabet.spellings}
    comment = b"" if ";" in letters else b";"
    preamble = re.compile(rb"(?:\s|;[^\n]*)*+" if comment else rb"\s*+")
    first = next(filter(None, (preamble.sub(b"", chunk, count=1) for chunk in chunks)), b"")
    for pattern, kind in _OTHER_FORMATS.items():
        if re.match(pattern, first[:200]):
            raise InputError(f"{file}: this is {kind}, not FASTA, FASTQ or one sequence per line")
    chunks = itertools.chain([first], chunks)
    if first.startswith(b">"):
        return _fasta(chunks, b">" + comment)
    if first.startswith(b"@") and "@" not in letters:
        return _fastq(chunks, file)
    if allows_numbers(alphabet) and re.match(rb"1 [^\n]+\n *\d\d+ ", first):
        warn(f"{file}: each numbered line is read as a record; put >NAME first to make them one")
    return _one_per_line(chunks, comment)


def _name(header: bytes) -> str:
    words = decode_name(header).split(maxsplit=1)
    return words[0] if words else ""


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


def _fasta(chunks: Iterator[bytes], marks: bytes) -> Iterator[Event]:
    """Only headers and comments cost a step of Python; the lines between them go as one."""
    starts_line, in_marked_line = True, False
    for chunk in filter(None, chunks):
        done = (chunk.find(b"\n") + 1 or len(chunk)) if in_marked_line else 0
        for at in _marked_lines(chunk, marks, starts_line):
            yield chunk[done:at]
            done = chunk.find(b"\n", at) + 1 or len(chunk)
            if chunk[at] == ord(">"):
                yield _name(chunk[at + 1 : done])
        yield chunk[done:]
        starts_line = chunk.endswith(b"\n")
        in_marked_line = done == len(chunk) and not starts_line


def _one_per_line(chunks: Iterator[bytes], comment: bytes) -> Iterator[Event]:
    lead = b""  # the line's first byte that is not white space
    for starts_line, piece in line_pieces(chunks):
        if starts_line or not lead:
            lead = piece.lstrip()[:1]
            if lead and lead != comment:
                yield ""
        if lead and lead != comment:
            yield piece


def _fastq(chunks: Iterator[bytes], file: str) -> Iterator[Event]:
    """Letters and qualities may be wrapped, and a line of qualities may begin with @ or +."""
    name, part, n_letters, n_qualities = "", "qualities", 0, 0
    for starts_line, piece in line_pieces(chunks):
        if not (text := piece.strip()):
            continue
        if starts_line and part in ("header", "letters"):
            part = "plus" if text.startswith(b"+") else "letters"
        elif starts_line and n_qualities < n_letters:
            part = "qualities"
        elif starts_line:
            if n_qualities > n_letters:
                break
            if not text.startswith(b"@"):
                raise InputError(
                    f"{file}: after record {name!r}, expected a FASTQ header (@) "
                    f"but found {decode_name(text[:30])!r}"
                )
            name, part, n_letters, n_qualities = _name(text[1:]), "header", 0, 0
            yield name
        if part == "letters":
            n_letters += len(text)
            yield text
        elif part == "qualities":
            n_qualities += len(text)
    if n_qualities != n_letters or part == "header":
        raise InputError(
            f"{file}: record {name!r} has {n_letters:,} letters and {n_qualities:,} qualities: "
            "the file is damaged or cut short"
        )
