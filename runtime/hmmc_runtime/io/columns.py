"""Whatever a user gives a model with columns, as a data set."""

import itertools
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError, counted, listing, suggest, warn
from hmmc_runtime.io import frames, track_rows
from hmmc_runtime.io.batches import ROLES, Batch, Wanted, find_header
from hmmc_runtime.io.cells import number_in
from hmmc_runtime.io.covariates import FileCheck
from hmmc_runtime.io.dataset import Data, Dataset, DatasetBuilder, encode_letters
from hmmc_runtime.io.files import display_name
from hmmc_runtime.io.rules import Rule, first_breach, rules_of
from hmmc_runtime.io.tables import first_lines, opened, read_table
from hmmc_runtime.io.tracks import VALUE, Track, is_bigwig, is_text_track, open_track
from hmmc_runtime.settings import at_least
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.varying import VaryingRows


@dataclass(frozen=True, slots=True)
class Reading:
    """The options of `Model.encode` that only a model with columns takes."""

    headers: Mapping[str, str] = field(default_factory=dict)
    tracks: Mapping[str, str | os.PathLike[str]] = field(default_factory=dict)
    bin: int | None = None


def encode(
    data: Data,
    blueprint: Blueprint,
    memory: int,
    reading: Reading | None = None,
    values: Floats | None = None,
) -> Dataset:
    """For any model. With its `values`, a file's lines are held to the transitions that vary."""
    reading = reading or Reading()
    if not blueprint.columns:
        if reading != Reading():
            cause = f"--column, --track and --bin need a model with columns, but {blueprint.name!r}"
            raise InputError(f"{cause} reads only letters")
        if isinstance(data, Dataset) and data.rows is not None:
            raise InputError("the data was encoded for a model with columns")
        return encode_letters(data, blueprint.alphabet, blueprint.sequences, memory)
    if isinstance(data, Dataset):
        return _checked_again(data, blueprint)
    reader = _Reader(blueprint, memory, reading, values)
    if reading.tracks:
        reader.add_tracks(data, reading.tracks)
    else:
        reader.add(data)
    return reader.builder.finish()


def _checked_again(data: Dataset, blueprint: Blueprint) -> Dataset:
    if data.rows is None or (data.rows.columns, data.alphabet) != (
        blueprint.columns,
        blueprint.alphabet,
    ):
        raise InputError("the data was encoded for a model with other columns or letters")
    rules = set(rules_of(blueprint)).difference(data.rows.rules)
    for at, rows in data.rows.chunks(0, len(data.rows) if rules else 0):
        if breach := first_breach(rules, blueprint.columns, rows):
            record = int(data.offsets.searchsorted(at + breach.row, side="right")) - 1
            raise InputError(
                f"{data.place(record)}, row {at + breach.row - data.offsets[record]}: "
                f"column {blueprint.columns[breach.column].name!r}: {breach.cause}"
            )
    return data


def _is_header_of_bedgraph(fields: list[str], headers: list[str]) -> bool:
    names = ROLES["chrom"], ROLES["start"], ROLES["end"], headers
    return [find_header(fields, *each) for each in names] == [[0], [1], [2], [3]]


