"""Sequences and alignments as FASTA."""

from collections.abc import Callable, Iterable, Sequence
from typing import TextIO

import numpy as np

from hmmc_runtime.basics.arrays import Ints, expand_runs, starts_of
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.engine.runs import groups, interleaved
from hmmc_runtime.errors import InputError
from hmmc_runtime.export.text import Speller, in_turn, names_of
from hmmc_runtime.io.dataset import Dataset

LINE_LETTERS = 60
_LETTERS_AT_ONCE = LINE_LETTERS << 12
_GAPS = "-.~_"
_RECORD_END = "\0"  # no letter holds it


def _speller(spellings: tuple[str, ...], has_words: bool) -> Speller:
    """For the letters within a line, then for those that end one, and last for a record's end."""
    if marked := [text for text in spellings if text.startswith(">")]:
        raise InputError(f"FASTA would take the letter {marked[0]!r} for a header: rename it")
    endings = " " if has_words else "", "\n"
    return Speller([*(text + end for end in endings for text in spellings), _RECORD_END])


def _write_records(
    stream: TextIO,
    names: Sequence[str],
    bounds: Ints,
    read: Callable[[int, int], Ints],
    spellings: tuple[str, ...],
    has_words: bool,
) -> None:
    """`read` gives the codes between two places."""
    spell = _speller(spellings, has_words)

    def bodies(own: Ints) -> list[str]:
        codes, ends = read(int(own[0]), int(own[-1])).astype(np.int32), own[1:] - own[0]
        records, lines = expand_runs(-(-np.diff(own) // LINE_LETTERS))
        line_ends = np.minimum(own[records] - own[0] + LINE_LETTERS * (lines + 1), ends[records])
        codes[line_ends - 1] += len(spellings)
        return spell(np.insert(codes, ends, -1)).split(_RECORD_END)[:-1]

    for first, stop in groups(bounds):
        heads = [f">{name}\n" for name in names[first:stop]]
        if stop - first > 1:
            stream.write("".join(in_turn(heads, bodies(bounds[first : stop + 1]))))
            continue
        stream.write(heads[0])
        for at in range(bounds[first], bounds[stop], _LETTERS_AT_ONCE):
            stream.writelines(bodies(np.array([at, min(at + _LETTERS_AT_ONCE, bounds[stop])])))


def write_fasta(stream: TextIO, data: Dataset) -> None:
    spellings, has_words = data.alphabet.spellings, data.alphabet.has_words
    _write_records(stream, data.names, data.offsets, data.letters.read, spellings, has_words)


def write_alignments(stream: TextIO, batches: Iterable[Routes]) -> None:
    for batch in batches:
        for routes in batch.grouped():
            _write_alignments(stream, routes)


def _write_alignments(stream: TextIO, routes: Routes) -> None:
    """A state's letters stand in columns from the left, and gaps fill up the shorter rows."""
    data, records = routes.source.data, routes.row_records
    spellings = data.alphabet.spellings
    if (gap := next((gap for gap in _GAPS if gap not in spellings), None)) is None:
        raise InputError(
            f"the alphabet leaves none of {_GAPS} to write a gap with: use --format states"
        )
    read, last_steps = routes.letters_read()
    steps, columns = expand_runs(widths := read.max(axis=0))
    lengths = np.diff(starts_of(widths)[last_steps], prepend=0).repeat(len(read))
    has_letter = interleaved([columns < own[steps] for own in read], lengths)
    rows, places = expand_runs(np.diff(routes.row_bounds))
    low, high = int(data.offsets[records[0]]), int(data.offsets[records[-1] + 1])
    codes = np.full(len(has_letter), len(spellings))
    codes[has_letter] = data.letters.read(low, high)[data.offsets[records][rows] - low + places]
    _write_records(
        stream,
        names_of(data, records),
        starts_of(lengths),
        lambda start, stop: codes[start:stop],
        (*spellings, gap),
        data.alphabet.has_words,
    )
