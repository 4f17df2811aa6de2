"""The label set `bounds`, which marks where the features of the main labels begin and end."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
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
    reach. One on a loop does not, unless the loop holds whole features."""
    number, t = blueprint.label_set(BOUNDS), blueprint.transitions
    marks, vague = blueprint.label_sets[number].labels, set()
    for state in {a for a, b in zip(t.sources, t.targets, strict=True) if a == b}:
        own = set(blueprint.states[state].labels[number])
        if not all(any(each.fullmatch(marks[i]) for i in own) for each in (_BEGIN, _END)):
            vague |= own
    for index, text in enumerate(marks):
        if index not in vague and (mark := _BEGIN.fullmatch(text) or _END.fullmatch(text)):
            yield index, mark.re is _BEGIN, int(mark[1] or 0)
