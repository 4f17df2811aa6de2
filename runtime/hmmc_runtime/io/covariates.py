"""What transitions that vary read of the data: its columns, and the distances between its rows."""

from collections.abc import Iterator

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats
from hmmc_runtime.errors import UnsoundRowError
from hmmc_runtime.io.batches import Batch
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.gaps import Stretches
from hmmc_runtime.structure.varying import Spots, VaryingRows


def covariates(data: Dataset, first: int, stop: int) -> Iterator[tuple[int, Floats, Floats]]:
    """In chunks: the first position, the rows, and each one's distance from the one before."""
    assert data.rows is not None
    for at, rows in data.rows.chunks(first, stop):
        distances = np.ones(len(rows))
        if data.coordinates:
            starts = data.coordinates.read(max(at - 1, 0), at + len(rows))[:, 0]
            distances[at == 0 :] = np.diff(starts)
        yield at, rows, distances


def _steps(
    data: Dataset, stretches: Stretches
) -> Iterator[tuple[int, Floats, Floats, Bools, Bools]]:
    """The same, and whether each position is the first of a stretch, or a later one."""
    for at, rows, distances in covariates(data, 0, data.letters.length):
        places = at + np.arange(len(rows))
        owners = (stretches.offsets.searchsorted(places, side="right") - 1).clip(0)
        steps = places - stretches.offsets[owners]
        inside = steps < stretches.lengths[owners]
        yield at, rows, distances, inside & (steps == 0), inside & (steps > 0)


def first_unsound(
    varying: VaryingRows, data: Dataset, stretches: Stretches, numbers: Floats
) -> UnsoundRowError | None:
    """The error for the first position at which the transitions are no distributions."""
    for at, rows, distances, is_first, is_later in _steps(data, stretches):
        if found := varying.first_unsound(numbers, rows, distances, is_first, is_later):
            row = at + found[0]
            record = int(data.offsets.searchsorted(row, side="right")) - 1
            place = f"{data.place(record)}, row {row - data.offsets[record]}"
            if data.coordinates:
                place += f" (position {data.coordinates.read(row, row + 1)[0, 0] + 1})"
            return UnsoundRowError(f"{place}: {found[1]}")
    return None


def tightest(varying: VaryingRows, data: Dataset, stretches: Stretches, numbers: Floats) -> Spots:
    """Where in the data each listed transition is least."""
    chunks = _steps(data, stretches)
    spots = varying.least(numbers, *next(chunks)[1:])
    for chunk in chunks:
        found = varying.least(numbers, *chunk[1:])
        is_less = found.probabilities < spots.probabilities
        for kept, new in zip(spots, found, strict=True):
            kept[is_less] = new[is_less]
    return spots


class FileCheck:
    """Looks for the same while a file is read, since only then is a row's line known. It passes
    over what may turn out to be a gap, or to follow one."""

    def __init__(self, varying: VaryingRows, values: Floats) -> None:
        self._varying, self._numbers = varying, varying.numbers(values)
        self._last_start, self._was_blank = 0, False

    def __call__(self, batch: Batch) -> None:
        if not len(rows := batch.values):
            return
        starts = (
            np.arange(len(rows)) + self._last_start + 1
            if batch.spans is None
            else batch.spans[:, 0]
        )
        distances = np.diff(starts, prepend=self._last_start).astype(float)
        is_first, is_blank = np.zeros(len(rows), bool), np.isnan(rows[:, 0])
        is_first[[row for row, _ in batch.begins if row < len(rows)]] = True
        is_blank[is_blank] = np.isnan(rows[is_blank]).all(axis=1)
        is_later = ~(is_first | is_blank | np.append(self._was_blank, is_blank[:-1]))
        self._last_start, self._was_blank = int(starts[-1]), bool(is_blank[-1])
        if found := self._varying.first_unsound(
            self._numbers, rows, distances, is_first & ~is_blank, is_later
        ):
            line = batch.place(found[0], 0).rsplit(": column ", 1)[0]
            raise UnsoundRowError(f"{line}: {found[1]}")
