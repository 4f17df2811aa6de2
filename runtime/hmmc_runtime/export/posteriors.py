"""The probability of a label along each record, as bedGraph or bigWig."""

import collections
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, TextIO

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.engine.routes import Runs, outside_gaps, runs_of
from hmmc_runtime.errors import InputError, counted, warn
from hmmc_runtime.export.tracks import bed_name, warn_of_namesakes, write_rows
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.store import Track, spool_error
from hmmc_runtime.structure.blueprint import GAP

TrackFormat = Literal["bedgraph", "bigwig"]
DIGITS, MOST_DIGITS = 6, 15
_ROWS_AT_ONCE = 1 << 14


def write_posteriors(
    stream: TextIO, data: Dataset, tracks: Iterable[Track], chosen: TrackFormat, digits: int
) -> None:
    hidden = collections.Counter[str]()
    lines = (
        (name, runs.starts, runs.ends, runs.values / 10**digits)
        for record, (name, track) in enumerate(zip(data.names, tracks, strict=True))
        for runs in _lines(data, record, track, 10**digits, hidden)
    )
    if chosen == "bigwig":
        _write_bigwig(stream, data, lines)
    else:
        warn_of_namesakes(data)
        for name, *columns in lines:
            write_rows(stream, bed_name(name), f"%d\t%d\t%.{digits}f", *columns)
    if hidden:
        warn(
            f"a track cannot overlap itself or step back, so it leaves out "
            f"{counted(hidden.total(), 'row')}, the first of them on {next(iter(hidden))!r}"
        )


def _lines(
    data: Dataset, record: int, track: Track, steps: int, hidden: collections.Counter[str]
) -> Iterator[Runs]:
    """Neighbours with equal values share one, if they touch. `hidden` counts rows that get none."""
    # fmax turns a gap's NaN into GAP.
    rounded = ((at, np.fmax(np.rint(p * steps), GAP).astype(np.int64)) for at, p in track.chunks())
    if data.coordinates is None:
        yield from map(outside_gaps, runs_of(rounded))
        return
    reached = 0
    for at, values in (chunk for chunk in rounded if len(chunk[1])):
        first = int(data.offsets[record]) + at
        starts, ends = data.coordinates.read(first, first + len(values)).T
        # Neither format allows an overlap, so a row gives up what those before it have covered.
        covered = np.maximum.accumulate(np.append(reached, ends))
        starts, reached = np.maximum(starts, covered[:-1]), int(covered[-1])
        if not (kept := starts < ends).all():
            hidden[data.names[record]] += int((~kept).sum())
            starts, ends, values = starts[kept], ends[kept], values[kept]
        differs = (values[1:] != values[:-1]) | (starts[1:] != ends[:-1])
        firsts, lasts = (
            np.append(True, differs)[: len(values)],
            np.append(differs, True)[: len(values)],
        )
        yield outside_gaps(Runs(starts[firsts], ends[lasts], values[firsts]))


def _write_bigwig(
    stream: TextIO, data: Dataset, lines: Iterator[tuple[str, Ints, Ints, Floats]]
) -> None:
    import pybigtools

    for name, n in collections.Counter(data.names).most_common(1):
        if n > 1:
            raise InputError(f"{n} records are named {name!r}, which a bigWig cannot hold")
    sizes = dict(zip(data.names, data.extents.tolist(), strict=True))
    if max(sizes.values(), default=0) >= 2**32:
        raise InputError("a bigWig cannot hold positions past 4,294,967,295")
    failures: list[BaseException] = []

    def intervals() -> Iterator[tuple[str, int, int, float]]:
        try:
            for name, *columns in lines:
                for at in range(0, len(columns[0]), _ROWS_AT_ONCE):
                    lists = [column[at : at + _ROWS_AT_ONCE].tolist() for column in columns]
                    yield from zip([name] * len(lists[0]), *lists, strict=True)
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