class _Reader:
    def __init__(
        self, blueprint: Blueprint, memory: int, reading: Reading, values: Floats | None
    ) -> None:
        self._blueprint, self._memory, self._rules = blueprint, memory, rules_of(blueprint)
        self._names = [column.name for column in blueprint.columns]
        alphabet = blueprint.alphabet if blueprint.reads_letters else None
        size = None if reading.bin is None else at_least("bin", reading.bin, 1)
        varying = VaryingRows(blueprint) if blueprint.varying else None
        self._check = FileCheck(varying, values) if varying and values is not None else None
        needs_order = bool(varying and varying.uses_distance)
        kinds = frozenset(rule.kind for rule in self._rules)
        self._wanted = Wanted(
            blueprint.columns, alphabet, reading.headers, size, needs_order, kinds
        )
        self.builder = DatasetBuilder(blueprint.alphabet, memory, blueprint.columns, self._rules)
        self._n_objects = 0

    def add(self, data: Any, is_item: bool = False) -> None:
        wanted, source = self._wanted, f"record {self._n_objects}" if is_item else "the data"
        if isinstance(data, os.PathLike):
            self._add_file(Path(data))
            return
        if isinstance(data, str | bytes):
            hint = f"; to read a file, pass Path({data!r})" if len(data) < 200 else ""
            raise InputError(f"the model reads the columns {listing(self._names)}, not text{hint}")
        self.builder.from_source("")
        if frames.is_frame(data):
            self._add_batches(frames.read_frame(data, wanted, source))
        elif wanted.alphabet and _is_pair(data):
            self._add_pair(data[0], data[1], source)
        elif (is_item and isinstance(data, list | tuple)) or (
            frames.is_array(data, len(self._names)) and not _begins_with_record(data, wanted)
        ):
            if wanted.alphabet:
                raise InputError(f"{source}: the model reads letters too: pass (sequence, array)")
            self._add_batches(frames.read_array(data, wanted, source))
        elif np.iterable(data) and not is_item:
            self._add_items(data)
        else:
            kind = type(data).__name__
            raise InputError(
                f"{source}: expected an array, a data frame or a Path, not this {kind}"
            )
        self._n_objects += is_item

    def _add_items(self, items: Any) -> None:
        """Short arrays are checked and stored many at a time."""
        width, wanted = len(self._names), self._wanted
        for is_short, group in itertools.groupby(items, lambda i: frames.is_short_array(i, width)):
            if wanted.alphabet or wanted.bin or not is_short:
                for item in group:
                    self.add(item, is_item=True)
                continue
            self.builder.from_source("")
            # A copy, since a generator may fill one array again and again.
            while arrays := [array.astype(float) for array in itertools.islice(group, 1024)]:
                self._add_batches(iter([frames.joined(arrays, self._names, self._n_objects)]))
                self._n_objects += len(arrays)

    def _add_pair(self, sequence: Any, numbers: Any, source: str) -> None:
        letters = encode_letters(sequence, self._blueprint.alphabet, 1, self._memory)
        read = frames.read_frame if frames.is_frame(numbers) else frames.read_array
        batches = read(numbers, replace(self._wanted, alphabet=None), source)
        given = letters.names[0] if hasattr(sequence, "id") else ""
        named = (b._replace(begins=[(at, n or given) for at, n in b.begins]) for b in batches)
        self._add_batches(_beside(letters, named, source))

    def _add_file(self, path: Path) -> None:
        self.builder.from_source(file := display_name(path))
        first, chunks = (b"", iter(())) if is_bigwig(path) else opened(path)
        if is_bigwig(path) or (is_text_track(first) and not self._names_a_column(first)):
            if len(self._wanted.names) > 1:
                raise InputError(
                    f"{file}: a track has one column, and the model reads "
                    f"{listing(self._wanted.names)}: give --track NAME=FILE for each, or a table"
                )
            self._add_rows_of([open_track(path, self._memory, (first, chunks))])
        elif first.lstrip().startswith((b">", b"@")):
            beside = (
                "--track NAME=FILE gives numbers beside letters"
                if self._wanted.alphabet
                else "give a table"
            )
            raise InputError(
                f"{file}: these are sequences, but the model reads {listing(self._names)}: {beside}"
            )
        elif first.strip():
            self._add_batches(read_table(first, chunks, file, self._wanted), self._check)

    def _names_a_column(self, first: bytes) -> bool:
        """A header may be a comment, as in #chrom start end depth. With --bin, that one is a
        bedGraph's."""
        headers = [self._wanted.headers.get(name, name) for name in self._wanted.names]
        comments = itertools.takewhile(lambda line: line.startswith("#"), first_lines(first))
        return any(
            find_header(fields, *ROLES["chrom"]) and all(find_header(fields, h) for h in headers)
            for fields in map(str.split, comments)
            if not (self._wanted.bin and _is_header_of_bedgraph(fields, headers))
        )

    def add_tracks(self, data: Any, files: Mapping[str, str | os.PathLike[str]]) -> None:
        for name in (name for name in files if name not in self._names):
            raise InputError(
                f"--track: the model has no column {name!r}: {suggest(name, self._names)}"
            )
        if lacking := [name for name in self._names if name not in files]:
            raise InputError(
                f"there is no track for {listing(lacking)}: add --track {lacking[0]}=FILE"
            )
        alphabet, has_data = (
            self._wanted.alphabet,
            data is not None and not (isinstance(data, list) and not data),
        )
        if has_data != bool(alphabet):
            raise InputError(
                "give the sequences that the tracks lie along"
                if alphabet
                else "give either tables or tracks, not both"
            )
        if self._wanted.headers:
            raise InputError("--column is for tables, and --track already names each column")
        if list(map(str, files.values())).count("-") > 1:
            raise InputError("--track: standard input can give only one of the tracks")
        memory = self._memory // len(self._names)
        tracks = [open_track(Path(files[name]), memory) for name in self._names]
        self.builder.from_source(tracks[0].file)
        if alphabet is None:
            self._add_rows_of(tracks)
            return
        if self._wanted.bin not in (None, 1):
            raise InputError("--bin cannot be used with a model that reads letters")
        letters, ends = encode_letters(data, alphabet, 1, self._memory), track_rows.extents(tracks)
        lengths = dict(zip(letters.names, letters.lengths.tolist(), strict=True))
        for name in (name for name, end in ends.items() if end > lengths.get(name, end)):
            raise InputError(
                f"the tracks reach {ends[name]:,} on {name!r}, which has {lengths[name]:,} letters"
            )
        if len(lengths) < len(letters):
            raise InputError(
                "tracks go by the names of the sequences, and some of those are the same"
            )
        batches = (batch._replace(spans=None) for batch in self._binned(tracks, 1, lengths))
        self._add_batches(_beside(letters, batches, tracks[0].file))

    def _add_rows_of(self, tracks: list[Track]) -> None:
        if size := self._wanted.bin:
            self._add_batches(self._binned(tracks, size, track_rows.extents(tracks)))
        else:
            self._add_batches(track_rows.lined_up(tracks, self._names), self._check)

    def _binned(self, tracks: list[Track], size: int, ends: dict[str, int]) -> Iterator[Batch]:
        """An average would hide a wrong value, so those are looked for first. The average of
        counts is rounded, since it has to be one."""
        for column, track in enumerate(tracks):
            self._check_track(track, column)
        whole = sorted({rule.column for rule in self._rules if rule.kind in ("count", "binary")})
        is_told = False
        for batch in track_rows.binned(tracks, self._names, size, ends):
            rounded = np.rint(means := batch.values[:, whole])
            if not is_told and (abs(rounded - means) > 0).any():
                is_told = True
                names = listing(self._names[column] for column in whole)
                warn(
                    f"--bin: the averages of {names} are rounded, as the model reads whole numbers"
                )
            batch.values[:, whole] = rounded
            yield batch

    def _check_track(self, track: Track, column: int) -> None:
        rules = {Rule(0, rule.kind) for rule in self._rules if rule.column == column}
        names, own = list(track.chromosomes), self._blueprint.columns[column]
        for owners, rows in track.chunks(*track.find(names)):
            if breach := first_breach(rules, (own,), rows[:, VALUE, None]):
                place = track.place(names[owners[breach.row]], rows[breach.row])
                raise InputError(f"{place}: column {own.name!r}: {breach.cause}")

    def _add_batches(self, batches: Iterator[Batch], check: FileCheck | None = None) -> None:
        for batch in batches:
            if breach := first_breach(self._rules, self._blueprint.columns, batch.values):
                raise InputError(f"{batch.place(breach.row, breach.column)}: {breach.cause}")
            if check:
                check(batch)
            self.builder.add_rows(batch.values, batch.codes, batch.spans, batch.begins)


def _is_pair(data: Any) -> bool:
    """A sequence with its numbers."""
    if not (isinstance(data, tuple) and len(data) == 2) or isinstance(data[0], os.PathLike):
        return False
    return isinstance(data[0], str | bytes) or any(
        hasattr(data[0], a) for a in ("seq", "__bytes__")
    )


def _begins_with_record(data: Any, wanted: Wanted) -> bool:
    """Whether it is a list of things that only look like cells or rows."""
    if not isinstance(data, list | tuple):
        return False
    if isinstance(first := data[0], str):  # a file's name, perhaps
        return not wanted.columns[0].symbols and number_in(first) is None
    is_lone = len(wanted.columns) == 1 and isinstance(first, np.ndarray) and first.ndim == 1
    return is_lone or bool(wanted.alphabet and _is_pair(first))


def _beside(letters: Dataset, batches: Iterator[Batch], source: str) -> Iterator[Batch]:
    """The rows with their letters."""
    done, total = 0, letters.letters.length
    for batch in batches:
        if (done := done + len(batch.values)) <= total:
            yield batch._replace(codes=letters.letters.read(done - len(batch.values), done))
    if done != total:
        raise InputError(
            f"{source}: there are {counted(total, 'letter')} and {counted(done, 'row')}"
        )
