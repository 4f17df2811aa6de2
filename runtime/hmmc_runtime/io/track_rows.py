"""Several tracks as the columns of one table: interval by interval, or averaged into bins."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, expand_runs, indices, ratio, starts_of, sum_by
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.io.batches import Batch
from hmmc_runtime.io.rows import ROWS_AT_ONCE
from hmmc_runtime.io.tracks import END, START, VALUE, Track

_ADVICE = "the tracks do not line up; --bin N averages them into common bins"


def lined_up(tracks: list[Track], columns: list[str]) -> Iterator[Batch]:
    """The tracks must have the same intervals, though their chromosomes may come in any order."""
    for one, other in itertools.permutations(tracks, 2):
        for name in (name for name in one.chromosomes if name not in other.chromosomes):
            first = int(one.find([name])[0][0])
            raise InputError(
                f"{one.place(name, one.read(first, first + 1)[0])}: {other.file} has no chromosome "
                f"{name!r}, but {listing(other.chromosomes, 3)}: {_ADVICE}"
            )
    names = list(tracks[0].chromosomes)
    firsts, sizes = np.stack([track.find(names) for track in tracks], axis=1)
    shared = sizes.min(axis=0)
    offsets = starts_of(shared)
    streams = [track.chunks(own, shared) for track, own in zip(tracks, firsts, strict=True)]
    for at, chunks in zip(itertools.count(0, ROWS_AT_ONCE), zip(*streams, strict=True)):
        owners, parts = chunks[0][0], [rows for _, rows in chunks]

        def place(row: int, column: int, owners: Ints = owners, parts: list[Floats] = parts) -> str:
            line = tracks[column].place(names[owners[row]], parts[column][row])
            return f"{line}: column {columns[column]!r}"

        spans = indices(parts[0][:, :VALUE])
        for column, part in enumerate(parts[1:], start=1):
            for row in (np.flatnonzero(part[:, :VALUE] != spans)[:1] // 2).tolist():
                raise InputError(
                    f"{place(row, column)} has {part[row, START]:.0f}-{part[row, END]:.0f} where "
                    f"{tracks[0].place(names[owners[row]], parts[0][row])} has "
                    f"{spans[row, START]}-{spans[row, END]}: {_ADVICE}"
                )
        if at == 0 and len(tracks) == 1:
            _warn_of_merged_bins(tracks[0].file, spans[owners == 0][:-1])
        values = np.stack([part[:, VALUE] for part in parts], axis=1)
        yield Batch(values, place, _begins(names, offsets, at), spans)
    for record, column in np.argwhere((sizes > shared).T)[:1].tolist():
        first, name = int(firsts[column, record] + shared[record]), names[record]
        line = tracks[column].place(name, tracks[column].read(first, first + 1)[0])
        short = tracks[sizes[:, record].argmin()].file
        raise InputError(
            f"{line}: column {columns[column]!r} goes on here, but {name!r} ends in {short}: "
            f"{_ADVICE}"
        )


def _warn_of_merged_bins(file: str, spans: Ints) -> None:
    """bedtools and deepTools write neighbours of equal value as one interval."""
    widths = spans[:, END] - spans[:, START]
    if len(spans) and (spans[1:, START] == spans[:-1, END]).all():
        size = widths.min()
        if widths.max() > size and not (widths % size).any():
            warn(
                f"{file}: each interval is one position, though some are several times {size} "
                f"wide; if those are merged bins, add --bin {size}"
            )


def _begins(names: Sequence[str], offsets: Ints, at: int) -> list[tuple[int, str]]:
    """The records that begin in the batch of rows from `at` on."""
    own = slice(*offsets[:-1].searchsorted([at, at + ROWS_AT_ONCE]))
    return list(zip((offsets[own] - at).tolist(), names[own], strict=True))


def extents(tracks: list[Track]) -> dict[str, int]:
    """Where the last interval of each chromosome ends. It checks that they can be averaged."""
    ends: dict[str, int] = {}
    for track in tracks:
        names = list(track.chromosomes)
        reached = np.zeros(len(names))
        for owners, rows in track.chunks(*track.find(names)):
            before = np.append(reached[owners[0]], rows[:-1, END] * (np.diff(owners) == 0))
            for row in np.flatnonzero(rows[:, START] < before)[:1]:
                cause = "the interval begins before the last one ends: sort the file, or merge them"
                raise InputError(f"{track.place(names[owners[row]], rows[row])}: {cause}")
            is_last = np.diff(owners, append=-1) != 0
            reached[owners[is_last]] = rows[is_last, END]
        for name, end in zip(names, indices(reached).tolist(), strict=True):
            ends[name] = max(ends.get(name, 0), end)
    return ends


def binned(
    tracks: list[Track], columns: list[str], size: int, ends: dict[str, int]
) -> Iterator[Batch]:
    """From 0 to the end of each chromosome. A bin that a track does not reach is missing."""
    for track in tracks:
        if lacking := [name for name in ends if name not in track.chromosomes]:
            message = f"{track.file} has nothing for {listing(lacking, 3)}"
            if len(lacking) == len(ends) or not track.chromosomes.keys() & tracks[0].chromosomes:
                raise InputError(
                    f"{message}: it has {listing(track.chromosomes, 3) or 'no values'}"
                )
            warn(f"{message}, so its values are missing there")
    names, lengths = list(ends), indices(list(ends.values()))
    size = min(size, int(lengths.max(initial=1)))
    offsets = starts_of(-(-lengths // size))
    streams = [_averages(_laid_end_to_end(t, names, offsets * size), size) for t in tracks]
    for at in range(0, offsets[-1] + 1, ROWS_AT_ONCE):  # an empty record may come last
        bins = np.arange(at, min(at + ROWS_AT_ONCE, offsets[-1]))
        owners = offsets.searchsorted(bins, side="right") - 1
        starts = (bins - offsets[owners]) * size
        spans = np.stack([starts, np.minimum(starts + size, lengths[owners])], axis=1)

        def place(row: int, column: int, owners: Ints = owners, spans: Ints = spans) -> str:
            within = f"{names[owners[row]]}:{spans[row, START]}-{spans[row, END]}"
            return f"{tracks[column].file}: column {columns[column]!r}, averaged over {within}"

        values = np.stack([next(stream)[: len(bins)] for stream in streams], axis=1)
        yield Batch(values, place, _begins(names, offsets, at), spans)


def _laid_end_to_end(track: Track, names: list[str], offsets: Ints) -> Iterator[Floats]:
    """The intervals that have values, as if the chromosomes were one."""
    for owners, rows in track.chunks(*track.find(names)):
        rows[:, :VALUE] += offsets[owners, None]
        yield rows[~np.isnan(rows[:, VALUE])]


def _averages(chunks: Iterator[Floats], size: int) -> Iterator[Floats]:
    """For one batch of bins after another, over the letters of each bin that have a value."""
    waiting: Floats | None = np.empty((0, 4))
    for first in itertools.count(0, size * ROWS_AT_ONCE):
        stop, (totals, covered) = first + size * ROWS_AT_ONCE, np.zeros((2, ROWS_AT_ONCE))
        while waiting is not None:
            rows = waiting[: waiting[:, START].searchsorted(stop)]
            starts, ends = indices(rows[:, :VALUE].clip(first, stop) - first).T
            owners, steps = expand_runs((ends - 1) // size - starts // size + 1)
            lows = (bins := (starts // size)[owners] + steps) * size
            overlaps = np.minimum(ends[owners], lows + size) - np.maximum(starts[owners], lows)
            totals += sum_by(bins, overlaps * rows[owners, VALUE], ROWS_AT_ONCE)
            covered += sum_by(bins, overlaps.astype(float), ROWS_AT_ONCE)
            if len(waiting := waiting[waiting[:, END].searchsorted(stop, side="right") :]):
                break
            waiting = next(chunks, None)
        yield np.where(covered > 0, ratio(totals, covered), np.nan)
