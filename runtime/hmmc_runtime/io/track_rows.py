"""Several tracks as the columns of one table: interval by interval, or averaged into bins."""

import bisect
import itertools
from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Floats, expand_runs, indices, ratio, sum_by
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.io.batches import Batch
from hmmc_runtime.io.rows import ROWS_AT_ONCE
from hmmc_runtime.io.tracks import END, START, VALUE, Track

_ADVICE = "the tracks do not line up; --bin N averages them into common bins"


def lined_up(tracks: list[Track], names: list[str]) -> Iterator[Batch]:
    """The tracks must have the same intervals, though their chromosomes may come in any order."""
    for one, other in itertools.permutations(tracks, 2):
        for name in (name for name in one.chromosomes if name not in other.chromosomes):
            first_line = one.place(name, one.read(one.chromosomes[name][:1])[0])
            raise InputError(f"{first_line}: {other.file} has no chromosome {name!r}: {_ADVICE}")
    for name in tracks[0].chromosomes:
        size = max(len(track.chromosomes[name]) for track in tracks)
        for first in range(0, size, ROWS_AT_ONCE):
            parts = [track.read(track.chromosomes[name][first:][:ROWS_AT_ONCE]) for track in tracks]
            for column in range(1, len(tracks)):
                _check_alike(
                    name, (tracks[0], parts[0]), (tracks[column], parts[column]), names[column]
                )

            def place(row: int, column: int, name: str = name, parts: list[Floats] = parts) -> str:
                return f"{tracks[column].place(name, parts[column][row])}: column {names[column]!r}"

            values = np.stack([part[:, VALUE] for part in parts], axis=1)
            yield Batch(values, place, [(0, name)] * (first == 0), indices(parts[0][:, :VALUE]))


def _check_alike(
    name: str, first: tuple[Track, Floats], second: tuple[Track, Floats], column: str
) -> None:
    (short, few), (long, many) = sorted([first, second], key=lambda each: len(each[1]))
    differs = (few[:, :VALUE] != many[: len(few), :VALUE]).any(axis=1)
    if differs.any():
        ours, theirs = second[1][row := differs.argmax()], first[1][row]
        raise InputError(
            f"{second[0].place(name, ours)}: column {column!r} has {ours[START]:.0f}-"
            f"{ours[END]:.0f} where {first[0].place(name, theirs)} has {theirs[START]:.0f}-"
            f"{theirs[END]:.0f}: {_ADVICE}"
        )
    if len(few) < len(many):
        place = long.place(name, many[len(few)])
        raise InputError(f"{place}: {name!r} goes on here, but ends in {short.file}: {_ADVICE}")


def extents(tracks: list[Track]) -> dict[str, int]:
    """Where the last interval of each chromosome ends. It checks that they can be averaged."""
    ends: dict[str, int] = {}
    for track in tracks:
        for name, numbers in track.chromosomes.items():
            for first in range(0, len(numbers), ROWS_AT_ONCE):
                rows = track.read(numbers[first:][: ROWS_AT_ONCE + 1])
                for row in np.flatnonzero(rows[1:, START] < rows[:-1, END])[:1]:
                    cause = (
                        "the interval begins before the last one ends: sort the file, or merge them"
                    )
                    raise InputError(f"{track.place(name, rows[row + 1])}: {cause}")
            ends[name] = max(ends.get(name, 0), int(track.read(numbers[-1:])[0, END]))
    return ends


def binned(
    tracks: list[Track], names: list[str], size: int, ends: dict[str, int]
) -> Iterator[Batch]:
    """From 0 to the end of each chromosome. A bin that a track does not reach is missing."""
    for track in tracks:
        if lacking := [name for name in ends if name not in track.chromosomes]:
            message = f"{track.file} has nothing for {listing(lacking, 3)}"
            if len(lacking) == len(ends) or not track.chromosomes.keys() & tracks[0].chromosomes:
                raise InputError(f"{message}: it has {listing(track.chromosomes, 3)}")
            warn(f"{message}, so its values are missing there")
    for name, end in ends.items():
        for first in range(0, max(end, 1), size * ROWS_AT_ONCE):
            starts = np.arange(first, min(first + size * ROWS_AT_ONCE, end), size)
            spans = np.stack([starts, np.minimum(starts + size, end)], axis=1)

            def place(row: int, column: int, name: str = name, first: int = first) -> str:
                within = f"{name}:{first + row * size}-{first + (row + 1) * size}"
                return f"{tracks[column].file}: column {names[column]!r}, averaged over {within}"

            values = [_averages(track, name, first, size, len(starts)) for track in tracks]
            yield Batch(np.stack(values, axis=1), place, [(0, name)] * (first == 0), spans)


def _averages(track: Track, name: str, first: int, size: int, n_bins: int) -> Floats:
    """Over the letters of each bin that have a value."""
    numbers, stop = track.chromosomes.get(name, range(0)), first + size * n_bins
    low = bisect.bisect_right(numbers, first, key=lambda n: track.read(range(n, n + 1))[0, END])
    high = bisect.bisect_left(numbers, stop, key=lambda n: track.read(range(n, n + 1))[0, START])
    totals, covered = np.zeros((2, n_bins))
    for at in range(low, high, ROWS_AT_ONCE):
        rows = track.read(numbers[at:high][:ROWS_AT_ONCE])
        rows = rows[~np.isnan(rows[:, VALUE])]
        starts, ends = indices(rows[:, :VALUE].clip(first, stop) - first).T
        owners, steps = expand_runs((ends - 1) // size - starts // size + 1)
        bins = (starts // size)[owners] + steps
        overlaps = np.minimum(ends[owners], (bins + 1) * size) - np.maximum(
            starts[owners], bins * size
        )
        totals += sum_by(bins, overlaps * rows[owners, VALUE], n_bins)
        covered += sum_by(bins, overlaps.astype(float), n_bins)
    return np.where(covered > 0, ratio(totals, covered), np.nan)
