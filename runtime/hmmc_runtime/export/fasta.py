"""Sequences and alignments as FASTA."""

from typing import TextIO

import numpy as np

from hmmc_runtime.basics.arrays import Ints, expand_runs
from hmmc_runtime.engine.routes import Route
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.alphabet import Alphabet

LINE_LETTERS = 60
_LINES_AT_ONCE = 1 << 13
_GAPS = "-.~_"


def _write_record(
    stream: TextIO, name: str, codes: Ints, spellings: tuple[str, ...], separator: str
) -> None:
    inner, last = (
        np.array([text + end for text in spellings], dtype=object) for end in (separator, "\n")
    )
    if marked := [text for text in spellings if text.startswith(">")]:
        raise InputError(f"FASTA would take the letter {marked[0]!r} for a header: rename it")
    stream.write(f">{name}\n")
    for at in range(0, len(codes), LINE_LETTERS * _LINES_AT_ONCE):
        chunk = codes[at : at + LINE_LETTERS * _LINES_AT_ONCE]
        line_ends = np.append(np.arange(LINE_LETTERS - 1, len(chunk), LINE_LETTERS), len(chunk) - 1)
        texts = inner[chunk]
        texts[line_ends] = last[chunk[line_ends]]
        stream.write("".join(texts.tolist()))


def _separator(alphabet: Alphabet) -> str:
    return " " if alphabet.has_words else ""


def write_fasta(stream: TextIO, data: Dataset) -> None:
    for record, name in enumerate(data.names):
        _write_record(
            stream, name, data.codes(record), data.alphabet.spellings, _separator(data.alphabet)
        )


def write_alignment(stream: TextIO, route: Route) -> None:
    """A state's letters stand in columns from the left, and gaps fill up the shorter side."""
    data, record = route.origin.data, route.origin.record
    spellings = data.alphabet.spellings
    if (gap := next((gap for gap in _GAPS if gap not in spellings), None)) is None:
        raise InputError(
            f"the alphabet leaves none of {_GAPS} to write a gap with: use --format states"
        )
    read = route.letters_read()
    steps, columns = expand_runs(read.max(axis=1, initial=0))
    for sequence in (0, 1):
        row = np.full(len(steps), len(spellings))
        row[columns < read[steps, sequence]] = data.codes(record + sequence)
        _write_record(
            stream, route.name(sequence), row, (*spellings, gap), _separator(data.alphabet)
        )
