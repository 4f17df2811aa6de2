"""Records, encoded once and stored end to end."""

import array
import bisect
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.errors import InputError, listing
from hmmc_runtime.io.bulk import Records, text_records
from hmmc_runtime.io.coordinates import Coordinates
from hmmc_runtime.io.encoder import BadLetterError, Encoder, allows_numbers
from hmmc_runtime.io.files import display_name
from hmmc_runtime.io.gaps import NO_RUNS, Stretches, find_gaps, find_stretches
from hmmc_runtime.io.letter_arrays import array_codes, letter_array
from hmmc_runtime.io.names import Names
from hmmc_runtime.io.objects import (
    Matrix,
    Named,
    frame_items,
    how_many,
    is_record,
    is_table,
    is_text,
    items_of,
)
from hmmc_runtime.io.rows import ROWS_AT_ONCE, Rows, RowsBuilder
from hmmc_runtime.io.rules import Rule
from hmmc_runtime.io.sequences import read_records
from hmmc_runtime.io.store import Store
from hmmc_runtime.pickles import pickled
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.blueprint import NO_LETTERS, Column

# A path, a sequence (str, bytes, integer array or Biopython record), an iterable of those, or a
# Dataset. Biopython is optional, so there is no narrower type to give.
Data = Any

_LETTERS_AT_ONCE = 1 << 19  # of short records
_NAMES_SHARE = 4  # they may take a quarter as much memory as the letters


