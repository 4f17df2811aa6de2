"""The part of one sequence that a plot shows."""

import re
from typing import NamedTuple

import numpy as np

from hmmc_runtime import Dataset
from hmmc_runtime.errors import InputError, suggest

_SPAN = re.compile(r"(?:(.*):)?(\d[\d,]{0,24})-(\d[\d,]{0,24})")


class Region(NamedTuple):
    """The record's positions, not coordinates. They count from 0, and `end` is excluded."""

    record: int
    start: int
    end: int


def find_region(text: str | None, data: Dataset) -> Region:
    """NAME, NAME:FIRST-LAST or FIRST-LAST, counted from 1. With no name, the first record."""
    if not len(data):
        raise InputError("there are no records to plot")
    span = None if text is None or text in data.names else _SPAN.fullmatch(text)
    name = span[1] if span else text
    if name is not None and name not in data.names:
        raise InputError(f"--region: no record is named {name!r}: {suggest(name, data.names)}")
    record = 0 if name is None else data.names.index(name)
    length = int(data.extents[record])
    if not data.lengths[record]:
        raise InputError(f"{data.place(record)} is empty, so there is nothing to plot")
    first, last = (int(n.replace(",", "")) for n in span.groups()[1:]) if span else (1, length)
    if not 1 <= first <= min(last, length):
        raise InputError(
            f"--region: {first}-{last} is not a range within record {data.names[record]!r}, "
            f"whose positions are 1-{length}"
        )
    if data.coordinates is None:
        return Region(record, first - 1, min(last, length))
    wanted = np.array([[record], [first - 1], [min(last, length)]])
    _, starts, ends = data.coordinates.covered(data.offsets, *wanted)
    if not len(starts):
        raise InputError(f"--region: record {data.names[record]!r} has no rows in {first}-{last}")
    offset = int(data.offsets[record])
    return Region(record, int(starts.min()) - offset, int(ends.max()) - offset)
