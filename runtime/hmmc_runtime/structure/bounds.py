"""The label set `bounds`, which marks where the features of the main labels begin and end."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
from hmmc_runtime.basics.graphs import neighbours_of, spread
from hmmc_runtime.structure.blueprint import MAIN_LABELS, Blueprint

BOUNDS = "bounds"
_BEGIN, _END = re.compile(r"begin(?:-([0-9]{1,9}))?"), re.compile(r"end(?:\+([0-9]{1,9}))?")


class Bounds(NamedTuple):
    """For each cell that reads. A run is cut where a cell that ends meets one that begins."""

    begins: Bools
    before: Ints  # the letters that a feature gains if its run begins here
    ends: Bools
    after: Ints

    @property
    def exist(self) -> bool:
        return bool(self.begins.any() or self.ends.any())


def is_mark(label: str) -> bool:
    return label == "." or bool(_BEGIN.fullmatch(label) or _END.fullmatch(label))


def bounds_of(blueprint: Blueprint, label_set: int) -> Bounds:
    """Only the main labels have any."""
    reaches = np.full((2, blueprint.cell_labels.shape[1]), -1)
    if blueprint.has_bounds and blueprint.label_sets[label_set].name == MAIN_LABELS:
        number = blueprint.label_set(BOUNDS)
        for own, pattern in zip(reaches, (_BEGIN, _END), strict=True):
            marks = map(pattern.fullmatch, blueprint.label_sets[number].labels)
            letters = [int(mark[1] or 0) if mark else -1 for mark in marks]
            own[:] = np.take(letters, blueprint.cell_labels[number])
    before, after = reaches
    return Bounds(before >= 0, before.clip(0), after >= 0, after.clip(0))


def telling_marks(blueprint: Blueprint) -> Iterator[tuple[int, bool, int]]:
    """Each mark that shows where a feature begins or ends: its index, which of the two, and its
    reach. One does not, if a path can come back to it without one of the other kind."""
    number, t = blueprint.label_set(BOUNDS), blueprint.transitions
    texts, marks = blueprint.label_sets[number].labels, [s.labels[number] for s in blueprint.states]
    following = neighbours_of(e for e in zip(t.sources, t.targets, strict=True) if min(e) >= 0)
    for kind, other in (_BEGIN, _END), (_END, _BEGIN):
        barred = {s for s, own in enumerate(marks) if any(other.fullmatch(texts[i]) for i in own)}
        for index, mark in enumerate(map(kind.fullmatch, texts)):
            loops = (
                state in spread(set(following[state]) - barred, following, barred)
                for state, own in enumerate(marks)
                if index in own
            )
            if mark and not any(loops):
                yield index, kind is _BEGIN, int(mark[1] or 0)