@pickled
@dataclass(frozen=True, eq=False)
class Dataset:
    """Encoded records, as `Model.encode` returns them. A pair is two consecutive records."""

    alphabet: Alphabet = field(repr=False)
    names: Sequence[str] = field(repr=False)
    offsets: Ints = field(repr=False)  # of each record in `letters`, and of their end
    letters: Store = field(repr=False)
    files: list[tuple[int, str]]  # the first record from each source, and its name
    # For a model with columns. Without an alphabet, `letters` only mark the missing rows.
    rows: Rows | None = field(default=None, repr=False)
    coordinates: Coordinates | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def highest_code(self) -> int:
        chunks = self.letters.chunks(0, self.letters.length)
        return max(int(codes.max(initial=0)) for _, codes in chunks)

    @property
    def ambiguous(self) -> bool:
        return self.highest_code >= len(self.alphabet.symbols)

    @cached_property
    def _stretches(self) -> dict[int, Stretches]:
        return {}

    def stretches(self, gaps: int) -> Stretches:
        """The parts of the records between runs of `gaps` or more blank letters; 0 parts none."""
        least = gaps if gaps and self.ambiguous else 0
        if least not in self._stretches:
            blank = self.alphabet.blank_codes
            found = find_gaps(self._blanks(), self.offsets, blank, least) if least else NO_RUNS
            self._stretches[least] = find_stretches(self.offsets, found)
        return self._stretches[least]

    def _blanks(self) -> Store:
        """The letters, less the unknown ones that have a number beside them."""
        if self.rows is None or self.alphabet == NO_LETTERS:
            return self.letters
        blanks = Store(self.letters.dtype, self.letters.limit)
        for at, rows in self.rows.chunks(0, len(self.rows)):
            blanks.append(
                (self.letters.read(at, at + len(rows)) * np.isnan(rows).all(axis=1)).tobytes()
            )
        blanks.flush()
        return blanks

    @property
    def extents(self) -> Ints:
        """The length of each record's chromosome, as far as the data tell."""
        return self.coordinates.extents(self.offsets) if self.coordinates else self.lengths

    def extent(self, record: int) -> int:
        first, stop = bounds = self.offsets[record : record + 2]
        return int(self.coordinates.extents(bounds)[0] if self.coordinates else stop - first)

    def positions_before(self, record: int, places: Ints) -> Ints:
        """How many of a record's positions lie before each of these coordinates."""
        first, stop = bounds = self.offsets[record : record + 2]
        if self.coordinates:
            return self.coordinates.rows_before(bounds, places)
        return indices(np.minimum(places, stop - first))

    def coordinates_of(self, record: int, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """Those of ascending runs of a record's positions."""
        offset = self.offsets[record]
        return (
            self.coordinates.of_runs(offset + starts, offset + ends)
            if self.coordinates
            else (starts, ends)
        )

    def codes(self, record: int) -> Ints:
        return self.letters.read(int(self.offsets[record]), int(self.offsets[record + 1]))

    def part(self, first: int, stop: int) -> "Dataset":
        """A copy of some records, which runs on the same kernel as the whole."""
        offsets = self.offsets[first : stop + 1]
        low, high = int(offsets[0]), int(offsets[-1])
        files = [(record - first, name) for record, name in self.files if record < stop]
        part = Dataset(
            self.alphabet,
            self.names[first:stop],
            offsets - low,
            self.letters.part(low, high),
            files,
            None if self.rows is None else self.rows.part(low, high),
            self.coordinates and Coordinates(self.coordinates.store.part(2 * low, 2 * high)),
        )
        vars(part)["highest_code"] = self.highest_code
        return part

    def place(self, record: int) -> str:
        """How an error names a record."""
        return _place(self.files, record, self.names[record])


def _place(files: list[tuple[int, str]], record: int, name: str) -> str:
    after = bisect.bisect(files, record, key=lambda file: file[0])
    source = files[after - 1][1] if after else ""
    return f"{source}: record {name!r}" if source else f"record {name!r}"


class DatasetBuilder:
    def __init__(
        self,
        alphabet: Alphabet,
        memory: int,
        columns: tuple[Column, ...] = (),
        rules: tuple[Rule, ...] = (),
    ) -> None:
        self._alphabet = alphabet
        self._rows = RowsBuilder(columns, rules, memory) if columns else None
        self._spans: Store | None = None
        self.encoder = Encoder(alphabet)
        self._letters = Store(alphabet.dtype, memory)
        self._names = Names(memory // _NAMES_SHARE)
        self._name = ""  # of the open record
        self._offsets = array.array("q")
        self._files: list[tuple[int, str]] = []
        self._starred = False  # whether a protein's closing * has been read

    def from_source(self, name: str) -> None:
        """Name the file that the next records come from."""
        if not self._files or self._files[-1][1] != name:
            self._files.append((len(self._names), name))

    def begin(self, name: str = "", later: int = 0) -> None:
        """The record begins that many positions after those added so far."""
        self._names.append(name := str(name or ""))
        self._name = name or f"seq{len(self._names)}"
        self._offsets.append(self._letters.length + later)
        self._starred = False

    def add_codes(self, codes: bytes) -> None:
        self._letters.append(codes)

    def add_records(self, records: Records) -> None:
        starts = self._letters.length + records.lengths.cumsum() - records.lengths
        self._offsets.frombytes(indices(starts).tobytes())
        self._names.append_lines(records.names)
        self._letters.append(records.codes)

    def add_rows(
        self,
        values: Floats,
        codes: Ints | None = None,
        spans: Ints | None = None,
        begins: Iterable[tuple[int, str]] = (),
    ) -> None:
        """With their letters and coordinates, and the rows at which records begin."""
        assert self._rows is not None
        for row, name in begins:
            self.begin(name, row)
        if spans is not None:
            self._spans = self._spans or Store(np.int64, self._letters.limit)
            self._count_rows_as_coordinates(self._spans)
            self._spans.append(spans.tobytes())
        if codes is None or self._alphabet == NO_LETTERS:
            is_missing = np.isnan(values[:, 0])
            codes = indices(np.isnan(values).all(axis=1) if is_missing.any() else is_missing)
        self.add_codes(codes.astype(self._alphabet.dtype).tobytes())
        self._rows.add(values)

    def _count_rows_as_coordinates(self, spans: Store) -> None:
        """For the rows so far that came without any, among others that have them."""
        for first in range(spans.length // 2, self._letters.length, ROWS_AT_ONCE):
            rows = np.arange(first, min(first + ROWS_AT_ONCE, self._letters.length))
            offsets = indices(self._offsets)
            starts = rows - offsets[offsets.searchsorted(rows, side="right") - 1]
            spans.append(np.stack([starts, starts + 1], axis=1).tobytes())

    def add_text(self, text: bytes, encoder: Encoder | None = None) -> None:
        if self.encoder.star_closes:
            text = self._without_closing_star(text)
        try:
            self._letters.append((encoder or self.encoder).text(text))
        except BadLetterError as error:
            raise self._error(error) from None

    def add_file(self, path: Path) -> None:
        self.from_source(display_name(path))
        encoder = Encoder(self._alphabet, numbered=allows_numbers(self._alphabet))
        before = self._letters.length
        for event in read_records(path, self._alphabet):
            if isinstance(event, str):
                self.begin(event)
            elif isinstance(event, Records):
                self.add_records(event)
            elif event:
                self.add_text(event, encoder)
        if encoder.saw_numbers and self._letters.length == before:
            raise InputError(
                f"{display_name(path)}: the records hold only numbers, but the model reads "
                f"{listing(self._alphabet.symbols, most=24)}"
            )

    def add_items(self, items: Iterable[Data]) -> None:
        """Paths and sequences. Short texts are encoded many at a time."""
        names: list[str] = []
        texts: list[str] = []
        size = 0
        for item in items:
            name, text = item if type(item) is Named else ("", item)
            if is_short := isinstance(text, str) and len(text) < _LETTERS_AT_ONCE:
                names.append(name)
                texts.append(text)
                if (size := size + len(text) + 16) < _LETTERS_AT_ONCE:
                    continue
            self._add_texts(names, texts)
            names, texts, size = [], [], 0
            if not is_short:
                self._add_item(item)
        self._add_texts(names, texts)

    def _add_texts(self, names: list[str], texts: list[str]) -> None:
        if len(texts) > 1 and (records := text_records(names, texts, self.encoder)):
            self.from_source("")
            self.add_records(records)
        else:
            for named in map(Named, names, texts):
                self.add_sequence(named)

    def _add_item(self, item: Data) -> None:
        if isinstance(item, os.PathLike):
            self.add_file(Path(item))
        elif isinstance(item, Matrix):
            self._add_matrix(item.rows)
        elif type(item) is not np.ndarray and is_table(item):
            self.add_items(frame_items(item, 1, self.encoder))
        else:
            self.add_sequence(item)

    def _add_matrix(self, matrix: Data) -> None:
        self.from_source("")
        step = max(_LETTERS_AT_ONCE // max(matrix.shape[1], 1), 1)
        for rows in (matrix[at : at + step] for at in range(0, len(matrix), step)):
            try:
                codes = array_codes(rows.ravel(), self.encoder)
            except BadLetterError:  # one by one, they show its place
                codes = None
            if codes is None:
                self.add_items(rows)
            else:
                lengths = np.full(len(rows), rows.shape[1])
                self.add_records(Records(b"\n" * len(rows), codes, lengths))

    def add_sequence(self, sequence: Data) -> None:
        self.from_source("")
        if is_record(sequence):
            self.begin("" if sequence.id == "<unknown id>" else sequence.id)
            sequence = sequence.seq
        else:
            self.begin()
        if isinstance(sequence, str):
            self._add_str(sequence)
        elif is_text(sequence):
            self.add_text(bytes(sequence))
        else:
            self._add_array(sequence)

    def finish(self) -> Dataset:
        """The builder is spent after this."""
        self._letters.flush()
        if self._spans:
            self._count_rows_as_coordinates(self._spans)
            self._spans.flush()
        rows = self._rows.finish() if self._rows else None
        coordinates = Coordinates(self._spans) if self._spans else None
        self._offsets.append(self._letters.length)
        names, offsets = self._names.finished(), np.frombuffer(self._offsets, np.int64)
        return Dataset(
            self._alphabet, names, offsets, self._letters, self._files, rows, coordinates
        )

    def _add_str(self, text: str) -> None:
        try:
            self.add_text(text.encode(errors="replace"))
        except InputError as error:
            if os.path.isfile(text):  # noqa: PTH113 (Path.is_file raises on a long name)
                raise InputError(f"{error}; to read the file, pass Path({text!r})") from None
            raise

    def _add_array(self, sequence: Data) -> None:
        try:
            codes = array_codes(letter_array(sequence), self.encoder)
        except BadLetterError as error:
            raise self._error(error) from None
        if codes is None:
            found = "a missing value" if sequence is None else f"this {type(sequence).__name__}"
            raise InputError(
                f"record {self._name!r}: expected text, a Biopython record or a "
                f"one-dimensional array of integers, not {found}"
            )
        self._letters.append(codes)

    def _without_closing_star(self, text: bytes) -> bytes:
        if self._starred and text.strip():
            raise self._error(BadLetterError(0, "'*' may only close a protein"))
        if b"*" in text and (letters := text.rstrip()).endswith(b"*"):
            self._starred = True
            return letters[:-1]
        return text

    def _error(self, error: BadLetterError) -> InputError:
        place = _place(self._files, len(self._names) - 1, self._name)
        position = self._letters.length - self._offsets[-1] + error.index + 1
        return InputError(f"{place}, position {position}: {error}")


def encode_letters(data: Data, alphabet: Alphabet, sequences: int, memory: int) -> Dataset:
    if isinstance(data, Dataset):
        if data.alphabet != alphabet:
            raise InputError("the data was encoded for a model with another alphabet")
        dataset = data
    else:
        builder = DatasetBuilder(alphabet, memory)
        builder.add_items(items_of(data, sequences, builder.encoder))
        dataset = builder.finish()
    if spare := len(dataset) % sequences:
        raise InputError(
            f"{dataset.place(len(dataset) - 1)} {'has no' if spare == 1 else 'lacks a'} partner: "
            f"{how_many(sequences, 'takes records {}')}, and there are {len(dataset)}"
        )
    return dataset
