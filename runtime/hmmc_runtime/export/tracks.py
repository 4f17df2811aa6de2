"""Paths as BED, GFF3 and lists of states."""

import collections
import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any, TextIO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.engine.routes import Route, by_cell
from hmmc_runtime.errors import warn
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.labels import STRAND_ENDINGS

_ROWS_AT_ONCE = 1 << 14


def write_rows(stream: TextIO, name: str, pattern: str, *columns: NDArray[Any]) -> None:
    """One format operation for many rows, each of which begins with the name."""
    line = f"{name.replace('%', '%%')}\t{pattern}\n"
    for at in range(0, len(columns[0]), _ROWS_AT_ONCE):
        lists = [column[at : at + _ROWS_AT_ONCE].tolist() for column in columns]
        values = tuple(itertools.chain.from_iterable(zip(*lists, strict=True)))
        stream.write(line * len(lists[0]) % values)


def _texts(texts: Iterable[str]) -> NDArray[np.object_]:
    return np.array(list(texts), dtype=object)


def _escaped(text: str, special: str) -> str:
    """Control characters and those that match `special`, percent-encoded."""
    return re.sub(rf"{special}|[\x00-\x1f\x7f]", lambda match: quote(match[0], safe=""), text)


class SegmentWriter:
    """Runs of equal label. `kept` is the one label to write, if any."""

    def __init__(
        self, stream: TextIO, blueprint: Blueprint, label_set: int, kept: int | None
    ) -> None:
        self._stream, self._kept = stream, kept
        self._cell_labels = by_cell(blueprint.cell_labels[label_set])
        self._labels = blueprint.label_sets[label_set].labels
        self._sequences = range(blueprint.sequences)

    def _segments(self, route: Route) -> Iterable[tuple[str, Ints, Ints, Ints]]:
        for sequence in self._sequences:
            for starts, ends, labels in route.runs(self._cell_labels, sequence):
                kept = slice(None) if self._kept is None else labels == self._kept
                yield route.name(sequence), starts[kept], ends[kept], labels[kept]

    def bed(self, routes: Iterable[tuple[Route, int | None]]) -> None:
        """A sampled path has its number in the fifth column."""
        texts = _texts(self._labels)
        for route, number in routes:
            pattern = "%d\t%d\t%s" + (f"\t{number}" if number else "")
            for name, starts, ends, labels in self._segments(route):
                write_rows(self._stream, bed_name(name), pattern, starts, ends, texts[labels])

    def gff3(self, routes: Iterable[tuple[Route, int | None]], data: Dataset) -> None:
        self._stream.write("##gff-version 3\n")
        longest = collections.Counter[str]()
        for name, length in zip(data.names, data.extents.tolist(), strict=True):
            longest[name] = max(longest[name], length)
        self._stream.writelines(
            f"##sequence-region {_seqid(name)} 1 {n}\n" for name, n in longest.items() if n
        )
        kinds = _texts(_escaped(label, r"[%\s]") for label in self._labels)
        names = _texts(_escaped(label, "[%;=&,]") for label in self._labels)
        strands = _texts(
            next((s for s, e in STRAND_ENDINGS.items() if label.endswith(e)), ".")
            for label in self._labels
        )
        for route, number in routes:
            pattern = "hmmc\t%s\t%d\t%d\t.\t%s\t.\tName=%s" + (f";path={number}" if number else "")
            for name, starts, ends, labels in self._segments(route):
                columns = kinds[labels], starts + 1, ends, strands[labels], names[labels]
                write_rows(self._stream, _seqid(name), pattern, *columns)


def warn_of_namesakes(data: Dataset) -> None:
    """Several samples of one genome train together, but their intervals cannot be told apart."""
    if data.coordinates and len(set(data.names)) < len(data):
        name, n = collections.Counter(data.names).most_common(1)[0]
        warn(
            f"{n} records are named {name!r}, so their intervals overlap: give one sample at a time"
        )


def bed_name(name: str) -> str:
    """BED has no way to escape a name."""
    if name.startswith(("#", ">", "track", "browser")):
        warn("BED readers skip records whose names begin with #, >, track or browser: rename them")
    return name


def _seqid(name: str) -> str:
    return quote(name, safe=".:^*$@!+_?-|").replace("~", "%7E")


def write_states(stream: TextIO, blueprint: Blueprint, routes: Iterable[Route]) -> None:
    """A line for each path: the record, a tab, and its states with spaces between them.

    Each letter of a gap has a dot.
    """
    names = _texts([*(_escaped(state.name, r"[%\s]") for state in blueprint.states), "."])
    for route in routes:
        stream.write("&".join(map(route.name, range(blueprint.sequences))) + "\t")
        separator = ""
        for states in filter(len, route.state_chunks()):
            stream.write(separator + " ".join(names[states]))
            separator = " "
        stream.write("\n")


def write_matches(
    stream: TextIO,
    name_of: Callable[[int], str],
    matches: Iterable[tuple[int, Ints, Ints, Floats]],
    digits: int,
) -> None:
    """For each pair, the probability that a letter of x and one of y are aligned."""
    stream.write("name\tx\ty\tprobability\n")
    for pair, x, y, probabilities in matches:
        write_rows(stream, name_of(pair), f"%d\t%d\t%.{digits}f", x, y, probabilities)
