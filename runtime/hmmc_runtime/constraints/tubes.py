"""Tubes: the parts of a pair's matrix that paths may use, as a file gives them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hmmc_runtime.basics.arrays import Ints, expand_runs, indices
from hmmc_runtime.errors import InputError, listing, warn
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.io.files import display_name, read_lines

_HEADER = re.compile(r">\s*+(\S+&\S+)(?:\s+radius\s*:\s*([0-9]{1,9}))?")


@dataclass(frozen=True, slots=True)
class Tube:
    """Rows of x1, y1, x2, y2, counted from 1: ascending and apart in x, never descending in y."""

    boxes: Ints
    radius: int | None  # None for rectangles; otherwise the boxes are matches

    def spans(self, n: int, m: int) -> tuple[Ints, Ints]:
        """For i = 0 to n letters of x, the fewest and the most letters of y that may be read."""
        x1, y1, x2, y2 = self.boxes.T
        box, step = expand_runs(x2 - x1 + 1)
        low, high = y1[box], y2[box]
        if self.radius is not None:
            run = np.maximum(x2 - x1, 1)
            steepest = int((-(-(y2 - y1) // (2 * run))).max(initial=0))
            radius = max(self.radius, 1, steepest - 1)
            centre = y1[box] - (-step * (y2 - y1)[box] // run[box])
            low, high = (centre - radius).clip(0, m), (centre + radius).clip(0, m)
        columns, every = x1[box] + step, np.arange(n + 1)
        before = np.searchsorted(columns, every, side="right")
        after = np.searchsorted(columns, every)
        return np.concatenate(([0], low))[before], np.concatenate((high, [m]))[after]


# From a pair's number to its tube; None leaves the pair unrestricted.
Tubes = Callable[[int], Tube | None]


def read_tubes(path: Path, data: Dataset) -> Tubes:
    keys = [f"{x}&{y}" for x, y in zip(data.names[::2], data.names[1::2], strict=True)]
    lengths: dict[str, list[int]] = {}
    for key, pair in zip(keys, data.lengths.reshape(-1, 2).tolist(), strict=True):
        lengths[key] = list(map(min, pair, lengths.get(key, pair)))
    tubes: dict[str, Tube] = {}
    for place, key, radius, boxes in _entries(path):
        if key in tubes:
            raise InputError(f"{place}: the pair {key!r} has a tube already: merge the two")
        if (
            boxes
            and key in lengths
            and (boxes[-1][2] > lengths[key][0] or boxes[-1][3] > lengths[key][1])
        ):
            n, m = lengths[key]
            raise InputError(
                f"{place}: the tube reaches to {boxes[-1][2]}, {boxes[-1][3]}, "
                f"but {key!r} has {n} and {m} letters"
            )
        tubes[key] = Tube(indices(boxes).reshape(-1, 4), radius)
    if not tubes:
        warn(f"{display_name(path)} holds no tube, so no pair is confined")
    if strangers := [key for key in tubes if key not in lengths]:
        warn(
            f"the tubes for {listing(strangers, 3)} match no pair and are ignored; "
            f"the pairs are {listing(keys, 3)}"
        )
    return lambda pair: tubes.get(keys[pair])


def _entries(path: Path) -> Iterator[tuple[str, str, int | None, list[list[int]]]]:
    entry: tuple[str, str, int | None, list[list[int]]] | None = None
    for number, line in read_lines(path):
        place, line = f"{display_name(path)}:{number}", line.strip()
        if not line or line.startswith(("#", "//")):
            continue
        if len(line) < 4096 and (header := _HEADER.fullmatch(line)):
            if entry:
                yield entry
            entry = place, header[1], None if header[2] is None else int(header[2]), []
        elif entry is None or line.startswith(">"):
            raise InputError(
                f"{place}: expected a header such as >x&y or >x&y radius:10, found {line[:40]!r}"
            )
        else:
            entry[3].append(_box(line, entry[3][-1] if entry[3] else [0] * 4, place))
    if entry:
        yield entry


def _box(line: str, last: list[int], place: str) -> list[int]:
    if not re.fullmatch(r"[0-9]{1,12}(\s+[0-9]{1,12}){3}", line):
        raise InputError(f"{place}: expected four positions, x1 y1 x2 y2, found {line[:40]!r}")
    x1, y1, x2, y2 = box = list(map(int, line.split()))
    if not (1 <= x1 <= x2 and 1 <= y1 <= y2):
        raise InputError(
            f"{place}: positions count from 1, and x2 and y2 may not lie before x1 and y1"
        )
    if x1 <= last[2] or y1 < last[1] or y2 < last[3]:
        raise InputError(f"{place}: lines must ascend in x without overlap, and never descend in y")
    return box
