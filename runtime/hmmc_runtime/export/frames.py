"""What a model's cells tell of the reading frame, and of whether a run of a label is whole."""

from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Bools
from hmmc_runtime.structure.blueprint import END, START, Blueprint
from hmmc_runtime.structure.bounds import bounds_of

_NO_CELL = -1


class Frames(NamedTuple):
    """For each cell. A run that begins or ends elsewhere than it could beside another label has
    been cut short, as by the end of its record or by a gap."""

    opens: Bools  # whether a whole run may begin here
    closes: Bools
    places: Bools  # cells x 3: which places in a codon, counted from the left, it may read


def frames_of(blueprint: Blueprint, label_set: int) -> Frames:
    labels, bounds = blueprint.cell_labels[label_set], bounds_of(blueprint, label_set)
    after_other, after_start, before_other, before_end = np.zeros((4, len(labels)), bool)
    successors: list[list[int]] = [[] for _ in labels]  # within a run
    for before, after in _neighbours(blueprint):
        if before == _NO_CELL or after == _NO_CELL:
            (after_start if before == _NO_CELL else before_end)[max(before, after)] = True
        elif labels[before] == labels[after] and not (bounds.ends[before] and bounds.begins[after]):
            successors[before].append(after)
        else:
            before_other[before] = after_other[after] = True
    # A label that never meets another on some side is whole where its record is.
    opens = np.where(np.isin(labels, labels[after_other]), after_other, after_start)
    ends = before_end | (not blueprint.has_end)
    closes = np.where(np.isin(labels, labels[before_other]), before_other, ends)
    places = np.zeros((len(labels), 3), bool)
    waiting = [(cell, int(bounds.before[cell]) % 3) for cell in np.flatnonzero(opens).tolist()]
    while waiting:
        cell, place = waiting.pop()
        if not places[cell, place]:
            places[cell, place] = True
            waiting += [(after, (place + 1) % 3) for after in successors[cell]]
    return Frames(opens, closes, places)


def _neighbours(blueprint: Blueprint) -> set[tuple[int, int]]:
    """The pairs of cells that may read consecutive letters; _NO_CELL lies beyond a record."""
    targets: dict[int, list[int]] = {state: [] for state in range(END, len(blueprint.states))}
    for source, target in blueprint.successions:
        targets[source].append(target)
    pairs: set[tuple[int, int]] = set()
    for sequence in range(blueprint.sequences):
        firsts, lengths = blueprint.first_cells[:, sequence], blueprint.readers[:, 2 + sequence]
        waiting, seen = [(_NO_CELL, target) for target in targets[START]], set()
        while waiting:
            if (step := waiting.pop()) in seen:
                continue
            seen.add(step)
            last, state = step
            own = [_NO_CELL] if state == END else firsts[state] + np.arange(lengths[state])
            for cell in map(int, own):
                pairs.add((last, last := cell))
            waiting += [(last, target) for target in targets[state]]
    return pairs - {(_NO_CELL, _NO_CELL)}
