"""The probability of a label along each record, as bedGraph or bigWig."""

import collections
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, TextIO

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.engine.runs import Tracks, groups, rows_at, runs_of
from hmmc_runtime.errors import InputError, counted, warn
from hmmc_runtime.export.text import ROWS_AT_ONCE, names_of, texts_of, write_rows
from hmmc_runtime.export.tracks import bed_names, warn_of_namesakes
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.store import spool_error
from hmmc_runtime.structure.blueprint import GAP

TrackFormat = Literal["bedgraph", "bigwig"]
DIGITS, MOST_DIGITS = 6, 15

_Lines = tuple[Ints, Ints, Ints, Ints]  # each one's row, start, end and value


def write_posteriors(
    stream: TextIO, data: Dataset, batches: Iterable[Tracks], chosen: TrackFormat, digits: int
) -> None:
    hidden = collections.Counter[str]()
    lines = (own for tracks in batches for own in _named_lines(data, tracks, 10**digits, hidden))
    if chosen == "bigwig":
        _write_bigwig(stream, data, lines)
    else:
        warn_of_namesakes(data)
        for names, rows, *columns in lines:
            own = texts_of(bed_names(names))[rows]
            write_rows(stream, f"%s\t%d\t%d\t%.{digits}f", own, *columns)
    if hidden:
        warn(
            f"a track cannot overlap itself or step back, so it leaves out "
            f"{counted(hidden.total(), 'row')}, the first of them on {next(iter(hidden))!r}"
        )


def _named_lines(
    data: Dataset, tracks: Tracks, steps: int, hidden: collections.Counter[str]
) -> Iterator[tuple[list[str], Ints, Ints, Ints, Floats]]:
    """Neighbours with equal values share one, if they touch. Their rows count among the names."""
    for first, stop in groups(tracks.bounds):
        low, high = int(tracks.bounds[first]), int(tracks.bounds[stop])
        names = list(data.names[tracks.first + first : tracks.first + stop])
        rounded = (  # fmax turns a gap's NaN into GAP
            (at - low, np.fmax(np.rint(p * steps), GAP).astype(np.int64))
            for at, p in tracks.store.chunks(low, high)
            if len(p)
        )
        bounds = tracks.bounds[first : stop + 1] - low
        if data.coordinates is None:
            lines: Iterator[_Lines] = (runs[:4] for runs in runs_of(rounded, bounds))
        else:
            lines = _placed_lines(data, tracks.first + first, rounded, bounds, hidden)
        for rows, starts, ends, values in lines:
            yield names, rows, starts, ends, values / steps


def _placed_lines(
    data: Dataset,
    record: int,
    chunks: Iterator[tuple[int, Ints]],
    bounds: Ints,
    hidden: collections.Counter[str],
) -> Iterator[_Lines]:
    """In the coordinates of the records from this one on. `hidden` counts rows that get none."""
    assert data.coordinates
    reached = 0j
    for at, values in chunks:
        first, rows = int(data.offsets[record]) + at, rows_at(bounds, at, at + len(values))
        starts, ends = data.coordinates.read(first, first + len(values)).T
        # Neither format allows an overlap, so a row gives up what those before it have covered.
        # Complex numbers compare by their real part first, so each record begins anew.
        covered = np.maximum.accumulate(np.append(reached, rows + 1j * ends))
        own = np.where(covered.real[:-1] == rows, covered.imag[:-1], 0).astype(np.int64)
        starts, reached = np.maximum(starts, own), covered[-1]
        if not (kept := starts < ends).all():
            hidden.update(names_of(data, record + rows[~kept]))
            rows, starts, ends, values = rows[kept], starts[kept], ends[kept], values[kept]
        differs = (values[1:] != values[:-1]) | (starts[1:] != ends[:-1]) | (rows[1:] != rows[:-1])
        firsts = np.append(True, differs)[: len(values)] & (values != GAP)
        lasts = np.append(differs, True)[: len(values)] & (values != GAP)
        yield rows[firsts], starts[firsts], ends[lasts], values[firsts]


def _write_bigwig(
    stream: TextIO, data: Dataset, lines: Iterator[tuple[list[str], Ints, Ints, Ints, Floats]]
) -> None:
    import pybigtools

    for name, n in collections.Counter(data.names[:]).most_common(1):
        if n > 1:
            raise InputError(f"{n} records are named {name!r}, which a bigWig cannot hold")
    sizes = dict(zip(data.names[:], data.extents.tolist(), strict=True))
    if max(sizes.values(), default=0) >= 2**32:
        raise InputError("a bigWig cannot hold positions past 4,294,967,295")
    failures: list[BaseException] = []

    def intervals() -> Iterator[tuple[str, int, int, float]]:
        try:
            for names, rows, *columns in lines:
                fields: list[Any] = [texts_of(names)[rows], *columns]
                for at in range(0, len(rows), ROWS_AT_ONCE):
                    lists = [column[at : at + ROWS_AT_ONCE].tolist() for column in fields]
                    yield from zip(*lists, strict=True)
        except (Exception, KeyboardInterrupt) as error:  # the library would only print it
            failures.append(error)

    try:
        with tempfile.TemporaryDirectory(prefix="hmmc-") as folder:
            draft, rest = Path(folder, "draft.bw"), intervals()
            if (first := next(rest, None)) is not None:
                pybigtools.open(str(draft), "w").write(
                    sizes, (i for part in ([first], rest) for i in part)
                )
            if failures or first is None:
                raise (
                    failures[0]
                    if failures
                    else InputError("a bigWig cannot be empty, and there are no values")
                )
            with draft.open("rb") as written:
                shutil.copyfileobj(written, stream.buffer)
    except OSError as error:
        raise spool_error(error) from error
